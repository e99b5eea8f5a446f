"""Times fieldtap beside tshark and pyshark, as whole processes, and prints the table of docs/speed.md.

python -m benchmarks.speed [--quick]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks import workloads

FRAMES = 200_000
FIELDTAP = [sys.executable, "-m", "analyzer"]
AS_RTU = ["-o", 'uat:user_dlts:"User 0 (DLT=147)","mbrtu","0","","0",""', "-o", "mbrtu.crc_verification:TRUE"]
PYSHARK_FRAMES = 5000


class Run(NamedTuple):
    seconds: float
    mebibytes: float


def once(command: list[str]) -> Run:
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return Run(time.perf_counter() - start, usage.ru_maxrss / 1024)


def best(*command: object, runs: int = 3) -> Run:
    return min(once(list(map(str, command))) for _ in range(runs))


def generated(folder: Path, name: str, frames: int) -> tuple[Path, int]:
    """In a process of its own: a child's peak memory starts at its parent's."""
    path = folder / f"{name}-{frames}.pcap"
    code = f"from benchmarks.workloads import *; print(write(Path({str(path)!r}), {name!r}, {frames}))"
    return path, int(subprocess.check_output([sys.executable, "-c", code]))


def row(job: str, ours: str, peer: str, ratio: float, goal: str) -> None:
    print(f"| {job} | {ours} | {peer} | {ratio:.2f} | {goal} |", flush=True)


def against_peers(folder: Path, big: Path) -> float:
    show, tshark = best(*FIELDTAP, "show", big).seconds, best("tshark", *AS_RTU, "-r", big).seconds
    row("`show`", f"{show:.2f} s", f"tshark {tshark:.2f} s", show / tshark, "at most 2")
    export = best(*FIELDTAP, "export", big, "-o", folder / "out.jsonl").seconds
    ek = best("tshark", *AS_RTU, "-r", big, "-T", "ek").seconds
    row("`export` to JSON Lines", f"{export:.2f} s", f"`tshark -T ek` {ek:.2f} s", export / ek, "at most 0.5")
    ours = (
        FRAMES
        / best(sys.executable, "-c", f"import analyzer; analyzer.read({str(big)!r}).to_pandas()").seconds
    )
    few, _ = generated(folder, "modbus", PYSHARK_FRAMES)
    code = f"import pyshark; sum(1 for _ in pyshark.FileCapture({str(few)!r}, keep_packets=False, custom_parameters={AS_RTU!r}))"
    theirs = PYSHARK_FRAMES / best(sys.executable, "-c", code, runs=1).seconds
    row(
        "`read().to_pandas()`",
        f"{ours:,.0f} frames/s",
        f"pyshark {theirs:,.0f} frames/s",
        ours / theirs,
        "at least 30",
    )
    small, _ = generated(folder, "modbus", 20)
    quick, slow = (
        best(*FIELDTAP, "show", small, runs=9).seconds,
        best("tshark", *AS_RTU, "-r", small, runs=9).seconds,
    )
    row("`show`, 20 frames", f"{quick:.3f} s", f"tshark {slow:.3f} s", quick / slow, "at most 1")
    return show


def other_protocols(folder: Path, modbus_ns: float) -> None:
    for name in list(workloads.WORKLOADS)[1:]:
        path, size = generated(folder, name, FRAMES // 2)
        ns = best(*FIELDTAP, "show", path, runs=2).seconds / size * 1e9
        row(
            f"`show`, {name}",
            f"{ns:.0f} ns/byte",
            f"Modbus RTU {modbus_ns:.0f} ns/byte",
            ns / modbus_ns,
            "at most 3",
        )


def scaling(folder: Path, big: Path) -> None:
    huge, _ = generated(folder, "modbus", 10 * FRAMES)
    for job in (["show"], ["check"], ["export", "-o", str(folder / "out.jsonl")]):
        one, ten = (best(*FIELDTAP, *job, path, runs=1) for path in (big, huge))
        ours, peer = (f"{run.seconds:.1f} s, {run.mebibytes:.0f} MiB" for run in (ten, one))
        row(f"`{job[0]}`, ten times the size", ours, f"itself {peer}", ten.seconds / one.seconds, "about 10")


def main() -> None:
    print("| Job | fieldtap | Beside | Ratio | Goal |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        big, size = generated(folder, "modbus", FRAMES)
        other_protocols(folder, against_peers(folder, big) / size * 1e9)
        if "--quick" not in sys.argv:
            scaling(folder, big)


if __name__ == "__main__":
    main()
