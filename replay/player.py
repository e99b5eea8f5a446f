"""Plays steps against a live device at their pace, and says of each what came of it."""

import threading
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

from captures.live.transport import Target, now_ns
from captures.model import MILLISECOND, Chunk, Direction, LineSettings, Medium
from dissectors.core.decoder import Decoder, Setup
from dissectors.core.pairing import elapsed
from dissectors.core.transactions import Transaction
from replay.compare import Comparison, Difference
from replay.host import LiveHost
from replay.plan import Script, Step, host_role
from replay.wire import Wire

_LEAST_WAIT_NS = 100 * MILLISECOND


@dataclass(frozen=True)
class Manner:
    allow_writes: bool = False
    speed: float | None = 1
    """None: as fast as the protocol allows."""
    rounds: int | None = 1
    """None: until stopped."""
    addresses: Mapping[int, int] = field(default_factory=dict)
    timeout_ns: int | None = None
    listen_ns: int = 1200 * MILLISECOND
    comparison: Comparison = field(default_factory=Comparison)

    def withholds(self, step: Step) -> str:
        return "" if self.allow_writes else step.hazard


class Result(NamedTuple):
    step: Step
    live: Transaction | None = None
    """None if the request was withheld."""
    differences: Sequence[Difference] = ()
    late_ns: int | None = None
    is_undecided: bool = False
    """The recording or the replay ended before the answer."""

    @property
    def verdict(self) -> str:
        if self.live is None or self.is_undecided:
            return "cannot tell" if self.is_undecided else "withheld"
        return "different" if self.differences else "same"


def live_setup(setup: Setup, steps: Sequence[Step]) -> Setup:
    """The protocols are known, so the first frame need not wait for detection."""
    names = {(step.carrier or step.request).protocol for step in steps}
    return replace(setup, forced=[protocol for protocol in setup.known if protocol.name in names])


def line_settings(steps: Sequence[Step], baud: int | None, character_format: str | None) -> LineSettings:
    """The user's, else the recording's, else the protocol's usual."""
    frame = steps[0].carrier or steps[0].request
    settings = frame.link.settings.with_format(character_format) if character_format else frame.link.settings
    return replace(settings, baud=baud or settings.baud or host_role(frame).pace.baud)


class Player:
    def __init__(self, script: Script, steps: Sequence[Step], manner: Manner) -> None:
        self._script, self.steps, self._manner = script, steps, manner
        self.stopping = threading.Event()
        self.own_requests = 0

    def play(
        self,
        target: Target,
        settings: LineSettings,
        setup: Setup,
        record: Callable[[Chunk], None] = lambda chunk: None,
        go_ahead: Callable[[Step], threading.Event] | None = None,
    ) -> Generator[Result, None, None]:
        """`go_ahead` is asked before each step, in place of the recorded pace."""
        if all(map(self._manner.withholds, self.steps)):
            yield from map(Result, self.steps)
            return
        decoder = Decoder(live_setup(setup, self.steps))

        def connect() -> Wire:
            return Wire(target.connect(settings), decoder, Direction.TX, record)

        host = LiveHost(self._script, connect, self._manner.addresses, self.stopping)
        try:
            if target.medium is Medium.SERIAL:
                host.listen_first(self._manner.listen_ns)
            for _ in count() if self._manner.rounds is None else range(self._manner.rounds):
                yield from self._round(host, go_ahead)
                if self.stopping.is_set():
                    break
        finally:
            host.close()
            self.own_requests = host.own_requests

    def _round(self, host: LiveHost, go_ahead: Callable[[Step], threading.Event] | None) -> Iterator[Result]:
        """Deadlines count from the first picked step, so lateness does not add up. Set-up does not wait."""
        origin: tuple[int, int] | None = None
        for step, following in zip(self.steps, (*self.steps[1:], None), strict=True):
            if self.stopping.is_set():
                return
            if self._manner.withholds(step):
                yield Result(step)
                continue
            deadline_ns, speed = None, None if go_ahead or step.is_set_up else self._manner.speed
            if speed and step.request.time_ns is not None:
                origin = origin or (step.request.time_ns, now_ns())
                deadline_ns = origin[1] + round((step.request.time_ns - origin[0]) / speed)
            if host.baud_changed:  # the device falls back unless the change is confirmed at once
                host.idle(lambda: True, now_ns())
            elif go_ahead:
                host.idle(go_ahead(step).is_set)
            else:
                host.idle(lambda: False, deadline_ns or now_ns())
            if self.stopping.is_set():
                return
            live = host.ask(step, self._timeout_ns(host, step, following))
            late_ns = None if deadline_ns is None else max(0, host.sent_ns - deadline_ns)
            if self._script.is_cut_off(step) or (self.stopping.is_set() and not live.response):
                yield Result(step, live, (), late_ns, is_undecided=True)
            else:
                yield Result(step, live, self._manner.comparison(step, live), late_ns)

    def _timeout_ns(self, host: LiveHost, step: Step, following: Step | None) -> int:
        route, request = host.route(step.request, step.carrier), step.request
        if not step.responses and not (request.expects_response and request.valid):
            return route.role.pause_ns(request)
        if self._manner.timeout_ns:
            return self._manner.timeout_ns
        usual_ns = route.outermost.pace.timeout_ns
        if step.responses:
            return max(usual_ns, 3 * (step.responses[0].response_time_ns or 0))
        waited_ns = elapsed(request, following.request) if following else None
        return usual_ns if waited_ns is None else max(_LEAST_WAIT_NS, min(usual_ns, waited_ns))
