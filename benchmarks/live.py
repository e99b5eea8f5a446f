"""Feeds two pseudo-terminals at the pace of 921600 baud, and checks that `capture` has every byte.

make compiled, then: python -m benchmarks.live [SECONDS]

A write that would block counts as lost, as the bytes of a real UART would be.
"""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import tty
from itertools import islice
from pathlib import Path

from benchmarks import workloads
from benchmarks.speed import COMPILED
from captures.model import Direction
from captures.recording import Recording

BAUD = 921_600
BYTES_A_SECOND = BAUD // 10


def resident_mebibytes(pid: int) -> int:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") >> 20


def feed(ends: list[int], streams: list[bytes], pid: int) -> tuple[int, list[int]]:
    """Gives the bytes lost, and the capture's memory at each second."""
    start, sent, lost, memory = time.monotonic(), 0, 0, []
    while sent < len(streams[0]):
        time.sleep(0.001)
        due = min(len(streams[0]), int((time.monotonic() - start) * BYTES_A_SECOND))
        for end, stream in zip(ends, streams, strict=True):
            try:
                lost += due - sent - os.write(end, stream[sent:due])
            except BlockingIOError:
                lost += due - sent
        if (sent := due) // BYTES_A_SECOND > len(memory):
            memory.append(resident_mebibytes(pid))
    return lost, memory


def main() -> None:
    seconds = int(sys.argv[1]) if sys.argv[1:] else 60
    frames = list(islice(workloads.modbus(random.Random(1)), 20_000))
    sides = b"".join(frames[::2]), b"".join(frames[1::2])
    streams = [
        (side * (seconds * BYTES_A_SECOND // len(side) + 1))[: seconds * BYTES_A_SECOND] for side in sides
    ]
    ptys = [os.openpty() for _ in streams]
    for near, far in ptys:
        tty.setraw(far)
        os.set_blocking(near, False)
    with tempfile.TemporaryDirectory() as folder:
        out, ports = Path(folder, "out.pcapng"), [os.ttyname(far) for _, far in ptys]
        command = [sys.executable, "-m", "analyzer", "capture", *ports, "--baud", str(BAUD), "-w", str(out)]
        with subprocess.Popen(command, cwd=COMPILED, stderr=subprocess.PIPE, text=True) as process:
            process.stderr.readline()
            lost, memory = feed([near for near, _ in ptys], streams, process.pid)
            process.send_signal(signal.SIGINT)
            print(process.stderr.read().partition(";")[0])
        chunks = list(Recording([out]))
    kept = [
        b"".join(each.data for each in chunks if each.direction is side)
        for side in (Direction.TX, Direction.RX)
    ]
    print(f"{lost} bytes lost; the file is {'identical to' if kept == streams else 'NOT'} what was sent")
    print(
        f"memory: {memory[len(memory) // 6]} MiB after {len(memory) // 6 + 1} s, {memory[-1]} MiB at the end"
    )
    sys.exit(lost > 0 or kept != streams)


if __name__ == "__main__":
    main()
