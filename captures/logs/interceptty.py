"""interceptty: a byte a line, or up to ten through its nicedump filter. `<` goes to the device."""

import re

from captures.logs.log import Log
from captures.model import ADAPTER_CLOCK, Clock, Direction

_STAMP = r"(?:\[(\d\d:\d\d) (\d\d[.,]\d+)\] ?)?"
_BYTE = re.compile(rf"\s*{_STAMP}([<>])\s+0x([0-9a-f]{{2}})(?: \(.*\))?\s*$", re.IGNORECASE)
_NICE = re.compile(rf"\s*{_STAMP}([<>])\s+((?:[0-9a-f]{{2}} +){{1,10}})\|(?!.*\|\s*$)", re.IGNORECASE)


class Interceptty(Log):
    name = "interceptty"
    _run = b""

    @classmethod
    def recognises(cls, head: list[str]) -> bool:
        return 2 * sum(bool(_BYTE.match(line) or _NICE.match(line)) for line in head[:200]) > len(head[:200])

    @property
    def clock(self) -> Clock:
        return ADAPTER_CLOCK

    def parse(self, line: str) -> bool:
        match = _BYTE.match(line) or _NICE.match(line)
        if not match:
            return False
        direction = Direction.TX if match[3] == "<" else Direction.RX
        if direction != self.direction or match[1] or len(self._run) >= 4096:
            self.finish()
        if match[1]:
            self.take_stamp(f"{match[1]}:{match[2]}")
        self.direction = direction
        self._run += bytes.fromhex(match[4])
        return True

    def finish(self) -> None:
        self.emit(self._run)
        self._run = b""


LOG = Interceptty
