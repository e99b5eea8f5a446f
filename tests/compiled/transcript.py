"""Prints all that can be asked of each message, so that two builds can be compared.

python -m tests.compiled.transcript TARGET COUNT     so many mutations of a fuzzing target's seeds
python -m tests.compiled.transcript TARGET FOLDER    each file below the folder
"""

import pickle
import sys
from pathlib import Path

from analyzer import render
from dissectors import Frame
from tests.fuzz.targets import TARGETS, mutations


def _answer(ask):
    """A summary and the values hide a failure, and a type that only one build rejects is such a failure."""
    try:
        return ask()
    except Exception as error:
        return type(error).__name__


def _about(message):
    yield render.record(message), render.line(message, 0), message.values, message.files, message.next_baud
    yield [(node.text, node.start, node.end, node.value) for _, node in message.tree().walk()]
    yield [getattr(check, "id", None) or (check.rule.id, *check[1:]) for check in message.checks]
    if isinstance(message, Frame):
        asks = message.describe, lambda: list(message.read_values()), lambda: message.refusal
        yield list(map(_answer, asks))


def write(messages):
    for message in (*messages, *pickle.loads(pickle.dumps(messages))[:50]):
        print(ascii(list(_about(message))))


if __name__ == "__main__":
    name, which = sys.argv[1:]
    files = () if which.isdigit() else filter(Path.is_file, sorted(Path(which).rglob("*")))
    for data in mutations(name, int(which)) if which.isdigit() else map(Path.read_bytes, files):
        TARGETS[name][0](data, write)
