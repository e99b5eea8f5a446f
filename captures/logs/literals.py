"""Python bytes literals, as print() and logging write them, with an optional time and direction."""

import re

from captures.logs.log import Log
from captures.logs.plain import split_direction
from captures.logs.spelling import unescape
from captures.model import Direction


class Literals(Log):
    name = "python"
    signature = re.compile(r"""\bb(['"]).*\\x[0-9a-f]{2}""", re.IGNORECASE)
    _literal = re.compile(r"""\bb(?:'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)")""")

    def parse(self, line: str) -> bool:
        text = self.take_stamp(line)
        literals = list(self._literal.finditer(text))
        if literals:
            self.direction = split_direction(text[: literals[0].start()])[0] or Direction.UNKNOWN
        for literal in literals:
            self.emit(unescape(literal[1] or literal[2] or ""))
        return bool(literals)


LOG = Literals
