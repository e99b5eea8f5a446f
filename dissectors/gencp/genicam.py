"""The device's GenICam file: unpacked, and its plain register nodes read as items.

A node is plain if its address is constant. One that is computed or indexed is left out rather than guessed.
"""

import struct
import zlib
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING

from dissectors.core.item import NUMBERS, Item
from dissectors.core.profile import Profile, ProfileError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

LARGEST_FILE = 1 << 26
_LOCAL_HEADER = struct.Struct("<4s4xH8xI4xHH")
_REGISTERS = ("IntReg", "MaskedIntReg", "FloatReg", "StringReg", "Register", "StructReg")
_ACCESS = {"RO": "r", "WO": "w"}


def unzip(archive: bytes) -> bytes:
    """The one file of a zip. zipfile refuses Basler's, whose extra field is not in the usual form."""
    try:
        magic, method, packed_size, name_size, extra_size = _LOCAL_HEADER.unpack_from(archive)
        packed = archive[_LOCAL_HEADER.size + name_size + extra_size :]
        if magic != b"PK\3\4" or method not in (0, 8):
            raise ValueError("it is not a stored or deflated zip")
        if method == 0:
            return packed[:packed_size]
        inflater = zlib.decompressobj(-15)
        content = inflater.decompress(packed, LARGEST_FILE)
    except (struct.error, zlib.error) as error:
        raise ValueError(f"its zip is damaged: {error}") from None
    if not inflater.eof:
        raise ValueError(f"its zip is cut short or holds more than {LARGEST_FILE >> 20} MiB")
    return content


def read_registers(xml: str) -> dict[Hashable, Item]:
    from xml.etree import ElementTree

    if "<!ENTITY" in xml:
        raise ValueError("line 1: a GenICam file declares no entities")
    try:
        root = ElementTree.fromstring(xml.lstrip("\ufeff").rstrip("\0"))
    except ElementTree.ParseError as error:
        raise ValueError(f"line {error.position[0]}: {str(error).partition(': line')[0]}") from None
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
    return _Description(root).registers()


def read_genicam_profile(text: str, file: str) -> Profile | None:
    if "<RegisterDescription" not in text[:10_000]:
        return None
    try:
        return Profile(file, "gencp", {"register": read_registers(text)})
    except ValueError as error:
        raise ProfileError(f"{file}:{str(error).removeprefix('line ')}") from None


def _number(text: str | None) -> int:
    text = (text or "").strip()
    return int(text, 16 if "x" in text.lower() else 10)


class _Description:
    def __init__(self, root: "Element") -> None:
        self._nodes = {
            name: node for node in root.iter() if node.tag != "EnumEntry" and (name := node.get("Name"))
        }
        self._root = root
        self._features: dict[str, list[Element]] = defaultdict(list)
        for node in self._nodes.values():
            if node.tag in ("Integer", "Float", "Enumeration", "Boolean", "Command", "String"):
                self._features[node.findtext("pValue", "").strip()].append(node)

    def registers(self) -> dict[Hashable, Item]:
        found: dict[Hashable, Item] = {}
        for node in self._root.iter():
            if node.tag not in _REGISTERS or not self._is_plain(node):
                continue
            try:
                address, item = self._address(node), self._item(node)
            except (ValueError, KeyError):
                continue
            if (earlier := found.setdefault(address, item)).bits:
                found[address] = replace(
                    earlier, name=f"0x{address:08X}", hex=True, bits={**earlier.bits, **item.bits}
                )
        return found

    def _is_plain(self, node: "Element") -> bool:
        port = self._nodes.get(node.findtext("pPort", "").strip())
        elsewhere = port is not None and any(part.tag in ("ChunkID", "pChunkID", "EventID") for part in port)
        return not elsewhere and not any(part.tag in ("pIndex", "IntSwissKnife", "pLength") for part in node)

    def _address(self, node: "Element") -> int:
        parts = [part.text for part in node.findall("Address")]
        parts += [
            self._nodes[(part.text or "").strip()].findtext("Value") for part in node.findall("pAddress")
        ]
        return sum(map(_number, parts or [None]))

    def _feature(self, node: "Element") -> "Element":
        """Registers often have serial numbers for names, and one feature that stands for them."""
        for _ in range(4):
            if len(users := self._features.get(node.get("Name") or "?", [])) == 1:
                node = users[0]
        return node

    def _item(self, node: "Element") -> Item:
        size, feature = _number(node.findtext("Length")), self._feature(node)
        big = node.findtext("Endianess", "").strip() == "BigEndian"
        item = Item(
            feature.get("Name") or node.get("Comment", ""), "bytes", size, order="big" if big else "little"
        )
        item = replace(item, access=_ACCESS.get(node.findtext("AccessMode", "").strip(), "rw"))
        if not 0 < size <= 0xFFFF:
            raise ValueError(size)
        if node.tag == "StringReg":
            return replace(item, type="string")
        kind = (
            "f" if node.tag == "FloatReg" else "i" if node.findtext("Sign", "").strip() == "Signed" else "u"
        )
        if node.tag == "Register" or f"{kind}{8 * size}" not in NUMBERS:
            return item
        item = replace(item, type=f"{kind}{8 * size}", unit=feature.findtext("Unit", "").strip())
        if parts := node.findall("StructEntry") or ([node] if node.tag == "MaskedIntReg" else []):
            return replace(
                item,
                unit="",
                bits={self._feature(part).get("Name", ""): _bits(part, size, big) for part in parts},
            )
        entries = (entry for entry in feature.findall("EnumEntry") if entry.findtext("Value"))
        return replace(
            item, labels={_number(entry.findtext("Value")): entry.get("Name", "") for entry in entries}
        )


def _bits(node: "Element", size: int, big: bool) -> tuple[int, int]:
    """A big-endian register counts its bits from the most significant."""
    ends = [_number(node.findtext("Bit") or node.findtext(end)) for end in ("LSB", "MSB")]
    low, high = sorted(8 * size - 1 - end if big else end for end in ends)
    if low < 0 or high >= 8 * size:
        raise ValueError(ends)
    return low, high - low + 1
