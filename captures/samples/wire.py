"""Builds telegrams for the samples and the tests. It shares nothing with the dissectors, not even a CRC."""

import struct
from functools import reduce
from typing import Literal

Order = Literal["big", "little"]


def _reflected_crc(data: bytes) -> int:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


def _ccitt_crc(data: bytes, crc: int) -> int:
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
    return crc


def words(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}H", *numbers)


def rtu(unit: int, function: int, data: bytes = b"") -> bytes:
    body = bytes([unit, function]) + data
    return body + _reflected_crc(body).to_bytes(2, "little")


def mbap(transaction: int, unit: int, function: int, data: bytes = b"") -> bytes:
    return words(transaction, 0, len(data) + 2) + bytes([unit, function]) + data


def counted(data: bytes) -> bytes:
    return bytes([len(data)]) + data


def apdu(data_class: int, code: int, *data: int) -> bytes:
    return bytes([data_class, code << 6 | len(data), *data])


def genibus(start: int, to: int, sender: int, *apdus: bytes) -> bytes:
    body = counted(bytes([to, sender]) + b"".join(apdus))
    return bytes([start]) + body + words(_ccitt_crc(body, 0xFFFF) ^ 0xFFFF)


def rbp(to: int, sender: int, command: int, data: bytes = b"") -> bytes:
    body = bytes([to, sender, command]) + data
    body += words(_ccitt_crc(body, 0))
    return b"\r" + b"".join(bytes([0x5E, b + 64] if b in b"\n\r\x11\x13\x5e" else [b]) for b in body) + b"\n"


def _udp_checksum(data: bytes) -> int:
    total = sum(int.from_bytes(data[at : at + 2].ljust(2, b"\0")) for at in range(0, len(data), 2))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF


def gencp(flags: int, command: int, request_id: int, data: bytes = b"", channel: int = 0) -> bytes:
    header = words(channel, flags, command, len(data), request_id)
    return b"\1\0" + words(_udp_checksum(header), _udp_checksum(header + data)) + header + data


def gencp_read(request_id: int, address: int, size: int, flags: int = 0x4000) -> bytes:
    return gencp(flags, 0x800, request_id, address.to_bytes(8) + words(0, size))


def gencp_write(request_id: int, address: int, data: bytes) -> bytes:
    return gencp(0x4000, 0x802, request_id, address.to_bytes(8) + data)


def hsi(name: str, *data: int, order: Order = "little") -> bytes:
    size, sender = len(data) + 1, 0x4B31 if name.islower() else 0
    body = [int.from_bytes(name.encode()), size & 0xFFFF, size >> 16, sender, 0, *data]
    return b"".join(word.to_bytes(2, order) for word in (*body, sum(body) & 0xFFFF))


def flexstring(text: str, order: Order = "big") -> bytes:
    return len(text).to_bytes(2, order) + text.encode("iso8859-15")


def cola2(
    session: int, request_id: int, command: bytes, sockets: tuple[int, ...] = (), back: bool = False
) -> bytes:
    body = (
        struct.pack(f">BB{len(sockets)}IIH", 0, back << 7 | len(sockets), *sockets, session, request_id)
        + command
    )
    return b"\2\2\2\2" + len(body).to_bytes(4) + body


def colab(body: bytes) -> bytes:
    return b"\2\2\2\2" + len(body).to_bytes(4) + body + bytes([reduce(int.__xor__, body)])


def scan(code: int, mac: bytes, request_id: int, data: bytes = b"", broadcast: bool = False) -> bytes:
    return struct.pack(">BBH6sIBB", code, broadcast, len(data), mac, request_id, 1, 0) + data


def device_info(name: str, serial: str, address: bytes, little_endian: bool = False) -> bytes:
    texts = b"".join(map(flexstring, ("", "", "", serial, name.upper(), "V1.4", "1000001")))
    identity = words(1) + flexstring(name) + words(1, 4, 0, 0, 7) + b"R\3" + words(0) + texts
    return identity + bytes([little_endian | 2]) + words(0, 0, 1) + b"EIPa" + words(4) + address + words(0)


def csb(address: int, function: bytes, data: bytes = b"", order: Order = "big") -> bytes:
    body = bytes([address]) + function + data
    return body + _reflected_crc(body).to_bytes(2, order)


def csb_exchange(
    address: int, counter: int = 0, payload: bytes = b"", flags: int = 1, order: Order = "big"
) -> bytes:
    rest = bytes([counter]) + words(len(payload) + 8) + payload if payload else words(7)
    return csb(address, b"C", bytes([flags]) + rest, order)
