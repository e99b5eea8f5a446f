"""pyserial's spy:// handler: seconds since opening, a label, an offset, and a row of hex."""

import re

from captures.logs.log import Log
from captures.logs.spelling import dump_row
from captures.model import Direction


class Spy(Log):
    name = "spy"
    signature = re.compile(r"^\s*\d{6}[.,]\d{3} (?:TX|RX) +[0-9A-F]{4}  ", re.IGNORECASE)
    _line = re.compile(
        r" *(?:(TX|RX) +(?:[0-9A-F]{4} (.*)|<empty>)|(?:Q-[RT]X|RTS|DTR|BRK|CTS|DSR|RI|CD)\b)", re.I
    )

    def parse(self, line: str) -> bool:
        match = self._line.match(self.take_stamp(line))
        if match and match[2]:
            self.direction = Direction[match[1].upper()]
            row = dump_row(match[2])
            self.emit(row or b"")
            return row is not None
        return match is not None


LOG = Spy
