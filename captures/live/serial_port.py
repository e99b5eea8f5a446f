"""A serial port or a pyserial URL."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import serial

from captures.live.transport import POLL_S, Closed, Transport
from captures.model import ADAPTER_CLOCK, MILLISECOND, CaptureError, Clock, LineSettings, Link

DEFAULT_BAUD = 9600
LOW_LATENCY_CLOCK = Clock("either", 5 * MILLISECOND)
"""The adapter's 1 ms, and the time until the reading thread runs."""
REMOTE_CLOCK = Clock("either", 50 * MILLISECOND)
_WRITE_TIMEOUT_S = 10


def _cause(error: Exception) -> str:
    number = error.args[0] if error.args and isinstance(error.args[0], int) else None
    if "lock" in str(error):
        return "another program has it open"
    if number == 13:
        return "permission denied; on Linux, join the group that owns it, usually dialout"
    return os.strerror(number) if number else str(error)


class SerialPort(Transport):
    def __init__(self, name: str, settings: LineSettings, *, passive: bool) -> None:
        self._name = name
        self._is_pty = re.fullmatch(r"/dev/(pts/|ttys)\d+", os.path.realpath(name)) is not None
        has_no_rate = self._is_pty or name.startswith(("socket://", "loop://"))
        self.settings = settings if settings.baud or has_no_rate else replace(settings, baud=DEFAULT_BAUD)
        try:
            self._port: Any = serial.serial_for_url(name, do_not_open=True, timeout=POLL_S, exclusive=True)
            self._port.apply_settings(self._as_pyserial(self.settings) | {"xonxoff": False, "rtscts": False})
            if not name.startswith("rfc2217://"):  # which has no such thing
                self._port.write_timeout = _WRITE_TIMEOUT_S
            if passive:
                self._port.rts = self._port.dtr = False
            self._port.open()
        except Exception as error:  # besides its own, pyserial lets ValueError and termios.error through
            raise CaptureError(f"cannot open {name}: {_cause(error)}") from None
        self.link = Link(name, clock=self._best_clock(), settings=self.settings)

    def _as_pyserial(self, settings: LineSettings) -> dict[str, Any]:
        """A pseudo-terminal refuses parity, and needs none."""
        form = LineSettings() if self._is_pty else settings
        baud = settings.baud or DEFAULT_BAUD
        return {
            "baudrate": baud,
            "bytesize": form.data_bits,
            "parity": form.parity,
            "stopbits": form.stop_bits,
        }

    def _best_clock(self) -> Clock:
        """Many drivers accept the low-latency flag and ignore it, so only the adapter's own timer is believed."""
        if "://" in self._name:
            return REMOTE_CLOCK
        with suppress(AttributeError, NotImplementedError, ValueError, OSError):
            self._port.set_low_latency_mode(True)
            timer = Path("/sys/bus/usb-serial/devices", Path(self._name).resolve().name, "latency_timer")
            if int(timer.read_text()) <= 1:
                return LOW_LATENCY_CLOCK
        return ADAPTER_CLOCK

    def read(self) -> bytes:
        data = b""
        try:
            data = self._port.read(self._port.in_waiting or 1)
            # socket:// says only whether anything is waiting, not how much.
            while data and len(data) < 4096 and (waiting := self._port.in_waiting):
                data += self._port.read(waiting)
        except (OSError, TypeError) as error:  # TypeError: closed by another thread
            if not data:
                raise Closed(f"{self._name} is gone: {_cause(error)}") from None
        return data

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise Closed(f"cannot write to {self._name}: {_cause(error)}") from None

    def set_line(self, settings: LineSettings) -> None:
        try:
            self._port.flush()
            self._port.apply_settings(self._as_pyserial(settings))
        except Exception as error:
            raise CaptureError(f"cannot set {self._name} to {settings}: {_cause(error)}") from None
        self.settings = settings

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


def adapters() -> list[tuple[str, str]]:
    """Each port's name and description."""
    from serial.tools.list_ports import comports

    return [
        (port.device, " ".join(part for part in (port.description, port.hwid) if part != "n/a"))
        for port in sorted(comports())
    ]
