"""The link types that carry serial bytes: bare (147 to 162), RTAC (250) and Wireshark's upper PDU (252)."""

import struct
from collections.abc import Sequence

from captures.model import Chunk, Direction, Incident, Link, Notice

_RTAC_HEADER = 12
_RTAC_DIRECTIONS = {1: Direction.TX, 2: Direction.RX, 3: Direction.TX, 4: Direction.RX}
_RTAC_NOTICES = {
    5: Notice(Incident.GAP, "the recorder lost data"),
    7: Notice(Incident.LINE_ERROR, "framing error"),
    8: Notice(Incident.LINE_ERROR, "parity error"),
    9: Notice(Incident.LINE_ERROR, "break"),
    10: Notice(Incident.GAP, "the recorder's buffer overflowed"),
}

_TAG_DISSECTOR, _TAG_PORT_TYPE, _TAG_SOURCE_PORT, _TAG_DESTINATION_PORT, _TAG_DIRECTION = 12, 24, 25, 26, 35
_TCP_PORTS = 2
_PDU_DIRECTIONS = {b"\0\0\0\0": Direction.TX, b"\0\0\0\1": Direction.RX}


class SerialLine:
    def __init__(self, link: Link) -> None:
        self.link = link

    def bare(
        self, data: bytes, time_ns: int | None, direction: Direction, number: int, cut: int
    ) -> Sequence[Chunk]:
        chunk = Chunk(self.link, data, time_ns, direction, number)
        if cut <= 0:
            return (chunk,)
        gap = Notice(Incident.GAP, f"the snap length cut off {cut} bytes")
        return chunk, Chunk(self.link, b"", time_ns, direction, number, gap)

    def rtac(
        self, data: bytes, time_ns: int | None, direction: Direction, number: int, cut: int
    ) -> Sequence[Chunk]:
        # Some writers put everything under one event, so a payload counts under any.
        event = data[8] if len(data) >= _RTAC_HEADER else 0
        direction = _RTAC_DIRECTIONS.get(event, direction)
        chunks = self.bare(data[_RTAC_HEADER:], time_ns, direction, number, cut)
        notice = _RTAC_NOTICES.get(event)
        if notice and notice.incident is Incident.GAP:
            return Chunk(self.link, b"", time_ns, direction, number, notice), *chunks
        chunks[0].notice = notice
        return chunks

    def upper_pdu(
        self, data: bytes, time_ns: int | None, direction: Direction, number: int, cut: int
    ) -> Sequence[Chunk]:
        start, tag = 0, None
        while tag != 0 and start + 4 <= len(data):
            tag, size = struct.unpack_from(">HH", data, start)
            start += 4 + size
            if tag == _TAG_DIRECTION:
                direction = _PDU_DIRECTIONS.get(data[start - size : start], direction)
        return self.bare(data[start:], time_ns, direction, number, cut)


def upper_pdu_header(dissector: str, direction: Direction, ports: tuple[int, int] | None) -> bytes:
    name = dissector.encode()
    numbers = {_TAG_DIRECTION: direction - 1} if direction else {}
    if ports:
        numbers |= {_TAG_PORT_TYPE: _TCP_PORTS, _TAG_SOURCE_PORT: ports[0], _TAG_DESTINATION_PORT: ports[1]}
    name += bytes(-len(name) % 4)
    tags = b"".join([struct.pack(">HHI", tag, 4, number) for tag, number in numbers.items()])
    return struct.pack(">HH", _TAG_DISSECTOR, len(name)) + name + tags + bytes(4)
