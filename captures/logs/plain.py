"""Pasted and home-made hex: on each line an optional time, an optional direction, and the bytes.

A line with neither continues the one before it.
"""

import re

from captures.logs.log import Log
from captures.logs.spelling import dump_row, parse_hex
from captures.logs.stamps import Stamps
from captures.model import MILLISECOND, SECOND, Direction
from captures.reading import Reading

_SENT = r"tx|txd|send|sent|sending|write|written|wrote|out|req|request|query|master|host"
_RECEIVED = r"rx|rxd|recv|receive|received|read|in|rsp|resp|response|reply|answer|slave|device"
_ARROW = re.compile(r"[\s;,:\"]*(?:(?P<tx>[-=]*>+|\u2192)|(?P<rx><+[-=]*(?![0-9A-Fa-f]{2}>)|\u2190))")
_WORD = re.compile(
    rf"\b(?:(?P<tx>{_SENT})|(?P<rx>{_RECEIVED}))\b(?: data)?\]?\s*(?:[(\[]\d+(?: ?b(?:ytes?)?)?[)\]]|\d+ bytes?)?"
    r"|(?<!\S)(?:(?P<out>>>+|-+>)|(?P<back><<+|<-+))",
    re.IGNORECASE,
)
_REMARK = re.compile(r"\s(?:#|//).*|\s\(\d+(?: bytes?)?\)\s*$")
_NUMBER = re.compile(r"\s*(\d+)(?:(?P<fenced>[.):] +|[;\t]|,(?=\S+ ))|\s+)(?P<rest>.*)")
_PAIRS = re.compile(r"[0-9A-Fa-f]{2}(?:\W{1,2}[0-9A-Fa-f]{2})+\W*")
_LABEL = re.compile(r"[^:=]*[A-Za-z][^:=]*[:=]")
_NOT_DATA = re.compile(r"\W*(?:[A-Za-z]{1,6}|\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d)\W*")
_ASCII_FRAME = re.compile(r"\s*:(?:[0-9A-Fa-f]{2}){3,}\s*")
_HEAD_LINES = 500


def split_direction(text: str) -> tuple[Direction | None, str]:
    """The direction that the text names, and what follows it."""
    match = _ARROW.match(text) or _WORD.search(text)
    if not match:
        return None, text
    direction = Direction.TX if match["tx"] or match.groupdict().get("out") else Direction.RX
    return direction, text[match.end() :]


def _bytes(text: str) -> bytes | None:
    if _ASCII_FRAME.fullmatch(text):  # a colon, hex digits and a line end: the text is what was sent
        return text.strip().encode() + b"\r\n"
    row = dump_row(text) if "  " in text.strip() else None
    column = text.strip().rpartition("  ")[2]
    if row and column.strip("|") == "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row).strip():
        return row
    return parse_hex(text) or row


def _is_numbered(text: str) -> bool:
    """Whether the line starts with a counter or a whole-number time, which must not be taken for data."""
    match = _NUMBER.match(text)
    if not match:
        return False
    direction, rest = split_direction(match["rest"])
    if direction:
        return parse_hex(rest) is not None
    return (len(match[1]) != 2 or (" " in rest and bool(match["fenced"]))) and bool(_PAIRS.fullmatch(rest))


class PlainHex(Log):
    name = "hex"

    def __init__(self, head: list[str], reading: Reading) -> None:
        super().__init__(head, reading)
        lines = _without_times(head[:_HEAD_LINES])
        self._numbered = 2 * sum(map(_is_numbered, lines)) > sum(_data(line) is not None for line in lines)
        self._labelled = not self._numbered and not any(map(_data, lines))
        self._timed = any(stamped != line and _data(line) for stamped, line in zip(head, lines, strict=False))

    @classmethod
    def recognises(cls, head: list[str]) -> bool:
        found = (_data(line) or _labelled_data(line) or _is_numbered(line) for line in _without_times(head))
        return any(found)

    def parse(self, line: str) -> bool:
        if not self._timed and re.fullmatch(r"\s*\d\d:\d\d:\d\d\s*", line) and self.reading.links:
            text = line  # three bytes, in a file of colon-separated hex
        else:
            text = self.take_stamp(line)
        if self._numbered and (match := _NUMBER.match(text)):
            text = match["rest"]
            if unit := {10: SECOND, 13: MILLISECOND}.get(len(match[1])):
                self.time_ns = int(match[1]) * unit
        direction, rest = split_direction(text)
        data = _data(text) or (_labelled_data(text) if self._labelled else None)
        if data or not rest.strip(" :"):
            self.direction = direction or self.direction
        self.emit(data or b"")
        return data is not None or (direction is not None and not rest.strip(" :"))


def _without_times(lines: list[str]) -> list[str]:
    stamps = Stamps([], lambda warning: None)

    def rest(line: str) -> str:
        try:
            return stamps.take(line)[1]
        except (ValueError, ArithmeticError):
            return line

    return [rest(line) for line in lines]


def _data(text: str) -> bytes | None:
    direction, rest = split_direction(_REMARK.sub("", text))
    if direction is None and _NOT_DATA.fullmatch(rest) and len(rest.strip()) != 2:
        return None
    if direction and (arrow := _ARROW.match(rest)):
        rest = rest[arrow.end() :]
    return _bytes(rest.lstrip(" =") if direction else rest)


def _labelled_data(text: str) -> bytes | None:
    label = _LABEL.match(text)
    data = parse_hex(text[label.end() :]) if label else None
    return data if data and len(data) >= 4 else None


LOG = PlainHex
