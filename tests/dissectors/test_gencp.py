"""GenCP: the specification's worked examples, and what real devices do beside them."""

import io
import struct
import zipfile

import pytest

from captures.samples.wire import (
    gencp,
    gencp_read,
    words,
)
from tests.support import one_wire, rules_of, values_of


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
