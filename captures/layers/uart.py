"""A UART receiver over the edges of one logic channel, and the search for its settings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from captures.model import STANDARD_BAUDS, LineSettings

_FORMATS = ("8N1", "8E1", "8O1", "7E1", "7O1")
_SURVEY_EDGES = 20_000
_ENOUGH_TO_TRUST_PARITY = 12


@dataclass(frozen=True)
class Trace:
    """One channel: its first level, and the samples at which it changes."""

    name: str
    first_level: int
    edges: NDArray[np.int64]
    samples: int
    rate: int

    def level_at(self, samples: NDArray[Any]) -> NDArray[np.int64]:
        return (np.searchsorted(self.edges, samples, side="right") + self.first_level) & 1


@dataclass(frozen=True)
class Characters:
    trace: Trace
    settings: LineSettings
    inverted: bool
    starts: NDArray[np.int64]
    values: NDArray[np.int64]
    framing_errors: NDArray[np.bool_]
    parity_errors: NDArray[np.bool_]

    @property
    def good(self) -> int:
        return int(np.count_nonzero(~(self.framing_errors | self.parity_errors)))

    @property
    def error_rate(self) -> float:
        return 1 - self.good / len(self.starts) if len(self.starts) else 1.0


def receive(trace: Trace, settings: LineSettings, inverted: bool) -> Characters:
    """Sample each bit in its middle, timed from the edge of the start bit."""
    assert settings.baud
    bit, flip = trace.rate / settings.baud, int(inverted)
    stop_bit = 1 + settings.data_bits + (settings.parity != "N")
    falling = trace.edges[1 - (trace.first_level ^ flip) :: 2]
    falling = falling[
        (trace.level_at(falling + bit / 2) == flip) & (falling + stop_bit * bit < trace.samples)
    ]
    following = np.searchsorted(falling, falling + (stop_bit + 0.5) * bit).tolist()
    chosen, index = [], 0
    while index < len(following):
        chosen.append(index)
        index = following[index]
    starts = falling[chosen]
    levels = trace.level_at(starts[:, None] + (np.arange(1, stop_bit + 1) + 0.5) * bit) ^ flip
    values = levels[:, : settings.data_bits] @ (1 << np.arange(settings.data_bits))
    wrong = np.zeros(len(starts), dtype=np.bool_)
    if settings.parity in "EO":
        wrong = levels[:, :-1].sum(axis=1) % 2 != (settings.parity == "O")
    elif settings.parity in "MS":
        wrong = levels[:, -2] != (settings.parity == "M")
    return Characters(trace, settings, inverted, starts, values, levels[:, -1] == 0, wrong)


def estimate_baud(trace: Trace) -> int | None:
    """The slowest rate at which the short pulses are whole numbers of bits."""
    widths = np.diff(trace.edges[:_SURVEY_EDGES])
    if len(widths) < 8:
        return None
    for shortest in np.percentile(widths, (25, 10, 2), method="lower"):  # glitches may be shorter than a bit
        bit = float(widths[(widths > 0.75 * shortest) & (widths < 1.4 * shortest)].mean())
        short = widths[(widths > 0.2 * bit) & (widths < 5.5 * bit)]
        bits = np.round(short / bit)
        if np.mean(np.abs(short / bit - bits) < 0.25) > 0.9 and bit >= 3:
            baud = trace.rate * bits.sum() / short.sum()
            return (
                next((rate for rate in STANDARD_BAUDS if abs(rate - baud) < 0.04 * rate), round(baud)) or None
            )
    return None


def best_reading(trace: Trace, baud: int, character_format: str | None) -> Characters:
    """The characters under the polarity and format that give the fewest errors."""
    survey = replace(trace, edges=trace.edges[:_SURVEY_EDGES])
    # A parity that was given wrongly must show as errors, and not turn the polarity over.
    score = (lambda reading: reading.framing_errors.sum()) if character_format else _implausibility
    best = min(_readings(survey, baud, character_format), key=score)
    return receive(trace, best.settings, best.inverted)


def _readings(trace: Trace, baud: int, character_format: str | None) -> Iterator[Characters]:
    for inverted in (False, True):
        for name in (character_format,) if character_format else _FORMATS:
            yield receive(trace, LineSettings(baud).with_format(name), inverted)


def _implausibility(characters: Characters) -> float:
    """7E1 also reads without error as 8N1, so a parity bit that always holds wins a tie."""
    has_parity = characters.settings.parity != "N"
    trusted = len(np.unique(characters.values)) >= _ENOUGH_TO_TRUST_PARITY
    return characters.error_rate + (0.005 if has_parity != trusted else 0)
