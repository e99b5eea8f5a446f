"""The worked examples of the five specifications, and what real devices do beside them."""

import io
import struct
import zipfile

import pytest

from captures.samples import wire
from captures.samples.wire import (
    apdu,
    cola2,
    csb,
    csb_exchange,
    flexstring,
    gencp,
    gencp_read,
    hsi,
    rbp,
    words,
)
from tests.support import near, network, one_wire, rules_of, rx, tx, values_of


def geni(*exchanges, **options):
    frames = [
        (wire.genibus(0x27, 32, 1, ask), wire.genibus(0x24, 1, 32, answer)) for ask, answer in exchanges
    ]
    return one_wire(*(frame for pair in frames for frame in pair), **options)


def test_genibus_figures_7_to_9():
    messages = one_wire(
        "270efe010002020304022e2f02029495a2aa 240e01200002460e040220f7020203010004",
        "2707200102c302101a901c 24100120020c823e003982150064820900fa910a",
        "270f2001020402101a1b04020405038106802a 240e012002047a4239800402b5c80300f2d7",
    )
    assert values_of(messages[1]) == {
        "df_buf_len": 70,
        "unit_bus_mode": 14,
        "unit_addr": 32,
        "group_addr": 247,
        "unit_family": 3,
        "unit_type": 1,
    }
    assert messages[4].values[0].label == "START"
    rounded = [(value.name, round(value.value, 2), value.unit) for value in messages[5].values]
    assert rounded[:3] == [("i_rst", 13.69, "A"), ("t_mo", 25.98, "°C"), ("p", 5659.45, "W")]


@pytest.mark.parametrize(
    ("info", "data", "value", "unit"),
    [
        ((0x82, 21, 10, 90), (163,), 67.756, "°C"),
        ((0x82, 44, 0, 120), (16, 214), 7.95399, "kW"),
        ((0x83, 21, 0, 0), (87,), 87, "°C"),
        ((0x83, 179, 3, 245), (18, 12), 3.607, "bar"),
        ((0x83, 36, 0, 0), (7, 108, 32), 972864, "min"),
        ((0x83, 37, 0, 2), (0, 0, 1), 513, "s"),
        ((0x83, 69, 0, 0), (23, 216, 42, 214), 40004271, "ml/h"),
        ((0x82, 21, 10, 90), (255,), None, "°C"),
        ((0xA2, 21, 0, 254), (255,), 255, "°C"),
    ],
)
def test_genibus_scaling_of_chapter_4(info, data, value, unit):
    reply = geni(
        (apdu(2, 3, 60), apdu(2, 0, *info)), (apdu(2, 0, *range(60, 60 + len(data))), apdu(2, 0, *data))
    )[3]
    assert [(each.value, each.unit) for each in reply.values] == [(near(value, 1e-5), unit)]


@pytest.mark.parametrize(("identity", "name"), [((1, 1), "q"), ((7, 1), "i2_hi"), ((99, 1), "2/39")])
def test_genibus_names_depend_on_what_the_unit_says_it_is(identity, name):
    messages = geni(
        (apdu(2, 0, 39), apdu(2, 0, 5)),
        (apdu(2, 0, 148, 149), apdu(2, 0, *identity)),
        (apdu(2, 0, 39), apdu(2, 0, 5)),
    )
    assert [list(values_of(messages[n])) for n in (1, 5)] == [["2/39"], [name]]


def test_genibus_wide_classes_objects_and_request_from_slave():
    assert values_of(geni((apdu(12, 0, 202), apdu(12, 0, 0x27, 0x10)))[1]) == {"12/202": 10000}
    assert values_of(geni((apdu(15, 2, 28, 0, 0, 1, 2), apdu(15, 0)))[0]) == {"15/28": 258}
    flow = apdu(10, 0, 0, 1, 48, 1, 0, 0, 8, 0x7F, 255, 255, 255, *struct.pack(">f", 1500))
    assert values_of(geni((apdu(10, 0, 93, 1, 33), flow))[1]) == {
        "flow_head.flow": (None, "m³/s"),
        "flow_head.pressure": (1500, "Pa"),
    }
    assert geni((apdu(10, 0, 90, 0, 8), apdu(10, 0, 4)))[1].refusal == "class 10: object failed"
    reply = geni((apdu(2, 0, 1), apdu(2, 0, 9) + b"\x82"))[1]
    assert (reply.fields["genibus.rfs"], reply.findings) == ([0x82], ())


