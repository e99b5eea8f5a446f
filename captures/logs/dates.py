"""Dates as logs write them. Which number is the day, the dates of a file together have to show."""

import re
from collections.abc import Callable, Sequence
from datetime import date

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DATE = r"(?P<a>\d{1,4})(?P<between>[-/]|\. ?)(?P<b>\d\d?|[A-Za-z]{3})(?P=between)(?P<c>\d{4}|\d\d?)\.?"


def _orders(match: re.Match[str]) -> tuple[str, ...]:
    """Those that its spelling allows, the likeliest first."""
    if len(match["a"]) == 4:
        return ("ymd",)
    if match["b"].isalpha() or "." in match["between"]:
        return ("dmy",)
    year_first = ("ymd",) * (match["between"] == "-" and len(match["a"]) == len(match["c"]) == 2)
    return (*year_first, "mdy", "dmy") if match["half"] else (*year_first, "dmy", "mdy")


def _read(match: re.Match[str], order: str) -> date | None:
    parts = dict(zip(order, match.group("a", "b", "c"), strict=True))
    year, month = parts["y"], parts["m"].lower()
    try:
        number = MONTHS.index(month) + 1 if month.isalpha() else int(month)
        return date(int(year) + 2000 * (len(year) < 4), number, int(parts["d"]))
    except ValueError:
        return None


def _misfit(matches: Sequence[re.Match[str]], order: str) -> tuple[int, int]:
    """The right order reads the most dates, and puts them closest together."""
    days = [found.toordinal() for match in matches if (found := _read(match, order))]
    return -len(days), max(days, default=0) - min(days, default=0)


class Dates:
    def __init__(self, matches: Sequence[re.Match[str]], warn: Callable[[str], None]) -> None:
        """`matches` are the file's first, of a pattern that has `DATE` in it and a group `half` for AM or PM."""
        self._warn, self._order, self._doubt = warn, "", ""
        if open_to_doubt := [match for match in matches if len(_orders(match)) > 1]:
            first = open_to_doubt[0]
            misfits = {order: _misfit(open_to_doubt, order) for order in _orders(first)}
            best = [order for order, misfit in misfits.items() if misfit == min(misfits.values())]
            self._order = best[0]
            if any(len({_read(match, order) for order in best}) > 1 for match in open_to_doubt):
                written = first["between"].join(first.group("a", "b", "c"))
                self._doubt = f"the date {written} is ambiguous; read as {_read(first, self._order)}"

    def read(self, match: re.Match[str]) -> date:
        if self._doubt:
            self._warn(self._doubt)
            self._doubt = ""
        orders = sorted(_orders(match), key=lambda order: order != self._order)
        for order in orders:
            if found := _read(match, order):
                if order != orders[0]:
                    self._order = order
                    self._warn(
                        f"the date {found} shows that the dates before it were read in the wrong order"
                    )
                return found
        raise ValueError("no such date")
