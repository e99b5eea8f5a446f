"""Writes what was decoded to files. The name's ending chooses the format."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from analyzer import render
from analyzer.errors import UsageError
from analyzer.tables import frames, make_table, text
from analyzer.tables.table import Column, Selects, selected
from captures.files.pcapng_writer import PcapngWriter
from captures.model import Chunk, Incident
from dissectors.core.message import REQUEST, Frame, Message

_TABLE_WRITERS = {
    ".csv": text.write_csv,
    ".jsonl": text.write_json_lines,
    ".ndjson": text.write_json_lines,
    ".parquet": frames.write_parquet,
}
PCAPNG = ".pcapng"
_CLIENT_PORT = 49152


@contextmanager
def whole_or_not_at_all(path: Path) -> Iterator[BinaryIO]:
    """The file appears, or replaces an older one, only once it is complete."""
    is_special = path.exists() and not path.is_file()
    partial = path if is_special else path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        if not is_special:
            partial.replace(path)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if not is_special and partial.exists():
            partial.unlink()


def ending_of(path: Path) -> str:
    if (ending := path.suffix.lower()) not in (*_TABLE_WRITERS, PCAPNG):
        raise UsageError(
            f"the format of {path} is not known: end its name in .csv, .jsonl, .parquet or .pcapng"
        )
    return ending


def write_table(
    path: Path,
    messages: Iterable[Message],
    selects: Selects = None,
    name: str = "messages",
    fields: Sequence[str] = (),
    constants: Mapping[str, str] | None = None,
) -> None:
    """`constants` are further columns with the same text in every row."""
    write, table, extra = _TABLE_WRITERS[ending_of(path)], make_table(name, fields), dict(constants or {})
    with whole_or_not_at_all(path) as file:
        if write is text.write_json_lines and name == "messages" and not fields:  # JSON can nest every field
            records = map(render.record, selected(messages, selects))
            file.writelines(
                map(render.json_lines(), (each | extra for each in records) if extra else records)
            )
            return
        rows = table.rows(messages, selects)
        if extra:
            table = table._replace(columns={**table.columns, **dict.fromkeys(extra, Column("category"))})
            rows = ((*row, *extra.values()) for row in rows)
        write(table, rows, file)


def write_chunks(path: Path, chunks: Iterable[Chunk]) -> None:
    with whole_or_not_at_all(path) as file:
        writer = PcapngWriter(file)
        for chunk in chunks:
            if chunk.data or chunk.notice:
                writer.write(chunk)


def chunks_of(messages: Iterable[Message]) -> Iterator[Chunk]:
    """Each message's share of the chunks that it came in. One that was carried is in its carriers."""
    for message in messages:
        if message.carrier is None and (
            message.data or (message.first.notice and message.first.notice.incident is not Incident.CLOSED)
        ):
            yield replace(message.first, data=message.data, comment=message.comment)


def write_for_wireshark(path: Path, messages: Iterable[Message]) -> None:
    with whole_or_not_at_all(path) as file:
        writer = PcapngWriter(file)
        for message in messages:
            if message.carrier is not None or not message.data:
                continue
            remarks = [message.comment, message.summary, *map(render.finding_text, message.findings)]
            chunk = replace(
                message.first, data=message.data, notice=None, comment="\n".join(filter(None, remarks))
            )
            if not isinstance(message, Frame) or not message.wireshark:
                writer.write_pdu(chunk, "data")
                continue
            dissector, port = message.wireshark
            # Wireshark tells requests from responses by the server's port.
            ports = (_CLIENT_PORT, port) if message.kind is REQUEST else (port, _CLIENT_PORT)
            writer.write_pdu(chunk, dissector, ports if port else None)


def write_files(folder: Path, messages: Iterable[Message]) -> Iterator[tuple[Path, str]]:
    """The files that were transferred, named after the message that completes each."""
    for message in messages:
        for name, data, remark in message.files:
            path = folder / f"{message.number}-{Path(name).name}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise UsageError(f"cannot make the folder {folder}: {error.strerror}") from None
            with whole_or_not_at_all(path) as file:
                file.write(data)
            yield path, remark
