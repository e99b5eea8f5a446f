"""What a unit has said about itself, and the values that can be read through it.

A `Unit` never changes. Each telegram keeps the one that held when it was sent.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from dissectors.core.item import Item
from dissectors.core.message import Value, raw_value
from dissectors.core.profile import Catalog
from dissectors.core.tree import Cursor, Short
from dissectors.genibus.apdus import Entry, Key
from dissectors.genibus.scaling import EXTENDED, Info
from dissectors.genibus.tables import COMMANDS, OBJECTS, STRINGS

_LOW_BYTE = re.compile(r"_lo\d?$")
_MOST_BYTES = 4


@dataclass(frozen=True)
class Unit:
    catalog: Catalog = field(default_factory=Catalog)
    infos: Mapping[Key, Info] = field(default_factory=dict)
    facts: Mapping[Key, int] = field(default_factory=dict)
    """Its family, type and buffer length."""

    def item(self, key: Key) -> Item | None:
        return self.catalog.get(f"class{key[0]}", key[1])

    def name(self, key: Key) -> str:
        if item := self.item(key):
            return item.name
        return "object {}/{}".format(*key[1]) if isinstance(key[1], tuple) else f"{key[0]}/{key[1]}"

    def values(self, wire: bytes, entries: list[Entry]) -> Iterator[Value]:
        by_key = {entry.key: entry for entry in entries}
        groups = {entry: self._with_low_bytes(entry, by_key) for entry in entries}
        used = {part for parts in groups.values() for part in parts[1:]}
        for entry in entries:
            key, start, end = entry
            if key[0] == COMMANDS:
                yield Value("command", wire[start], "", start, end, self.name(key) if self.item(key) else "")
            elif key[0] == STRINGS:
                yield from Item(self.name(key), "string").read_or_raw(wire, start, end, "big")
            elif key[0] == OBJECTS:
                yield from self._object(wire, entry)
            elif entry not in used:
                yield self._number(wire, groups[entry])

    def _with_low_bytes(self, entry: Entry, by_key: Mapping[Key, Entry]) -> list[Entry]:
        parts, (number, first) = [entry], entry.key
        if entry.end - entry.start != 1 or not isinstance(first, int) or not self._is_high_byte(entry.key):
            return parts
        info = self.infos.get(entry.key)
        most = _MOST_BYTES if info is None or info.format == EXTENDED else 2
        while (
            len(parts) < most and (key := (number, first + len(parts))) in by_key and self._is_low_byte(key)
        ):
            parts.append(by_key[key])
        return parts

    def _is_high_byte(self, key: Key) -> bool:
        if item := self.item(key):
            return item.name.endswith("_hi")
        return key in self.infos and self.infos[key].unit is not None

    def _is_low_byte(self, key: Key) -> bool:
        """By its INFO, else by its name. With neither: a master asks no INFO of the bytes that need none."""
        if key in self.infos:
            return self.infos[key].is_low_byte
        item = self.item(key)
        return item is None or _LOW_BYTE.search(item.name) is not None

    def _number(self, wire: bytes, parts: list[Entry]) -> Value:
        key, raw = parts[0].key, b"".join(wire[part.start : part.end] for part in parts)
        place = min(part.start for part in parts), max(part.end for part in parts)
        item, info, name = self.item(key), self.infos.get(key), self.name(key)
        whole = self._is_whole(parts)
        if len(parts) > 1:
            name = name.removesuffix("_hi" if whole else "") if item else f"{name}..{parts[-1].key[1]}"
        if item and item.type and (typed := item.named(name).read(raw, 0, len(raw), "big")):
            return typed[0]._replace(start=place[0], end=place[1])
        scale = info.unit if info and (whole or info.format != EXTENDED) else None
        if info and not info.is_low_byte and info.is_missing(raw):
            return Value(name, None, scale[1] if scale else "", *place)
        if info and scale:
            return Value(name, info.scale(raw, scale[0]), scale[1], *place)
        return (item or Item(name)).of_number(int.from_bytes(raw), *place, name)

    def _is_whole(self, parts: list[Entry]) -> bool:
        """Extended precision counts from the lowest byte, so without that the others cannot be scaled."""
        number, last = parts[-1].key
        following = (number, last + 1) if isinstance(last, int) else parts[-1].key
        if (following in self.infos or self.item(following)) and self._is_low_byte(following):
            return False
        return len(parts) > 1 or not self.name(parts[0].key).endswith("_hi")

    def _object(self, wire: bytes, entry: Entry) -> list[Value]:
        """A type, a version and a size stand before the content."""
        named, start = self.item(entry.key), entry.start + 6
        layout = self.catalog.get("objecttype", int.from_bytes(wire[entry.start : entry.start + 2]))
        layout = named if named and named.type else layout
        name = named.name if named else self.name(entry.key)
        try:
            if layout:
                return list(layout.take(Cursor(wire, start, entry.end), "big", name))
        except Short:
            pass
        return [raw_value(name, wire, start, entry.end)] if start < entry.end else []
