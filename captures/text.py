"""Text as people really save it: any usual encoding, line ending and colouring."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import BinaryIO

MAX_LINE = 1 << 24

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile(r"(?:\x1b|\\033)\[[0-9;?]*[A-Za-z]|[\0\x1a\ufeff\u200b-\u200f\u2060]")
_CONTROLS = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")
_NOT_WESTERN = re.compile("(?:\ufffd[^ ,;\n\ufffd]?){3}")
_DASHES = str.maketrans("\u2010\u2011\u2013\u2014\u2212\u2018\u2019\u201c\u201d", "-----''\"\"")


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("fieldtap.cp1252", _as_windows_text)


def encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:512:2], head[1:512:2]
    if len(odd) >= 4:
        if odd.count(0) > 0.8 * len(odd) and 0 not in even:
            return "utf-16-le"
        if even.count(0) > 0.8 * len(even) and 0 not in odd:
            return "utf-16-be"
    return "utf-8"


def decode(data: bytes) -> str:
    """Bytes that are not UTF-8 are read in the Western Windows code page."""
    return data.decode(encoding_of(data), "fieldtap.cp1252")


def is_text(head: bytes) -> bool:
    text = decode(head[:4096]).rstrip("\0")
    return len(_CONTROLS.findall(text)) <= len(text) // 200


def tidy(line: str) -> str:
    """The line without colour codes, its ending, and the look-alikes that word processors put in."""
    if not line.isascii():
        line = unicodedata.normalize("NFKC", line).translate(_DASHES)
    return _INVISIBLE.sub("", line).rstrip("\r\n")


def tidy_document(content: bytes) -> str:
    """A whole small file. Unlike `tidy`, this keeps characters such as ³ and µ, which may be part of a unit."""
    if encoding_of(content) == "utf-8" and _NOT_WESTERN.search(content.decode(errors="replace")):
        raise ValueError("it is in a code page that cannot be told for sure; save it as UTF-8")
    text = decode(content).replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return _INVISIBLE.sub("", text).translate(_DASHES)


def lines(stream: BinaryIO, encoding: str) -> Iterator[str]:
    text = io.TextIOWrapper(stream, encoding, "fieldtap.cp1252")
    while line := text.readline(MAX_LINE):
        yield tidy(line)


def text_column(data: bytes) -> str:
    """As a hex dump shows the bytes beside their digits."""
    return "".join([chr(byte) if 32 <= byte < 127 else "." for byte in data])
