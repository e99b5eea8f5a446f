"""Synthetic recordings, each a short story with a fault in it. `python -m captures.samples.make` writes them."""

from pathlib import Path

STORIES = {
    "genibus": "a pump runs hot, answers late and is stopped",
    "modbus": "a meter and a drive on a badly biased bus; a third unit is dead",
    "modbus-tcp": "a gateway loses a transaction and cannot reach a unit",
    "cola2": "a scanner is found and set up; a call fails and the session times out",
    "csb": "a bus scan, then CoLa 2 in packets, one of them corrupted",
    "gencp": "a camera changes its baud rate, then overruns its response time",
    "rbp": "a laser's register tree is explored; a write is refused",
    "hsi": "a line-scan camera is given a gain out of range",
}


def path_of(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.pcapng")
