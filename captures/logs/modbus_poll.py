"""Modbus Poll's traffic window, in its two styles. The number is a counter, not data."""

import re

from captures.logs.log import Log
from captures.logs.spelling import parse_hex
from captures.model import Direction


class ModbusPoll(Log):
    name = "modbus-poll"
    signature = re.compile(r"\b\d{3,}-([TR]x):|\b([TR]x):\d{3,}-", re.IGNORECASE)

    def parse(self, line: str) -> bool:
        text = self.take_stamp(line)
        match = self.signature.search(text)
        if not match:
            return False
        self.direction = Direction[(match[1] or match[2]).upper()]
        data = parse_hex(self.take_stamp(text[match.end() :]))
        self.emit(data or b"")
        return data is not None


LOG = ModbusPoll
