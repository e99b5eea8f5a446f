"""The time at the start of a log line: a date and time, a time of day, or seconds.

Times without a zone are taken as UTC. Without a date they count from 1970-01-01 and run on past midnight.
"""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal

from captures.model import ADAPTER_CLOCK, SECOND, Clock

DAY = 86_400 * SECOND

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = r"(?P<a>\d{1,4})(?P<between>[-/.])(?P<b>\d\d?|[A-Za-z]{3})(?P=between)(?P<c>\d{4}|\d\d?)"
_CLOCK = re.compile(
    rf"\s*[\[(\"]?\s*(?:{_DATE}(?:T|\]?[ _,;\t-]+\[?))?"
    r"(?P<hour>[012]?\d):(?P<minute>[0-5]\d):(?P<second>[0-6]\d)"
    r"(?:[.,](?P<fraction>\d{3,}|\d\d?(?![\dA-Fa-f,]))|:(?P<milli>\d{3})(?!\d)|(?![\dA-Fa-f]|:[\dA-Fa-f]))"
    r"(?: ?(?P<half>[AaPp])\.?[Mm]\b\.?)?(?:Z| UTC|(?P<zone> ?[+-](?:0\d|1[0-4]):?[034][05])(?![\d:]))?[\])\"]?"
)
_SECONDS = re.compile(
    r"\s*(?:[\[(]\s*(?P<fenced>[+-]?\d+[.,]\d+) ?s?[\])]"
    r"|\"?(?P<bare>[+-]?\d+(?:\.\d+(?:[eE]-\d+)?|,\d+(?!,)))(?: ?s)?\"?(?=[\s;,<>]|: )(?![\s;,]*$))"
)
_HEAD_LINES = 2000


def to_nanoseconds(seconds: str) -> int:
    """Exactly, and with a decimal point or comma."""
    number = Decimal(seconds.strip().replace(",", "."))
    if not number.is_finite() or number.adjusted() > 9:
        raise ValueError(f"{seconds!r} is no time")
    return int(number * SECOND)


class Stamps:
    def __init__(self, head: list[str], warn: Callable[[str], None]) -> None:
        self._warn = warn
        clocks = [match for line in head[:_HEAD_LINES] if (match := _CLOCK.match(line))]
        self._day_first, self._doubt = _date_order(clocks)
        self._digits = max((len(match["fraction"] or match["milli"] or "") for match in clocks), default=0)
        for line in head[:_HEAD_LINES]:
            if match := _SECONDS.match(line):
                self._digits = max(self._digits, len(re.split("[.,]", match["fenced"] or match["bare"])[1]))
        self._midnight_ns = self._last_ns = 0

    @property
    def clock(self) -> Clock:
        return Clock("either", max(ADAPTER_CLOCK.doubt_ns, SECOND // 10**self._digits))

    def take(self, line: str) -> tuple[int | None, str]:
        """The line's time, if it starts with one, and the rest of it."""
        if match := _CLOCK.match(line):
            return self._instant(match), line[match.end() :]
        if match := _SECONDS.match(line):
            return to_nanoseconds(match["fenced"] or match["bare"]), line[match.end() :]
        return None, line

    def _instant(self, match: re.Match[str]) -> int:
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] in "Pp")
        time_ns = (hour * 3600 + int(match["minute"]) * 60 + int(match["second"])) * SECOND
        time_ns += int((match["fraction"] or match["milli"] or "").ljust(9, "0")[:9])
        if match["a"]:
            self._midnight_ns = (self._date(match) - date(1970, 1, 1)).days * DAY
        elif time_ns < self._last_ns - DAY // 2:
            self._midnight_ns += DAY
        self._last_ns = time_ns
        if zone := (match["zone"] or "").strip().replace(":", ""):
            time_ns -= int(zone[0] + "1") * (int(zone[1:3]) * 60 + int(zone[3:])) * 60 * SECOND
        return self._midnight_ns + time_ns

    def _date(self, match: re.Match[str]) -> date:
        if self._doubt:
            self._warn(self._doubt)
            self._doubt = ""
        if found := _date_of(match, self._day_first):
            return found
        if not (found := _date_of(match, not self._day_first)):
            raise ValueError("no such date")
        self._day_first = not self._day_first
        self._warn(
            f"the date {found} shows that day and month of the dates before it were read the wrong way"
        )
        return found


def _date_of(match: re.Match[str], day_first: bool) -> date | None:
    a, b, c = match["a"], match["b"].lower(), match["c"]
    year, month, day = (a, b, c) if len(a) == 4 else (c, b, a) if day_first or b.isalpha() else (c, a, b)
    try:
        number = _MONTHS.index(month) + 1 if month.isalpha() else int(month)
        return date(int(year) + 2000 * (len(year) < 4), number, int(day))
    except ValueError:
        return None


def _date_order(clocks: list[re.Match[str]]) -> tuple[bool, str]:
    """Whether the day comes first, and a warning if the dates do not settle it."""
    dated = [match for match in clocks if match["a"] and len(match["a"]) < 4 and match["between"] != "."]
    spans = {}
    for day_first in (True, False):
        days = [found.toordinal() for match in dated if (found := _date_of(match, day_first))]
        spans[day_first] = (-len(days), max(days, default=0) - min(days, default=0))
    if spans[True] != spans[False]:
        return spans[True] < spans[False], ""
    if all(_date_of(match, True) == _date_of(match, False) for match in dated):
        return True, ""
    day_first, written = not dated[0]["half"], dated[0]["between"].join(dated[0].group("a", "b", "c"))
    return day_first, f"the date {written} is ambiguous; read as {_date_of(dated[0], day_first)}"
