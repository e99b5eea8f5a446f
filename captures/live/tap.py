"""Listens to a line and never writes to it: one port on a two-wire bus, or one for each direction."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial

from captures.live.source import Outlet, Record, Source
from captures.live.transport import Closed, Target, Transport
from captures.model import CaptureError, Chunk, Direction, Incident, LineSettings, Link, Medium, Notice

_REOPEN_S = 0.2


class Tap(Source):
    def __init__(self, targets: Sequence[Target], settings: LineSettings) -> None:
        self._targets = targets
        self._outlet: Outlet | None = None
        self.directions = [Direction.TX, Direction.RX] if len(targets) == 2 else [Direction.UNKNOWN]
        self.ports: list[Transport] = []
        with ExitStack() as opened:
            for target in targets:
                self.ports.append(target.connect(settings, passive=True))
                opened.callback(self.ports[-1].close)
            opened.pop_all()
        self.settings = self.ports[0].settings
        clock = max((port.link.clock for port in self.ports), key=lambda clock: clock.doubt_ns)
        self.name = " and ".join(target.text for target in targets)
        medium = Medium.SERIAL if len(targets) == 2 else targets[0].medium
        self.link = Link(self.name, medium, clock, self.settings)
        self._heard: Sequence[Chunk] = ()

    def set_line(self, settings: LineSettings) -> None:
        self.settings = settings
        for port in self.ports:
            port.set_line(settings)

    def start_with(self, heard: Sequence[Chunk]) -> None:
        """The present settings are those of the recording's start, and under them this has been heard."""
        self.link = replace(self.link, settings=self.settings)
        self._heard = [replace(chunk, link=self.link) for chunk in heard]

    def set_baud(self, link: Link | None, baud: int) -> None:
        if link in (None, self.link) and baud != self.settings.baud and self._outlet:
            with suppress(CaptureError):  # an unplugged port gets the rate when it returns
                self.set_line(replace(self.settings, baud=baud))
            self._outlet.take_now(Chunk(self.link, b"", notice=Notice(Incident.SETTINGS, "", self.settings)))

    def run(self, outlet: Outlet) -> None:
        self._outlet = outlet
        for chunk in self._heard:
            outlet.take(Record(chunk))
        for index in range(len(self.ports)):
            outlet.spawn(partial(self._listen, index, outlet))

    def _listen(self, index: int, outlet: Outlet) -> None:
        direction, stopping = self.directions[index], False
        while not stopping:
            stopping = outlet.stopping.is_set()  # one more read after that takes what is left
            try:
                if data := self.ports[index].read():
                    outlet.take_now(Chunk(self.link, data, direction=direction))
            except Closed:
                notice = Notice(Incident.UNPLUGGED, f"{self._targets[index].text} was unplugged")
                outlet.take_now(Chunk(self.link, b"", direction=direction, notice=notice))
                self.ports[index].close()
                if not self._reopen(index, outlet):
                    return

    def _reopen(self, index: int, outlet: Outlet) -> bool:
        target = self._targets[index]
        while not outlet.stopping.wait(_REOPEN_S):
            with suppress(CaptureError):
                self.ports[index] = target.connect(self.settings, passive=True)
                notice = Notice(Incident.GAP, f"{target.text} is back")
                outlet.take_now(Chunk(self.link, b"", direction=self.directions[index], notice=notice))
                return True
        return False

    def close(self) -> None:
        for port in self.ports:
            port.close()
