"""Chunks in, messages out: no I/O, no clock, no printing.

The names below are the interface for a new protocol; docs/plugins.md shows them at work.
"""

from dissectors import plugins

plugins.choose_build(__name__)

from dissectors.core.field import Fields
from dissectors.core.framing import Framer
from dissectors.core.message import Checksum, Frame, Kind, Message, Value
from dissectors.core.pairing import BusPairing, KeyedPairing
from dissectors.core.protocol import Conversation, Protocol
from dissectors.core.roles import Device, Host
from dissectors.core.rule import Rules
from dissectors.core.tree import Cursor, Tree

__all__ = [
    "BusPairing",
    "Checksum",
    "Conversation",
    "Cursor",
    "Device",
    "Fields",
    "Frame",
    "Framer",
    "Host",
    "KeyedPairing",
    "Kind",
    "Message",
    "Protocol",
    "Rules",
    "Tree",
    "Value",
]
