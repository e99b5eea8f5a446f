"""What a live source is to the recorder."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol

from captures.model import Chunk, Link


class Record(NamedTuple):
    chunk: Chunk
    link_type: int | None = None
    """Of a whole network frame, which is stored as it is and unwrapped only for decoding."""


class Outlet(Protocol):
    stopping: threading.Event

    def take(self, record: Record) -> None: ...

    def take_now(self, chunk: Chunk) -> None:
        """Stamps the chunk, so that those of several sources stay in the order of their times."""

    def spawn(self, work: Callable[[], None]) -> None:
        """Runs in a thread of its own. What it raises ends the capture."""


class Source(ABC):
    """It is open once it exists."""

    name: str

    @abstractmethod
    def run(self, outlet: Outlet) -> None:
        """Until the outlet is stopping."""

    def set_baud(self, link: Link | None, baud: int) -> None:
        """That link, or with None every link, changes its rate."""
        return

    def close(self) -> None:
        return


class Playback(Source):
    """A pipe or a growing file. Its reads cannot be interrupted, so its thread is not waited for."""

    def __init__(self, name: str, chunks: Iterable[Chunk]) -> None:
        self.name, self._chunks = name, chunks

    def run(self, outlet: Outlet) -> None:
        failures: list[Exception] = []

        def pump(chunks: Iterator[Chunk]) -> None:
            try:
                for chunk in chunks:
                    if outlet.stopping.is_set():
                        return
                    outlet.take(Record(chunk))
            except Exception as error:
                failures.append(error)

        thread = threading.Thread(target=pump, args=[iter(self._chunks)], daemon=True)
        thread.start()
        while thread.is_alive() and not outlet.stopping.is_set():
            thread.join(0.05)
        if failures:
            raise failures[0]