def test_rbp_examples():
    messages = one_wire(
        "0d425e51040f0694c00a 0d5e5142080f0e0c0977cc0a",
        "0d425e5104fe35b20a 0d5e514208fe010205066a6b6cacfcfdfeff22310a",
        "0d425e5104fe0584530a 0d5e514208fe0102030506101112515a0a",
        "0d425e5104ff05b7620a 0d5e514208ff024d4f544f5230000029730a",
        "0d425e5104ff0501a51d0a 0d5e514208ff58504f534954494f4e00010f2b0a",
        rbp(0x42, 0x11, 5, b"\5\1" + (1200).to_bytes(4, "little")),
    )
    assert values_of(messages[1]) == {"DEV.Date.day": 14, "DEV.Date.month": 12, "DEV.Date.year": 2009}
    assert bytes(messages[5].fields["rbp.child"]).hex() == "0102030506101112"
    assert [messages[9].fields[f"rbp.{name}"] for name in ("type", "label", "permission")] == [
        0x58,
        "POSITION",
        1,
    ]
    assert messages[10].summary == "Write MOTOR0.POSITION = 1200"


def test_rbp_ranges_point_at_the_wire_bytes_and_either_escape_of_5e_is_read():
    frame = rbp(0x42, 0x11, 9, b"\x5e")
    places = {
        node.field.name: frame[node.start : node.end]
        for _, node in one_wire(frame)[0].tree().walk()
        if node.field
    }
    assert (places["rbp.source"], places["rbp.command"], places["rbp.data"]) == (
        b"\x5e\x51",
        b"\x09",
        b"\x5e\x9e",
    )
    (ored,) = one_wire(frame.replace(b"\x5e\x9e", b"\x5e\x5e"))
    assert (ored.fields["rbp.data"], rules_of([ored])) == (b"\x5e", ["rbp.dialect"])


@pytest.mark.parametrize(
    ("nack", "error"),
    [("07", None), ("0507", None), ("0702", 2), ("050702", 2), ("070200", 2), ("05070800", 8)],
)
def test_rbp_nack_in_each_layout(nack, error):
    assert (
        one_wire(rbp(0x42, 1, 5, b"\7\1"), rbp(1, 0x42, 0, bytes.fromhex(nack)))[1].fields.get("rbp.error")
        == error
    )


@pytest.mark.parametrize(
    ("type_id", "data", "value"),
    [(0x90, struct.pack("<ii", -3, -250_000), -3.25), (0x51, b"\x10\0", (16, "mA")), (0x0F, b"ab\0", "ab")],
)
def test_rbp_types(type_id, data, value):
    frames = (
        rbp(2, 1, 4, b"\xff\7"),
        rbp(1, 2, 8, bytes([0xFF, type_id]) + b"X\0\1"),
        rbp(2, 1, 4, b"\7"),
        rbp(1, 2, 8, b"\7" + data),
    )
    assert values_of(one_wire(*frames)[3]) == {"X": value}


def reads(*pieces):
    return one_wire(
        *(
            frame
            for n, (at, data) in enumerate(pieces, 1)
            for frame in (gencp_read(n, at, len(data)), gencp(0, 0x801, n, data))
        )
    )


@pytest.mark.parametrize("zero", ["0000", "ffff"])
def test_gencp_takes_both_forms_of_a_zero_checksum(zero):
    (packet,) = one_wire(f"0100 {zero} fffb 0000 4000 0800 000c b7f3 0000000000000000 0000 0004")
    assert (packet.valid, rules_of([packet])) == (True, ["gencp.zero-checksum"])


