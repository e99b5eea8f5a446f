"""ESPHome's UART debugger: `>>>` was sent and `<<<` received. Other components repeat the same bytes."""

import re

from captures.logs.log import Log
from captures.logs.spelling import parse_hex, unescape
from captures.model import Direction

_ANY_COMPONENT = re.compile(r"\[[A-Z]{1,2}\]\[[\w.]+:\d+\]", re.IGNORECASE)


class Esphome(Log):
    name = "esphome"
    signature = re.compile(r"\[uart_debug:\d+\](?:\[\w+\])?: (?:\w+ )?(>>>|<<<) ", re.IGNORECASE)

    def parse(self, line: str) -> bool:
        text = self.take_stamp(line)
        match = self.signature.search(text)
        if not match:
            return _ANY_COMPONENT.search(text) is not None
        self.direction = Direction.TX if match[1] == ">>>" else Direction.RX
        spelled = text[match.end() :].strip()
        data = unescape(spelled[1:-1]) if spelled.startswith('"') else parse_hex(spelled)
        self.emit(data or b"")
        return data is not None


LOG = Esphome
