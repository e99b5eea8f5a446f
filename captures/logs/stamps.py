"""The time in a log line: a date and time, a time of day, or seconds.

Times without a zone are taken as UTC. Without a date they count from 1970-01-01 and run on past midnight.
"""

import re
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise

from captures.logs.dates import DATE, MONTHS, Dates
from captures.model import ADAPTER_CLOCK, DAY, SECOND, Clock

_YEARLESS = rf"(?:[A-Z][a-z]{{2}} +)?(?i:{'|'.join(MONTHS)}) +\d\d? +|\d\d?[-/.]\d\d?\.? +"
_MORNING, _AFTERNOON = "午前|上午|오전", "午後|下午|오후"
_TIME = (
    rf"[\[(\"]?\s{{0,8}}(?:{DATE}(?:T|\]?[ _,;\t-]+\[?)|{_YEARLESS})?(?:(?P<early>{_MORNING}) ?|(?P<late>{_AFTERNOON}) ?)?"
    r"(?P<hour>[012]?\d)(?P<colon>(?(a)[:.]|:))(?P<minute>[0-5]\d)(?P=colon)(?P<second>[0-6]\d)"
    r"(?:(?P<point>[.,])(?P<fraction>\d{3,}|\d\d?(?![\dA-Fa-f,]))|:(?P<milli>\d{3})(?!\d)|(?![\dA-Fa-f]|:[\dA-Fa-f]))"
    r"(?: ?(?P<half>[AaPp])\.?[Mm]\b\.?)?"
    r"(?:Z| UTC| [A-Z]{2,3}T\b(?<!OUT)(?=\s)|(?P<zone> ?[+-](?:0\d|1[0-4]):?[034][05]|\+(?:0\d|1[0-4])(?= ))(?![\d:]))?[\])\"]?"
)
_LEADING = re.compile(r"\s*" + _TIME)
_INNER = re.compile(r"(?<![\dA-Fa-f][:.\-/])(?<![\dA-Fa-f])" + _TIME)
_SECONDS = re.compile(
    r"\s*(?:[\[(]\s*(?P<fenced>[+-]?\d+(?:[.,]\d+|(?= ?[mµu]s))) ?(?P<fenced_unit>[mµu])?s?[\])]"
    r"|\"?(?P<bare>[+-]?\d+(?:\.\d+(?:[eE]-\d+)?|,\d+(?!,)|(?= ?[mµu]s)))(?: ?(?P<bare_unit>[mµu])?s)?\"?"
    r"(?=[\s;,<>]|: )(?![\s;,]*$))"
)
_HEADING = re.compile(r"\W*(?:t|time|timestamp|zeit)[\W_]+([mµu])s\b", re.IGNORECASE)
_PLACES = {None: 0, "m": 3, "u": 6, "µ": 6}
_BYTE = re.compile(r"[ ,][0-9A-Fa-f]{2}\b")
_BYTES = re.compile(r"[0-9A-Fa-f]{2}\W*(?:0x)?[0-9A-Fa-f]{1,2}\b")
_HEAD_LINES = 2000
_WIDEST = 2000


def to_nanoseconds(seconds: str, places: int = 0) -> int:
    """Exactly, and with a decimal point or comma. `places`: 3 for a number of milliseconds."""
    number = Decimal(seconds.strip().replace(",", ".")).scaleb(-places)
    if not number.is_finite() or number.adjusted() > 9:
        raise ValueError(f"{seconds!r} is no time")
    return int(number * SECOND)


def _anywhere(line: str) -> re.Match[str] | None:
    """Where 10:20:30 is all that could be bytes in a line, it is bytes."""
    match = _INNER.search(line, 0, _WIDEST) if ":" in line or "." in line else None
    if match and (
        match["a"] or match["fraction"] or _BYTES.search(line[: match.start()] + " " + line[match.end() :])
    ):
        return match
    return None


def _may_be_a_byte(match: re.Match[str]) -> bool:
    """In "10:00:01,11 03 00" the comma may be a decimal one, or end the column."""
    return (
        match["point"] == "," and len(match["fraction"]) == 2 and bool(_BYTE.match(match.string, match.end()))
    )


def _comma_ends_the_time(clocks: Sequence[re.Match[str]]) -> bool:
    """Hundredths would vary, and rise within a second."""
    doubtful = [
        (match.group("hour", "minute", "second"), match["fraction"])
        for match in filter(_may_be_a_byte, clocks)
    ]
    return (
        (len(doubtful) > 1 and len({hundredths for _, hundredths in doubtful}) == 1)
        or any(early[0] == late[0] and early[1] > late[1] for early, late in pairwise(doubtful))
        or any(match.string.startswith(",", match.end("second")) and not match["point"] for match in clocks)
    )