def test_gencp_reads_that_span_and_split_registers():
    assert values_of(reads((0x1CC, words(0, 50) + bytes(7) + b"\x80"))[1]) == {
        "MaximumDeviceResponseTime": (50, "ms"),
        "ManifestTableAddress": 128,
    }
    messages = reads((0x1F0, words(0, 1)), (0x1F4, words(0, 2)), (0x44, b"Line"), (0x48, b"Cam\0"))
    assert (values_of(messages[3]), values_of(messages[7])) == (
        {"Timestamp": (2**32 + 2, "ns")},
        {"ModelName": "LineCam"},
    )


def test_gencp_strings_follow_the_declared_encoding():
    assert values_of(
        reads((0x1C4, (0x20).to_bytes(8)), (4, "Über".encode("utf-16-be").ljust(64, b"\0")))[3]
    ) == {"ManufacturerName": "Über"}


def test_gencp_stacked_commands_and_events():
    ask = gencp(0x4000, 0x806, 1, struct.pack(">QHHQHH", 0x1CC, 0, 4, 0x1E8, 0, 4))
    events = gencp(0x4000, 0xC00, 1, struct.pack(">HHQHHQB", 12, 0, 5, 13, 0x8001, 6, 9), channel=1)
    messages = one_wire(ask, events, gencp(0, 0xC01, 1, channel=1), gencp(0, 0x807, 1, words(0, 50, 0, 3000)))
    assert [message.request and message.request.number for message in messages] == [None, None, 2, 1]
    assert values_of(messages[1]) == {
        "event Error": (5, "ns"),
        "event 0x8001": (6, "ns"),
        "event 0x8001.data": "09",
    }
    assert values_of(messages[3]) == {
        "MaximumDeviceResponseTime": (50, "ms"),
        "HeartbeatTimeout": (3000, "ms"),
    }


@pytest.mark.parametrize("prefix", [b"", b"U3VC"])
def test_gencp_little_endian(prefix):
    frames = struct.pack("<4HQHH", 0x4000, 0x800, 12, 1, 0x1CC, 0, 4), struct.pack("<4HI", 0, 0x801, 4, 1, 50)
    assert values_of(one_wire(*(prefix + frame for frame in frames))[1]) == {
        "MaximumDeviceResponseTime": (50, "ms")
    }


XML = """<RegisterDescription xmlns="http://www.genicam.org/GenApi/Version_1_1">
<Enumeration Name="PixelFormat"><EnumEntry Name="Mono8"><Value>0x1</Value></EnumEntry><pValue>N1</pValue></Enumeration>
<IntReg Name="N1"><Address>0x40000</Address><Length>4</Length><Endianess>BigEndian</Endianess></IntReg>
<IntReg Name="Indexed"><Address>0x40004</Address><pIndex>X</pIndex><Length>4</Length></IntReg></RegisterDescription>"""


def test_the_genicam_file_is_rebuilt_and_names_the_registers():
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("camera.xml", XML)
    packed = file.getvalue()
    entry = bytes(8) + struct.pack(">QQ", 0x30000, len(packed))
    messages = reads(
        (0x1D0, (0x20000).to_bytes(8)),
        (0x20008, entry),
        (0x30064, packed[100:]),
        (0x30000, packed[:100]),
        (0x40000, words(0, 1, 0, 2)),
    )
    assert [file.data for file in messages[7].files] == [packed, XML.encode()]
    assert list(map(str, messages[9].values)) == ["PixelFormat = Mono8 (1)", "0x00040004 = 00 00 00 02"]
    assert "PixelFormat" in one_wire(gencp_read(1, 0x40000, 4), profile=XML)[0].summary


@pytest.mark.parametrize("order", ["little", "big"])
def test_hsi_has_five_tag_formats_nested_in_either_order(order):
    inner = (0x2200, 0x4229, 22, 0x624A, 0x86A0, 1, 0x8247, 2, 0x6241, 0)
    (message,) = one_wire(hsi("pk", 0xA209, len(inner) + 2, 0xA201, len(inner), *inner, order=order))
    assert values_of(message) == {
        "USE_WHITECONTROL": 1,
        "SET_GAMMAVALUE": 2.2,
        "SET_INTEGRATION_TIME_IN_NS": (100000, "ns"),
        "COMMENT": "Ab",
    }
    assert (message.fields["hsi.format"], message.fields["hsi.byte_order"]) == (
        ["CONT", "CONT", "BIN", "SHORT", "LONG", "VAR"],
        order,
    )


