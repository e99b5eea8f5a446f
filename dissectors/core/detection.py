"""Which framer, if any, explains bytes that none of a link's present framers has claimed.

Evidence is counted in bits. A frame found after n bytes of noise had n chances to turn up by luck, and
pays for them. Repeats of one frame count once, because a poll repeats its luck as well.
"""

from collections.abc import Iterable
from math import log2
from typing import NamedTuple

from dissectors.core.framing import Framer, Scan
from dissectors.core.message import Frame

CONCLUSIVE_BITS = 40
"""Enough among any amount of noise."""
SUGGESTIVE_BITS = 15
"""Enough when the frames also make up half of the bytes."""
SHORTEST_FRAME = 4


class Verdict(NamedTuple):
    framer: Framer | None
    undecided: int
    """From here on the bytes may still turn out to start a frame."""


def detect(
    framers: Iterable[Framer], data: bytes, *, final: bool, forced: bool = False, noise: int = 0
) -> Verdict:
    """`noise`: how many bytes just before these have already been given up."""
    if final and len(data) < SHORTEST_FRAME:
        return Verdict(None, len(data))
    found, undecided = {}, len(data)
    for framer in framers:
        scan = Scan((framer,), data, 0, None, final=final)
        found[framer] = list(scan)
        # A frame that is still arriving may hold the frames of another protocol as its payload.
        if scan.wanted or not found[framer]:
            undecided = min(undecided, scan.at)
    best, most, nested = None, 0, _nested(found)
    for framer, frames in found.items():
        frames = [(start, frame) for start, frame in frames if start <= undecided and frame not in nested]
        covered = sum(len(frame.data) for _, frame in frames)
        if covered > most and (forced or _convincing(framer, frames, covered / (noise + len(data)))):
            best, most = framer, covered
    return Verdict(best, undecided)


def _nested(found: dict[Framer, list[tuple[int, Frame]]]) -> set[Frame]:
    """The frames that lie inside the sure frames of another framer, and so are its payload."""
    sure = (frames for framer, frames in found.items() if framer.checked or framer.distinctive)
    spans = [(start, start + len(frame.data), frame) for frames in sure for start, frame in frames]
    nested, outer = set(), (0, 0)
    for start, end, frame in sorted(spans, key=lambda span: (span[0], -span[1])):
        if end > outer[1]:
            outer = start, end
        elif (start, end) != outer:
            nested.add(frame)
    return nested


def _convincing(framer: Framer, frames: list[tuple[int, Frame]], coverage: float) -> bool:
    evidence: dict[bytes, float] = {}
    end = 0
    for start, frame in frames:
        if framer.checked or framer.distinctive or start == end:
            evidence[frame.data] = max(evidence.get(frame.data, 0), framer.bits - log2(1 + start - end))
        end = start + len(frame.data)
    return sum(evidence.values()) >= (SUGGESTIVE_BITS if coverage >= 0.5 else CONCLUSIVE_BITS)
