"""Files, logs, ports and sockets, in and out. Nothing here knows a protocol."""