def test_hsi_examples():
    assert [
        one_wire(frame)[0].fields["hsi.name"]
        for frame in ("535201000000000000005452", "525300010000000000005254")
    ] == ["RS"] * 2
    (message,) = one_wire(
        hsi("MK", 0, 0x4319, 1536, 0x8701, 2, 0x6241, 3, 0x4414, 0x1000, 0x8305, 3, 30, 59, 11)
    )
    assert [value.value for value in message.values] == [1.5, "Ab", 3, 1, 0.3, 0.59, 0.11]
    messages = one_wire(
        hsi("WR", 0), hsi("fe", 1, 0xF701, 0, 8, 0x41, 3, 0x1C0, 0x4D4B), hsi("UI"), hsi("ui", 0x4D42, 7)
    )
    assert [messages[1].fields[f"hsi.{name}"] for name in ("error", "error_class", "error_order")] == [
        [0xF7, 0x41],
        [1, 3],
        ["MK"],
    ]
    assert messages[3].files[0][:2] == ("image.bmp", b"BM\7\0")


COLA_PROFILE = """version = 1
protocol = "cola2"
[types]
all = { members = { a = "u8", b = "i8", c = "u16", d = "u32", e = "i64", f = "f32", g = "bool", h = { type = "i8", count = "u16" }, i = { type = "string", size = 5 }, j = "flexstring" } }
[variable]
32 = { name = "Temperature", type = "u16" }
Temperature = { type = "u16" }
35 = { name = "Angle", type = "u16" }
All = { type = "all" }
[method]
12 = { name = "iCalcTax", type = "i32", returns = "i32" }
bTestRam = { returns = "bool" }
[event]
gotMessage = { type = "string", size = 5 }"""


@pytest.mark.parametrize(("order", "sign"), [("big", ">"), ("little", "<")])
def test_cola2_examples_in_either_order(order, sign):
    def pack(layout, *values):
        return struct.pack(sign + layout, *values)

    everything = pack(
        "BbHIqf?H3b5s", 24, -11, 291, 159357, -786, 0.5, True, 3, 5, -91, 83, b"Hello"
    ) + flexstring("Hello", order)
    exchanges = [
        (b"Ox\x78" + flexstring("Dev1", order), b"OA"),
        (b"RI" + pack("H", 32), b"RA" + pack("HH", 32, 256)),
        (b"RN Temperature ", b"RA Temperature " + pack("H", 256)),
        (b"WI" + pack("HH", 35, 456), b"WA" + pack("H", 35)),
        (b"MI" + pack("Hi", 12, 42912), b"AI" + pack("Hi", 12, 8153)),
        (b"MN bTestRam ", b"MA bTestRam ", b"AN bTestRam \1"),
        (b"EN gotMessage \1", b"EA gotMessage \1", b"SN gotMessage Hello"),
        (b"RN All ", b"RA All " + everything),
        (
            b"Hx" + pack("H", 1),
            b"HA",
            b"HR\0\1" + flexstring("Emma") + wire.device_info("Lector", "1", bytes(4)),
        ),
        (b"BE" + pack("H6sH", 1, bytes.fromhex("000677821f5a"), 5), b"BA", b"BR"),
        (
            b"NE" + pack("H6s3I?", 1, bytes(6), 0xC0A80001, 0xFFFFFF00, 0, False),
            b"NA",
            b"NR" + words(0, 5, 0),
        ),
        (b"Jx" + pack("H", 0x300) + flexstring("192.168.1.10", order), b"JA" + pack("I", 0x03000007)),
        (b"Dx", b"DA" + wire.device_info("Hub", "2", bytes(4), order == "little")),
        (b"Cx", b"CA"),
    ]
    steps = [
        step
        for n, (ask, *answers) in enumerate(exchanges)
        for step in (tx(cola2(5 * bool(n), n, ask)), *(rx(cola2(5, n, each, back=True)) for each in answers))
    ]
    messages = network(*steps, profile=COLA_PROFILE)
    assert rules_of(messages) == []
    assert all(message.request for message in messages if message.kind == "response")
    assert (messages[0].fields["cola2.timeout"], messages[0].fields["cola2.client"]) == (120, "Dev1")
    found = {(value.name, value.value) for message in messages for value in message.values}
    assert found >= {
        *{
            "Temperature": 256,
            "Angle": 456,
            "iCalcTax": 42912,
            "iCalcTax.result": 8153,
            "bTestRam.result": 1,
        }.items(),
        *{"gotMessage": "Hello", "gotMessage.registered": 1, "address": "Emma", "CidName": "Lector"}.items(),
        *{
            "mac": "00:06:77:82:1f:5a",
            "IpAddress": "192.168.0.1",
            "socket": 0x03000007,
            "SerialNumber": "2",
        }.items(),
    }
    assert list(values_of(messages[17]).values()) == [
        24,
        -11,
        291,
        159357,
        -786,
        0.5,
        1,
        5,
        -91,
        83,
        "Hello",
        "Hello",
    ]


