"""minimalmodbus in debug mode: the hex in round brackets, or in newer versions before the byte count."""

import re

from captures.logs.log import Log
from captures.logs.spelling import parse_hex
from captures.model import Direction

_RUN = r"[0-9A-F]{2}(?: [0-9A-F]{2})*"
_HEX = re.compile(rf"['\"] \(({_RUN})\)|: ({_RUN}) \(\d+ bytes\)", re.IGNORECASE)


class MinimalModbus(Log):
    name = "minimalmodbus"
    signature = re.compile(r"(Will write to instrument|Writing to instrument)|Response from instrument", re.I)

    def parse(self, line: str) -> bool:
        text = self.take_stamp(line)
        label = self.signature.search(text)
        if label and (found := _HEX.findall(text)):
            self.direction = Direction.TX if label[1] else Direction.RX
            self.emit(parse_hex("".join(found[-1])) or b"")
        return label is not None or "minimalmodbus" in text.lower()


LOG = MinimalModbus
