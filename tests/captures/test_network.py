"""Packets are built by scapy, which shares no code with the common path."""

import random
import struct

import pytest
from scapy.layers.inet import IP, TCP, UDP, fragment
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, fragment6
from scapy.layers.l2 import GRE, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether, Loopback
from scapy.layers.ppp import PPP, PPPoE
from scapy.layers.vxlan import VXLAN

from captures.model import Incident
from tests.support import RX, TX, pcap, read, sides

ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
V4, V6 = IP(src="192.0.2.1", dst="192.0.2.2"), IPv6(src="2001:db8::1", dst="2001:db8::2")
DATAGRAM = UDP(sport=4000, dport=4001) / b"hello"


@pytest.mark.parametrize(
    ("link_type", "frame"),
    [
        (1, bytes(ETHER / V4 / DATAGRAM) + bytes(13)),
        (1, ETHER / Dot1AD() / Dot1Q() / V6 / IPv6ExtHdrDestOpt() / DATAGRAM),
        (113, CookedLinux() / V4 / DATAGRAM),
        (276, CookedLinuxV2() / V6 / DATAGRAM),
        (0, Loopback() / V4 / DATAGRAM),
        (101, V6 / DATAGRAM),
        (9, PPP() / V4 / DATAGRAM),
        (1, ETHER / PPPoE() / PPP() / V4 / DATAGRAM),
        (101, V4 / GRE() / V4 / DATAGRAM),
        (101, V4 / UDP(sport=9, dport=4789) / VXLAN() / ETHER / V4 / DATAGRAM),
    ],
    ids=lambda value: type(value).__name__,
)
def test_link_layers_and_tunnels(link_type, frame):
    ((chunk,), warnings) = read(pcap([frame], link_type))
    assert (chunk.data, chunk.link.ports, warnings) == (b"hello", (4000, 4001), [])


@pytest.mark.parametrize(
    "split", [lambda p: fragment(V4 / p, 400), lambda p: fragment6(V6 / IPv6ExtHdrFragment() / p, 400)]
)
def test_fragments_in_any_order(split):
    payload = random.Random(0).randbytes(1500)
    parts = split(UDP(sport=1, dport=2) / payload)[::-1]
    assert sides(read(pcap(parts, 101))[0]) == {TX: payload}
    assert "fragments missing" in read(pcap(parts[1:], 101))[1][0]


def client(seq, data=b"", flags="PA"):
    return V4 / TCP(sport=50000, dport=502, seq=seq % 2**32, flags=flags) / data


def server(seq, data=b"", flags="PA", ack=0):
    return IP(src=V4.dst, dst=V4.src) / TCP(sport=502, dport=50000, seq=seq, ack=ack, flags=flags) / data


def stream(*segments):
    return read(pcap(segments, 101))[0]


@pytest.mark.parametrize("first", [7, 2**32 - 150])
def test_reordered_repeated_and_overlapping_segments_give_the_stream_once(first):
    for seed in range(5):
        rng = random.Random(seed)
        data = rng.randbytes(300)
        spans = [(at, at + 20) for at in range(0, 300, 20)] + [
            (at := rng.randrange(290), at + 35) for _ in range(8)
        ]
        rng.shuffle(spans)
        assert sides(
            stream(client(first - 1, flags="S"), *(client(first + a, data[a:b]) for a, b in spans))
        ) == {TX: data}


@pytest.mark.parametrize("acknowledged", [[], [server(1, flags="A", ack=8)]])
def test_a_hole_is_a_gap_and_what_follows_is_kept(acknowledged):
    chunks = stream(client(0, b"ab"), client(5, b"fgh"), *acknowledged)
    assert [chunk.data or chunk.notice.text for chunk in chunks] == [
        b"ab",
        "3 bytes are not in the capture",
        b"fgh",
    ]


def test_joining_in_mid_connection_takes_the_lower_port_for_the_server():
    assert sides(stream(server(900, b"reply"), client(40, b"ask"))) == {RX: b"reply", TX: b"ask"}


def test_ports_that_are_used_again_make_a_new_link():
    chunks = stream(client(99, flags="S"), client(100, b"old"), client(49, flags="S"), client(50, b"new"))
    assert [chunk.data or chunk.notice.incident for chunk in chunks] == [b"old", Incident.CLOSED, b"new"]
    assert chunks[0].link.name != chunks[2].link.name


def test_rfc_2217_gives_the_serial_bytes_and_settings():
    data = b"\xff\xfb\x2c\xff\xfa\x2c\1\0\0\x4b\0\xff\xf0\xff\xfa\x2c\3\3\xff\xf0" + b"a\xff\xffb"
    chunks = stream(client(0, data[:-2]), client(len(data) - 2, data[-2:]), server(0, b"\xff\xffc"))
    assert (sides(chunks), str(chunks[0].notice.settings)) == ({TX: b"a\xffb", RX: b"\xffc"}, "19200 8E1")


def usbmon(kind, endpoint, data=b"", setup=None):
    event = b"C" if endpoint & 0x80 else b"S"
    return (
        struct.pack(
            "<8xcBBBHB17xII8s16x",
            event,
            kind,
            endpoint,
            5,
            1,
            setup is None,
            len(data),
            len(data),
            setup or b"",
        )
        + data
    )


def usbpcap(kind, endpoint, data=b"", setup=None):
    data, stage = (setup or b"") + data, b"\0" * (kind == 2)
    return (
        struct.pack("<H14xBHHBBI", 27 + len(stage), endpoint >> 7, 1, 5, endpoint, kind, len(data))
        + stage
        + data
    )


@pytest.mark.parametrize(("link_type", "record"), [(220, usbmon), (249, usbpcap)])
@pytest.mark.parametrize(
    ("requests", "status", "settings"),
    [
        ([(0x40, 3, 0x4138, 0, b""), (0x40, 4, 0x1208, 0, b"")], b"\1\x60", "9600 8E2"),
        ([(0x41, 0x1E, 0, 0, (38400).to_bytes(4, "little")), (0x41, 3, 0x0710, 0, b"")], b"", "38400 7O1"),
        ([(0x40, 0x9A, 0x1312, 0xD982, b""), (0x40, 0x9A, 0x2518, 0xDB, b"")], b"", "19200 8E1"),
        ([(0x40, 0x9A, 0x1312, 0xCC83, b"")], b"", "115200 8N1"),
        ([(0x21, 0x20, 0, 0, struct.pack("<IBBB", 57600, 2, 0, 8))], b"", "57600 8N2"),
    ],
)
def test_usb_serial_chips(link_type, record, requests, status, settings):
    controls = [record(2, 0, data, struct.pack("<BBHHH", *head, len(data))) for *head, data in requests]
    reply = b"\1\x60" + bytes(range(98))
    packets = status + reply[:62] + status + reply[62:]
    chunks, _ = read(
        pcap([*controls, record(3, 0x81, status), record(3, 2, b"ask"), record(3, 0x81, packets)], link_type)
    )
    assert (sides(chunks), {str(chunk.link.settings) for chunk in chunks}) == (
        {TX: b"ask", RX: reply},
        {settings},
    )


def test_ftdi_is_told_by_its_status_bytes_and_reports_errors():
    chunks, _ = read(pcap([usbmon(3, 0x81, b"\1\x60"), usbmon(3, 0x81, b"\1\x68x")], 220))
    assert [(chunk.data, chunk.notice.text) for chunk in chunks] == [(b"x", "framing error")]
