"""RFC 2217: a serial line inside Telnet. Commands are taken out, and those that set the line become notices."""

import re
from dataclasses import replace

from captures.model import Chunk, Incident, LineSettings, Notice

_OPENING = re.compile(rb"\xff[\xfb-\xfe][\0\1\3\x2c](?:\xff[\xfa-\xfe]|\Z)|\xff\xfa\x2c")
_COMMAND = re.compile(
    rb"\xff(?:\xfa((?:[^\xff]|\xff\xff){0,512})\xff\xf0|[\xfb-\xfe].|[^\xfa-\xfe])", re.DOTALL
)
_LONGEST_COMMAND = 1030
_COM_PORT = 0x2C
_PARITIES = dict(enumerate("NOEMS", 1))
_STOP_BITS = {1: 1.0, 2: 2.0, 3: 1.5}


class Telnet:
    """One direction of a connection."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._settings = LineSettings()

    @staticmethod
    def opens(first_bytes: bytes) -> bool:
        return _OPENING.match(first_bytes) is not None

    def unwrap(self, chunk: Chunk) -> list[Chunk]:
        data, self._unfinished = self._unfinished + chunk.data, b""
        payload, start, before = bytearray(), 0, self._settings
        while (mark := data.find(0xFF, start)) >= 0:
            payload += data[start:mark]
            if command := _COMMAND.match(data, mark):
                start = command.end()
                if command[0] == b"\xff\xff":
                    payload.append(0xFF)
                elif command[1]:
                    self._set(command[1].replace(b"\xff\xff", b"\xff"))
            elif len(data) - mark < _LONGEST_COMMAND:
                self._unfinished, start = data[mark:], len(data)
            else:
                payload.append(0xFF)
                start = mark + 1
        chunks = [replace(chunk, data=bytes(payload + data[start:]))]
        if self._settings != before:
            chunks.insert(0, replace(chunk, data=b"", notice=Notice(Incident.SETTINGS, "", self._settings)))
        return chunks

    def _set(self, command: bytes) -> None:
        """Only the client's commands (1 to 4) count; zero asks for the present setting."""
        value = int.from_bytes(command[2:6])
        if command[0] != _COM_PORT or not value:
            return
        match command[1]:
            case 1:
                self._settings = replace(self._settings, baud=value)
            case 2 if 5 <= value <= 8:
                self._settings = replace(self._settings, data_bits=value)
            case 3 if value in _PARITIES:
                self._settings = replace(self._settings, parity=_PARITIES[value])
            case 4 if value in _STOP_BITS:
                self._settings = replace(self._settings, stop_bits=_STOP_BITS[value])
