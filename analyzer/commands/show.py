"""Print a recording's timeline, a line for each message."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import islice

from analyzer import render
from analyzer.commands import common
from analyzer.decoding import Decoding
from dissectors.core.message import Message

_BATCH = 256


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-V", dest="detail", action="store_true", help="with each message's fields")
    parser.add_argument("-x", dest="hex", action="store_true", help="with each message's bytes")
    parser.add_argument("--json", action="store_true", help="an object on each line")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_arguments(parser)
    parser.add_argument("-f", "--follow", action="store_true", help="wait for more at the end of the file")
    common.add_file_arguments(parser)


def _texts(decoding: Decoding, messages: Iterable[Message], detail: bool, with_hex: bool) -> Iterator[bytes]:
    line = render.timeline(colour=common.has_colour())
    for message in messages:
        text = line(message, decoding.origin_ns)
        if detail or with_hex:
            parts = [
                *(render.detail(message) if detail else ()),
                *(render.hex_dump(message.data) if with_hex else ()),
            ]
            text = "\n".join((text, *parts, ""))
        yield f"{text}\n".encode(errors="backslashreplace")


def print_messages(
    decoding: Decoding,
    messages: Iterable[Message],
    *,
    json: bool = False,
    detail: bool = False,
    hex: bool = False,
) -> None:
    output = sys.stdout.buffer
    lines = (
        map(render.json_lines(), map(render.record, messages))
        if json
        else _texts(decoding, messages, detail, hex)
    )
    if decoding.is_live or sys.stdout.isatty():
        for line in lines:
            output.write(line)
            output.flush()
    else:
        while batch := b"".join(islice(lines, _BATCH)):  # standard output may be unbuffered
            output.write(batch)


def run(arguments: argparse.Namespace) -> int:
    decoding = common.decoding_of(arguments)
    with (
        common.reading_progress(decoding)
        if sys.stdout.seekable() and not sys.stdout.isatty()
        else nullcontext()
    ):
        print_messages(decoding, decoding, json=arguments.json, detail=arguments.detail, hex=arguments.hex)
    return 0
