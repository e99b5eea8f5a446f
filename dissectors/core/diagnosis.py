"""Names the cause of damaged frames and noise, where the bytes show it."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from dissectors.core import rules
from dissectors.core.field import counted, show_bytes
from dissectors.core.framing import Framer
from dissectors.core.message import SWAPPED, Frame, Message
from dissectors.core.salvage import STRAYS

_XON_XOFF = (b"\x11", b"\x13")
_MOST_GUESSES = 600
"""Each guess passes a 16-bit checksum by luck once in 65536, so this keeps false diagnoses under 1 %."""
_ENOUGH_BYTES = 24
_STRETCHED = frozenset(
    byte for byte in range(256) if not {"010", "101"} & {f"{byte << 1:09b}"[i : i + 3] for i in range(7)}
)
"""Bytes in which no bit stands alone: all that a receiver reads from a slower sender."""


def explain_checksum(frame: Frame) -> None:
    if checksum := frame.checksum:
        found, expected = (f"0x{value:0{checksum.digits}X}" for value in checksum[:2])
        text = f"checksum is {found}, should be {expected}" + (checksum.mistake and f": {checksum.mistake}")
        frame.report(rules.CHECKSUM_SWAPPED if checksum.mistake == SWAPPED else rules.CHECKSUM, text)


def explain_damage(message: Message, framers: Sequence[Framer], *, at_edge: bool) -> None:
    """For what no framer verified. `at_edge`: the recording starts or stops here."""
    data = message.data
    if message.valid:
        return
    if framers and (restored := _with_flow_control_put_back(data, framers)):
        message.report(rules.FLOW_CONTROL, f"the frame is whole again as {show_bytes(restored)}")
    elif isinstance(message, Frame) and message.complete:
        explain_checksum(message)
    elif framers and not data.strip(STRAYS) and len(data) <= 4:
        message.report(rules.NOISE, f"stray {show_bytes(data)}, as a driver that turns on or off leaves it")
    elif framers and at_edge:
        message.report(rules.CAPTURE_EDGE, f"{counted(len(data), 'byte')} at the edge of the recording")
    elif isinstance(message, Frame):
        message.report(rules.CUT_OFF, f"the frame stops after {counted(len(data), 'byte')}")
    elif framers:
        message.report(rules.NOISE, f"{counted(len(data), 'byte')} outside any frame")


def _one_more(data: bytes, start: int = 0) -> Iterator[tuple[int, bytes]]:
    for at in range(start, len(data) + 1):
        for byte in _XON_XOFF:
            yield at + 1, data[:at] + byte + data[at:]


def _with_flow_control_put_back(data: bytes, framers: Sequence[Framer]) -> bytes | None:
    if not 3 <= len(data) < _MOST_GUESSES // 2 or any(byte in data for byte in _XON_XOFF):
        return None
    twice = (again for at, guess in _one_more(data) for again in _one_more(guess, at))
    for _, guess in islice(chain(_one_more(data), twice), _MOST_GUESSES):
        for framer in framers:
            fits = (
                framer.checked and framer.pattern.match(guess) and len(guess) in framer.sizes(guess, 0, None)
            )
            if fits and framer.build(guess).valid:
                return guess
    return None


def wrong_settings(data: bytes) -> str | None:
    """What serial bytes that frame as nothing say about the receiver's settings."""
    seen = set(data)
    if len(data) < _ENOUGH_BYTES:
        return None
    if len(seen) >= 4 and sum(map(_STRETCHED.__contains__, data)) >= 0.95 * len(data) > data.count(0) * 1.5:
        return "no bit stands alone in these bytes: the receiver's baud rate is probably too high"
    if (
        len(seen) >= 12
        and max(seen) >= 0x80
        and len(parities := {byte.bit_count() % 2 for byte in seen}) == 1
    ):
        return f"bit 7 is a parity bit in every byte: the line is probably 7{'EO'[parities.pop()]}1"
    if len(seen) >= 16 and min(seen) >= 0x80:
        return "bit 7 is set in every byte: the line probably has 7 data bits"
    if len(seen) >= 32 and max(seen) < 0x80 and sum(byte < 9 for byte in data) > len(data) // 10:
        return "bit 7 is clear in every byte of binary data: the receiver is probably set to 7 data bits"
    return None
