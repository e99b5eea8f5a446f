"""Docklight: `15.01.2026 10:00:00.100 [TX] - 11 03 ...`, with the user's comments mixed in."""

import re

from captures.logs.log import Log
from captures.logs.spelling import parse_hex
from captures.model import Direction


class Docklight(Log):
    name = "docklight"
    signature = re.compile(r"\d[:.]\d\d[:.]\d\d\S*(?: [AP]M)? \[(?:TX|RX|COM\d+)\] - ", re.IGNORECASE)
    _line = re.compile(r"\s*\[(\w+)\] -(.*)")
    _first_port = ""

    def parse(self, line: str) -> bool:
        text = self.take_stamp(line)
        if match := self._line.match(text):
            channel, text = match[1].upper(), match[2]
            self._first_port = self._first_port or channel
            sent = channel == "TX" or (channel == self._first_port and channel != "RX")
            self.direction = Direction.TX if sent else Direction.RX
        is_word = not match and text.strip().isalpha() and len(text.strip()) > 2  # a comment such as "feed"
        data = parse_hex(text) if self.direction and not is_word else None
        self.emit(data or b"")
        return data is not None


LOG = Docklight
