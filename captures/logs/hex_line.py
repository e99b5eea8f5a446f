"""Which part of a home-made line is its bytes, once the time is gone. The rest must not be taken for any."""

import re

from captures.logs.directions import split_direction
from captures.logs.spelling import dump_row, parse_hex
from captures.model import STANDARD_BAUDS
from captures.text import text_column

REMARK = re.compile(r"\s(?:#|//).*|\s\(\d+(?: bytes?)?\)\s*$")
_LABEL = re.compile(r"[^:=]*[A-Za-z][^:=]*[:=]")
_NOT_DATA = re.compile(
    rf"\W*(?:[A-Za-z]{{1,6}}|\d|20[1-4]\d|{'|'.join(map(str, STANDARD_BAUDS))}"  # a word, digit, year or rate
    r"|(?:\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})(?: \d\d?:\d\d)?|\d\d?[./]\d\d?[./]\d\d \d\d?:\d\d)\W*"
)
ODD_TIME = re.compile(
    r"\s*(?:\d{6,8}[ _T-]\d{6}|\d{6,8}[ _T-]\d\d:[\d:.]+|\+?\d+[:.][\d:.]+)\s+(?=\w\w \w\w \w\w)"
)
"""A time in a spelling that is not read, but plainly another than that of the bytes."""
_SETTING = re.compile(
    r"\s*+(?:(?:host|device|master|slave)\W++\d{1,3}|(?![rt]x)[g-z]\D*+\d{1,3}(?:\.\d{1,3}){3}(?::\d+)?)\s*",
    re.IGNORECASE,
)
"""A station's number or an IP address, in the text around the data."""
_PREAMBLE = re.compile(
    r"\W*(?:(?:len|length|size)\W*\d+|COM\d+|(?P<token>\d+|[A-Za-z])(?=[:;,'\"\t]))\W*", re.IGNORECASE
)
_ASCII_FRAME = re.compile(r"\s*:(?:[0-9A-Fa-f]{2}){3,}\s*")


def bytes_in(text: str) -> bytes | None:
    direction, rest = split_direction(REMARK.sub("", text))
    if direction is None and _NOT_DATA.fullmatch(rest) and len(rest.strip()) != 2:
        return None
    if _SETTING.fullmatch(text):
        return None
    return _bytes(_without_preamble(rest.lstrip(" =") if direction else rest))


def _without_preamble(text: str) -> str:
    """A time, a length or a channel's letter stands out from bytes that are all two digits with another separator."""
    if match := ODD_TIME.match(text):
        return text[match.end() :]
    match = _PREAMBLE.match(text)
    if not match or not (data := parse_hex(rest := text[match.end() :])):
        return text
    token, is_padded = match["token"], 2 * len(data) == len(re.findall("[0-9A-Fa-f]", rest))
    if token is None:
        return rest
    is_set_apart = is_padded and len(data) > 2 and text[match.end("token")] not in rest.rstrip("'\"")
    return rest if is_set_apart and (len(token) == 1 or int(token) == len(data)) else text


def labelled_bytes_in(text: str) -> bytes | None:
    label = _LABEL.match(text)
    data = parse_hex(text[label.end() :]) if label else None
    return data if data and len(data) >= 4 else None


def _bytes(text: str) -> bytes | None:
    if _ASCII_FRAME.fullmatch(text):  # a colon, hex digits and a line end: the text is what was sent
        return text.strip().encode() + b"\r\n"
    row = dump_row(text) if "  " in text.strip() else None
    column = text.strip().rpartition("  ")[2]
    if row and column.strip("|") == text_column(row).strip():
        return row
    return parse_hex(text) or row
