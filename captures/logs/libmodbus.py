"""libmodbus debug output and `mbpoll -v`: `[11][03]` was sent, `<11><03>` received, and `[10]:` is a value."""

import re

from captures.logs.log import Log
from captures.logs.spelling import parse_hex
from captures.model import Direction, LineSettings

_BYTES = re.compile(r"((?:\[[0-9A-F]{2}\]){2,})|((?:<[0-9A-F]{2}>)+)", re.IGNORECASE)
_OPENING = re.compile(r"at (\d+) bauds \(([NEO]), ([5-8]), ([12])\)")
_CHATTER = re.compile(r"\s*(?:Waiting for an? |\[\d+\]:|-- Polling)")


class Libmodbus(Log):
    name = "libmodbus"
    signature = re.compile(r"(?:\[[0-9A-F]{2}\]){4}|(?:<[0-9A-F]{2}>){4}", re.IGNORECASE)

    def parse(self, line: str) -> bool:
        text = self.take_stamp(line)
        if match := _OPENING.search(text):
            settings = LineSettings(int(match[1]) or None, int(match[3]), match[2], int(match[4]))
            if settings != self.settings:
                self.change_settings(settings)
            return True
        runs = _BYTES.findall(text)
        for sent, received in runs:
            self.direction = Direction.TX if sent else Direction.RX
            self.emit(parse_hex(sent or received) or b"")
        return bool(runs or _CHATTER.match(text))


LOG = Libmodbus
