"""The file of a live capture, or a ring of them. It holds whole blocks only, even when the disk fills up."""

import io
import re
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from captures.files.pcapng_writer import PcapngWriter
from captures.live.source import Record
from captures.model import CaptureError, Chunk, Incident, Link


class Ring(NamedTuple):
    size: int
    """Of each file."""
    files: int | None = None
    """How many are kept; all, if None."""


class CaptureFiles:
    def __init__(self, path: Path, ring: Ring | None = None, *, overwrite: bool = False) -> None:
        self._path, self._ring, self._mode = path, ring, "wb" if overwrite else "xb"
        self.paths: deque[Path] = deque()
        self._started = 0
        self._settings: dict[Link, Chunk] = {}
        """Each link's latest change, with which a new file starts."""
        if ring:
            self._clear_older_ring(overwrite)
        self._start()

    def _clear_older_ring(self, overwrite: bool) -> None:
        """Its files would otherwise pass for a part of this one."""
        pattern = re.compile(rf"{re.escape(self._path.stem)}-\d{{5,}}{re.escape(self._path.suffix)}")
        for path in sorted(self._path.parent.glob("*")):
            if pattern.fullmatch(path.name):
                if not overwrite:
                    raise CaptureError(f"{path} exists; --force overwrites it")
                path.unlink()

    def _start(self) -> None:
        self._started += 1
        path = self._path.with_stem(f"{self._path.stem}-{self._started:05}") if self._ring else self._path
        try:
            self._file = io.FileIO(path, "wb" if path.exists() and not path.is_file() else self._mode)
        except FileExistsError:
            raise CaptureError(f"{path} exists; --force overwrites it") from None
        except OSError as error:
            raise CaptureError(f"cannot write {path}: {error.strerror}") from None
        self.paths.append(path)
        self._pending, self._whole = io.BytesIO(), 0
        self._writer = PcapngWriter(self._pending)
        for chunk in self._settings.values():
            self._writer.write(chunk)
        self.flush()
        while self._ring and self._ring.files and len(self.paths) > self._ring.files:
            with suppress(OSError):  # it may have been collected already, or be open in a viewer
                self.paths.popleft().unlink()

    def write(self, record: Record) -> None:
        chunk, link_type = record
        if self._ring and self._writer.size >= self._ring.size:
            self.close()
            self._start()
        if link_type is None:
            self._writer.write(chunk)
        else:
            self._writer.write_frame(chunk, link_type)
        if chunk.notice and chunk.notice.incident is Incident.SETTINGS:
            self._settings[chunk.link] = chunk

    def flush(self) -> None:
        """Hands what was written to the system, where it outlives this process."""
        data = memoryview(self._pending.getvalue())
        self._pending.seek(0)
        self._pending.truncate()
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            with suppress(OSError), self._file:
                self._file.truncate(self._whole)
            raise CaptureError(
                f"cannot write {self.paths[-1]}: {error.strerror}; what came before is in it and readable"
            ) from None
        self._whole = self._writer.size

    def close(self) -> None:
        if not self._file.closed:
            self.flush()
            self._file.close()