def test_a_cut_off_cola2_telegram_does_not_swallow_the_next():
    whole = [cola2(5, n, b"RI\0\4") for n in range(4)]
    messages = one_wire(whole[0] + cola2(5, 9, b"WI\0\4" + bytes(30))[:25] + b"".join(whole[1:]))
    assert [message.data for message in messages if message.valid] == whole


def test_the_visionary_image_stream_is_not_cola2():
    assert {
        message.protocol for message in one_wire((b"\2\2\2\2\0\0\0\x20\0\1\x62" + b"RI" * 14 + b"A") * 3)
    } == {None}


@pytest.mark.parametrize("crc", ["267f", "7f26"])
def test_csb_hello_in_either_crc_order(crc):
    assert (
        one_wire("aa48" + crc)[0].fields["csb.crc_order"]
        == ("high" if crc == "267f" else "low") + " byte first"
    )


@pytest.mark.parametrize("order", ["big", "little"])
def test_csb_streams_of_two_slaves_with_a_repeat_on_one_wire(order):
    ask, answer = cola2(9, 1, b"RI\0\4"), cola2(9, 1, b"RA\0\4" + flexstring("V1.0"), back=True)
    packets = [
        (5, 0, ask),
        (5, 0, answer[:20]),
        (6, 7, ask),
        (6, 3, answer),
        (5, 0, b"", 0),
        (5, 0, answer[:20]),
        (5,),
        (5, 1, answer[20:]),
    ]
    messages = one_wire(b"".join(csb_exchange(*packet, order=order) for packet in packets))
    carried = [(m.device, m.data, messages[m.carrier - 1].protocol) for m in messages if m.carrier]
    assert carried == [
        ("slave 5", ask, "csb"),
        ("slave 6", ask, "csb"),
        ("slave 6", answer, "csb"),
        ("slave 5", answer, "csb"),
    ]
    assert [message.kind for message in messages if message.protocol == "csb"] == ["request", "response"] * 4


@pytest.mark.parametrize("vendor", [b"\0\1", b"\1"])
def test_csb_functions_with_a_udi_and_the_short_empty_packet(vendor):
    udi = vendor + flexstring("DS50") + flexstring("42")
    messages = one_wire(
        b"\xff" * 4
        + csb(0xAA, b"H")
        + csb(0xAA, b"A", udi + b"\7")
        + csb(7, b"A", udi + b"\7")
        + csb(0xAA, b"F", udi)
        + csb(0xAA, b"I", udi)
        + csb(7, b"C", b"\3")
    )
    summaries = [
        "Baud rate sync",
        "First Hello",
        *["Set Address: DS50 42, address 7"] * 2,
        "FindMe: DS50 42",
        "Initialize: DS50 42",
        "Empty packet, ACK, FUL",
    ]
    assert [message.summary for message in messages] == summaries
