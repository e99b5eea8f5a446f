"""Python bytes literals, as print() and logging write them, with an optional time and direction."""

import re

from captures.logs.directions import split_direction
from captures.logs.log import Log
from captures.logs.spelling import unescape
from captures.model import Direction


class Literals(Log):
    name = "python"
    signature = re.compile(r"""\bb(['"]).*\\x[0-9a-f]{2}""", re.IGNORECASE)
    _literal = re.compile(r"""\bb(?:'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)")""")

    def parse(self, line: str) -> bool:
        literals = list(self._literal.finditer(line))
        if literals:
            # What follows a time tells it from a number, so a stand-in for the bytes stays.
            label = self.take_stamp(line[: literals[0].start()] + "b", anywhere=True)
            self.direction = split_direction(label)[0] or Direction.UNKNOWN
        else:
            self.take_stamp(line)
        for literal in literals:
            self.emit(unescape(literal[1] or literal[2] or ""))
        return bool(literals)


LOG = Literals
