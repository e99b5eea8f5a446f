"""The ways in which logs spell bytes."""

import csv
import re

_SEPARATORS = re.compile(r"[\s,;:.\-_|\[\]{}()<>'\"`]+")
_MARK = re.compile(r"0x|\\x|\$|%|&h|16#", re.IGNORECASE)
_PAIR = r"[0-9A-Fa-f]{2}(?!\S)"
_ROW = re.compile(rf"\s*((?:{_PAIR} ){{7}}{_PAIR}  (?={_PAIR}))?({_PAIR}(?: {_PAIR})*)")
_ESCAPE = re.compile(r"\\(x[0-9A-Fa-f]{2}|[0-7]{1,3}|.)")
_NAMED = {"n": "\n", "r": "\r", "t": "\t", "v": "\v", "f": "\f", "a": "\a", "b": "\b", "e": "\x1b"}
_ROW_WIDTH = 16


def parse_hex(text: str) -> bytes | None:
    """Hex with any usual separator or prefix, padded or not. None if anything else is in the text."""
    try:
        return bytes.fromhex(text) or None
    except ValueError:
        pass
    digits = []
    for token in filter(None, _SEPARATORS.split(text)):
        for piece in filter(None, _MARK.split(token)):
            piece = piece.removesuffix("h").removesuffix("H")
            if len(piece) % 2 and len(piece) > 1:
                return None
            digits.append(piece.zfill(2) if piece else "?")
    try:
        return bytes.fromhex("".join(digits)) or None
    except ValueError:
        return None


def dump_row(text: str) -> bytes | None:
    """The bytes of a dump's row. Its text column, which may look like hex, is cut off by position."""
    match = _ROW.match(text)
    if not match:
        return None
    data, rest = bytes.fromhex(match[0]), text[match.end() :].strip()
    if len(rest) > 3 * len(data) + 2:  # prose that starts with a word such as "be"
        return None
    return data[:_ROW_WIDTH] if rest and text[match.end() : match.end() + 2] != "  " else data


def csv_cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def unescape(literal: str) -> bytes:
    """The inside of a C or Python string literal."""

    def character(match: re.Match[str]) -> str:
        code = match[1]
        if code[0] in "01234567":
            return chr(int(code, 8))
        return chr(int(code[1:], 16)) if len(code) == 3 else _NAMED.get(code, code)

    return _ESCAPE.sub(character, literal).encode("latin-1")
