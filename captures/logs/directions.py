"""The words and arrows by which home-made logs say who sent the bytes."""

import re

from captures.model import Direction

_TIERS = (
    ("tx|txd", "rx|rxd"),
    ("req|request|query|anfrage", "rsp|resp|response|reply|answer|antwort"),
    ("send|sent|sending|write|written|wrote|out|gesendet|senden", "recv|receive|received|read|in|empfangen"),
    ("master|host", "slave|device"),
)
"""The most telling first: "write response" is a response."""
_WORDS = [re.compile(rf"\b(?:(?P<tx>{sent})|{received})\b", re.IGNORECASE) for sent, received in _TIERS]
_SIZE = r"(?: data)?\]?\s*(?:[(\[]\d+(?: ?b(?:ytes?)?)?[)\]]|\d+ bytes?)?"
_MARK = re.compile(
    rf"\b(?:{'|'.join(word for tier in _TIERS for word in tier)})\b{_SIZE}|(?<!\S)(?:>>+|-+>|<<+|<-+)",
    re.IGNORECASE,
)
_FIRST_ARROW = re.compile(r"[\s;,:\"]*(?:[-=]*>+|\u2192|<+[-=]*(?![0-9A-Fa-f]{2}>)|\u2190)")
_MOST_MARKS = 6
_NEXT = re.compile(r"[\s:;,\[]*(?:to |from )?")


def split_direction(text: str) -> tuple[Direction | None, str]:
    """The direction that the text names, and what follows it."""
    first = _FIRST_ARROW.match(text) or _MARK.search(text)
    if not first:
        return None, text
    end = first.end()
    for _ in range(_MOST_MARKS):
        gap = _NEXT.match(text, end)
        if mark := (gap and _MARK.match(text, gap.end())) or _FIRST_ARROW.match(text, end):
            end = mark.end()
        else:
            break
    start = first.start() - 3 * text.lower().endswith("to ", 0, first.start())
    return _named(text[start:end]), text[end:]


def _named(label: str) -> Direction:
    """Between two stations, or after one, an arrow says whether the first of them speaks."""
    points_back = "<" in label or "\u2190" in label
    for words in _WORDS:
        if word := words.search(label):
            is_host = bool(word["tx"])
            if words is _WORDS[-1]:
                is_addressed = (
                    re.search(r"(?:>|\u2192|\bto)\W*$", label[: word.start()].lower())
                    or "<" in label[word.end() :]
                )
                is_host ^= bool(is_addressed)
            return Direction.TX if is_host else Direction.RX
    return Direction.RX if points_back else Direction.TX
