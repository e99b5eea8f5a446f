"""The two packet streams between the master and one slave: order, repeats and flow control."""

from dataclasses import dataclass, field

from captures.model import Chunk, Direction, Incident, Link, Notice
from dissectors.csb import frames, rules
from dissectors.csb.frames import Packet

_MISSING = Notice(Incident.GAP, "packets are missing from the stream")


@dataclass
class Side:
    last: Packet | None = None
    """Its latest packet with a payload."""
    empties = 0
    """Since then. The specification does not say whether they advance the counter."""
    damaged = False

    def continues(self, packet: Packet) -> bool:
        if self.last is None or self.last.counter is None or packet.counter is None:
            return False
        return 1 <= (packet.counter - self.last.counter) % 256 <= 1 + self.empties

    def repeats(self, packet: Packet) -> bool:
        return self.last is not None and (packet.counter, packet.payload) == (
            self.last.counter,
            self.last.payload,
        )


@dataclass
class Slave:
    link: Link
    """Of the stream that its packets carry."""
    sides: tuple[Side, Side] = field(default_factory=lambda: (Side(), Side()))
    """The slave's, then the master's."""
    mtu: int | None = None
    bauds: list[int] = field(default_factory=list)
    tries = 0
    _recent: list[tuple[bool, Packet]] = field(default_factory=list)

    def restart(self) -> None:
        self.sides, self._recent, self.tries = (Side(), Side()), [], 0

    def take(self, packet: Packet, from_master: bool) -> list[Chunk]:
        """The bytes that the packet adds to the stream."""
        side = self.sides[from_master]
        if packet.valid:
            self._check_flags(packet, from_master)
        self._recent = [*self._recent[-1:], (from_master, packet)]
        if not packet.valid:
            side.damaged = True
            return []
        if not packet.payload:
            side.empties += 1
            return []
        if side.repeats(packet):
            packet.repeat, side.damaged = True, False
            return []
        direction = Direction.TX if from_master else Direction.RX
        chunks = [Chunk(self.link, packet.payload, packet.time_ns, direction, packet.number)]
        if side.last is not None and not self._in_order(packet, side, side.last):
            chunks.insert(0, Chunk(self.link, b"", packet.time_ns, direction, packet.number, _MISSING))
        if self.mtu:
            text = f"the payload has {len(packet.payload)} bytes; the MTU is {self.mtu}"
            packet.expect(rules.MTU, len(packet.payload) <= self.mtu, text, frames.PAYLOAD)
        else:
            packet.cannot_tell(rules.MTU)
        side.last, side.empties, side.damaged = packet, 0, False
        return chunks

    @staticmethod
    def _in_order(packet: Packet, side: Side, last: Packet) -> bool:
        if side.damaged and not side.continues(packet):  # the peer may have heard what the tap did not
            packet.cannot_tell(rules.COUNTER)
            return False
        text = f"counter {packet.counter} follows {last.counter}"
        return (
            packet.expect(rules.COUNTER, side.continues(packet), text, frames.COUNTER)
            or packet.counter == last.counter
        )

    def _check_flags(self, packet: Packet, from_master: bool) -> None:
        packet.expect(rules.RESERVED, packet.flags < 4, f"the flags are {packet.flags:02X}")
        packet.expect(rules.NACK, packet.ack, "the packet before was not received correctly", frames.ACK)
        if not self._recent or self._recent[-1][0] == from_master or not self._recent[-1][1].valid:
            return
        peer, (own_side, own) = self._recent[-1][1], self._recent[0]
        if peer.full:
            packet.expect(
                rules.FULL, not packet.payload, f"a payload follows the FUL of message {peer.number}"
            )
        elif not peer.ack and own_side == from_master and own.valid and own.payload:
            same = (packet.counter, packet.payload) == (own.counter, own.payload)
            packet.expect(rules.REPEAT, same, f"message {own.number} got a NACK and is not repeated")
