"""jpnevulator with --timing-print: a line with the time and, given two ports, the port; then rows of hex."""

import re

from captures.logs.log import Log
from captures.logs.spelling import dump_row
from captures.model import Direction


class Jpnevulator(Log):
    name = "jpnevulator"
    signature = re.compile(r"^\s*\d{4}-\d\d-\d\d \d\d:\d\d:\d\d[.,]\d{6}:(?: (?![0-9A-Fa-f]+\s*$)(\S+))?\s*$")
    _first_port = ""

    def parse(self, line: str) -> bool:
        if header := self.signature.match(line):
            self.take_stamp(line)
            if port := header[1]:
                self._first_port = self._first_port or port
                self.direction = Direction.TX if port == self._first_port else Direction.RX
            return True
        row = dump_row(re.sub(r"^[0-9A-Fa-f]{8}\s", "", line))  # --byte-count puts an offset first
        self.emit(row or b"")
        return row is not None


LOG = Jpnevulator
