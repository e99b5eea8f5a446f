"""Summaries of any number of values in bounded memory."""

from collections import Counter
from dataclasses import dataclass, field
from math import log10

_MOST_POINTS = 600


@dataclass
class Distribution:
    """Of durations, which are kept to three significant digits."""

    counts: Counter[int] = field(default_factory=Counter)

    def add(self, ns: int) -> None:
        self.counts[round(ns, 3 - len(str(ns)))] += 1

    def percentile(self, percent: float) -> int | None:
        """By nearest rank."""
        left = self.counts.total() * percent / 100
        for value in sorted(self.counts):
            if (left := left - self.counts[value]) <= 0:
                return value
        return None

    def histogram(self, bins: int) -> list[tuple[float, float, int]]:
        """Each bin's bounds and count. The bins are logarithmic if the values span more than a decade or so."""
        if len(self.counts) < 2:
            return [(value, value, count) for value, count in self.counts.items()]
        low, high = min(self.counts), max(self.counts)
        logarithmic = low > 0 and high > 20 * low
        first, last = (log10(low), log10(high)) if logarithmic else (low, high)
        step, totals = (last - first) / bins, [0] * bins
        for value, count in self.counts.items():
            totals[min(bins - 1, int(((log10(value) if logarithmic else value) - first) / step))] += count
        edges = [10 ** (first + step * n) if logarithmic else first + step * n for n in range(bins + 1)]
        return list(zip(edges, edges[1:], totals, strict=False))


Point = tuple[int, float, int]
"""A time, a value, and the number of its message."""


@dataclass
class Series:
    """Values over time. When there are too many, each stretch keeps its lowest and highest, so no spike is lost."""

    _kept: list[Point] = field(default_factory=list)
    _stretch: list[Point] = field(default_factory=list)
    _width: int = 1

    def add(self, point: Point) -> None:
        self._stretch.append(point)
        if len(self._stretch) < self._width:
            return
        self._kept += _extremes(self._stretch)
        self._stretch = []
        if len(self._kept) >= _MOST_POINTS:
            fours = (self._kept[at : at + 4] for at in range(0, len(self._kept), 4))
            self._kept, self._width = (
                [point for four in fours for point in _extremes(four)],
                max(4, 2 * self._width),
            )

    @property
    def points(self) -> list[Point]:
        return self._kept + _extremes(self._stretch)


def _extremes(points: list[Point]) -> list[Point]:
    return sorted({pick(points, key=lambda point: point[1]) for pick in (min, max)}) if points else []
