"""Frames from a network interface, through scapy."""

import logging
import sys
from typing import Any

from captures.layers.network import ETHERNET
from captures.live.source import Outlet, Record, Source
from captures.live.transport import POLL_S, now_ns
from captures.model import NETWORK_CLOCK, SECOND, CaptureError, Chunk, Link

_KERNEL_BUFFER = 1 << 24
_PRIVILEGE = {
    "linux": "run it with sudo, or pipe in: sudo tcpdump -U -i {0} -w - | fieldtap -",
    "darwin": "run it with sudo, or install Wireshark's ChmodBPF",
    "win32": "install Npcap from https://npcap.com, and run as administrator if it was set up to ask for that",
}


def _scapy() -> Any:
    logging.getLogger("scapy").setLevel(logging.CRITICAL)
    import scapy.arch
    import scapy.layers.inet
    import scapy.layers.inet6

    return scapy.config.conf


def interfaces() -> list[tuple[str, str]]:
    """Each interface's name and description."""
    return [
        (each.name, " ".join(filter(None, (each.description != each.name and each.description, each.ip))))
        for each in _scapy().ifaces.values()
    ]


class Sniffer(Source):
    def __init__(self, interface: str, capture_filter: str | None) -> None:
        conf, self.name = _scapy(), interface
        conf.bufsize = _KERNEL_BUFFER
        self._link = Link(interface, clock=NETWORK_CLOCK)
        # Linux shows a loopback packet as it leaves and as it arrives. L2socket leaves out those that leave.
        kind = conf.L2socket if sys.platform == "linux" and interface == conf.loopback_name else conf.L2listen
        try:
            self._socket = kind(iface=interface, filter=capture_filter)
        except Exception as error:  # scapy has several kinds, which differ by system
            if isinstance(error, PermissionError | RuntimeError) or "ermission" in str(error):
                advice = _PRIVILEGE.get(sys.platform, "run it as root").format(interface)
                raise CaptureError(f"no permission to capture on {interface}: {advice}") from None
            raise CaptureError(f"cannot capture on {interface}: {error}") from None
        self._link_types = conf.l2types.layer2num

    def run(self, outlet: Outlet) -> None:
        deadline_ns = None
        while deadline_ns is None or now_ns() < deadline_ns:
            if deadline_ns is None and outlet.stopping.is_set():
                deadline_ns = now_ns() + SECOND // 5  # for what the kernel still holds
            try:
                layer, frame, seconds = (
                    self._socket.recv_raw() if self._socket.select([self._socket], POLL_S) else [None] * 3
                )
            except OSError as error:
                raise CaptureError(f"cannot read {self.name}: {error.strerror}") from None
            if frame:
                time_ns = round(seconds * SECOND) if seconds else now_ns()
                outlet.take(Record(Chunk(self._link, frame, time_ns), self._link_types.get(layer, ETHERNET)))

    def close(self) -> None:
        self._socket.close()