class Stamps:
    def __init__(self, head: list[str], warn: Callable[[str], None], after_ns: int = 0) -> None:
        """`after_ns`: where the file before this one in a ring has ended."""
        self._warn = warn
        self._warned: set[str] = set()
        head = head[:_HEAD_LINES]
        clocks = [match for line in head if (match := _LEADING.match(line) or _anywhere(line))]
        self._unit = next((match[1].lower() for line in head[:3] if (match := _HEADING.match(line))), None)
        counts = [self._seconds(match) for line in head if (match := _SECONDS.match(line))]
        self._dates = Dates([match for match in clocks if match["a"]], warn)
        self._comma_ends_the_time = _comma_ends_the_time(clocks)
        digits = [
            len(match["fraction"] or match["milli"] or "")
            for match in clocks
            if not self._ends_at_comma(match)
        ]
        digits += [len(re.sub(r"^[^.,]*.?", "", number)) + places for number, places in counts]
        self._digits = max(digits, default=0)
        falls = sum(
            late < early for early, late in pairwise(float(text.replace(",", ".")) for text, _ in counts)
        )
        self._are_steps = len(counts) > 2 and 4 * falls >= len(counts)
        self._midnight_ns, self._of_day_ns = after_ns - after_ns % DAY, after_ns % DAY
        self._latest_ns: int | None = None

    @property
    def clock(self) -> Clock:
        return Clock("either", max(ADAPTER_CLOCK.doubt_ns, SECOND // 10**self._digits))

    def take(self, line: str, *, anywhere: bool = False) -> tuple[int | None, str]:
        """The time at the line's start, or `anywhere` in it, and the rest of the line."""
        if (match := _LEADING.match(line)) is None and (count := _SECONDS.match(line)):
            return self._noted(self._count(count)), line[count.end() :]
        match = match or (_anywhere(line) if anywhere else None)
        if match is None:
            return None, line
        rest = line[match.end("point") if self._ends_at_comma(match) else match.end() :]
        if match.start():
            rest = line[: match.start()] + " " + rest.lstrip(" \t;,")
        return self._noted(self._instant(match)), rest

    def warn_unread(self) -> None:
        self._warn_once("the times are left out, since their spelling is not known")

    def _warn_once(self, cause: str, detail: str = "") -> None:
        if cause not in self._warned:
            self._warned.add(cause)
            self._warn(cause + detail)

    def _noted(self, time_ns: int) -> int:
        if self._latest_ns is not None and (back_ns := self._latest_ns - time_ns) > 2 * SECOND:
            self._warn_once(
                "the clock jumps back", f" by {back_ns // SECOND} s; times across the jump mean nothing"
            )
        self._latest_ns = time_ns
        return time_ns

    def _seconds(self, match: re.Match[str]) -> tuple[str, int]:
        unit = match["fenced_unit"] or match["bare_unit"] or self._unit
        return match["fenced"] or match["bare"], _PLACES[unit]

    def _count(self, match: re.Match[str]) -> int:
        time_ns = to_nanoseconds(*self._seconds(match))
        if not self._are_steps:
            return time_ns
        self._warn_once("the times rise and fall, so each is read as the time since the line before")
        return (self._latest_ns or 0) + time_ns

    def _ends_at_comma(self, match: re.Match[str]) -> bool:
        return self._comma_ends_the_time and _may_be_a_byte(match)

    def _instant(self, match: re.Match[str]) -> int:
        hour, fraction = int(match["hour"]), match["fraction"] or match["milli"] or ""
        if match["half"] or match["early"] or match["late"]:
            hour = hour % 12 + 12 * bool(match["late"] or match["half"] in ("P", "p"))
        if self._ends_at_comma(match):
            fraction = ""
        elif _may_be_a_byte(match):
            self._warn_once("the two digits after the time's comma are read as hundredths, not as a byte")
        time_ns = (hour * 3600 + int(match["minute"]) * 60 + int(match["second"])) * SECOND
        time_ns += int(fraction.ljust(9, "0")[:9])
        if match["a"]:
            self._midnight_ns = (self._dates.read(match) - date(1970, 1, 1)).days * DAY
        elif time_ns < self._of_day_ns - DAY // 2:
            self._midnight_ns += DAY
        self._of_day_ns = time_ns
        if zone := (match["zone"] or "").strip().replace(":", ""):
            time_ns -= int(zone[0] + "1") * (int(zone[1:3]) * 60 + int(zone[3:] or 0)) * 60 * SECOND
        return self._midnight_ns + time_ns
