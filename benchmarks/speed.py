"""Times fieldtap beside tshark and pyshark, as whole processes, and prints the table of docs/speed.md.

python -m benchmarks.speed [--quick]
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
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


def race(*commands: Sequence[object], rounds: int = 5) -> list[Run]:
    """The best run of each. They take turns, so that a slow minute of the machine slows them alike."""
    results = [[once(list(map(str, command))) for command in commands] for _ in range(rounds)]
    return [min(runs) for runs in zip(*results, strict=True)]


def generated(folder: Path, name: str, frames: int) -> tuple[Path, int]:
    """In a process of its own: a child's peak memory starts at its parent's."""
    path = folder / f"{name}-{frames}.pcap"
    code = f"from benchmarks.workloads import *; print(write(Path({str(path)!r}), {name!r}, {frames}))"
    return path, int(subprocess.check_output([sys.executable, "-c", code]))


def row(job: str, ours: str, peer: str, ratio: float, goal: str) -> None:
    print(f"| {job} | {ours} | {peer} | {ratio:.2f} | {goal} |", flush=True)


def against_tshark(folder: Path, big: Path) -> None:
    small, _ = generated(folder, "modbus", 20)
    for job, ours, peer, theirs, rounds, goal in (
        ("`show`", ["show", big], "tshark", ["-r", big], 7, 2),
        (
            "`export` to JSON Lines",
            ["export", big, "-o", folder / "out.jsonl"],
            "`tshark -T ek`",
            ["-r", big, "-T", "ek"],
            5,
            0.5,
        ),
        ("`show`, 20 frames", ["show", small], "tshark", ["-r", small], 15, 1),
    ):
        mine, other = (
            run.seconds for run in race([*FIELDTAP, *ours], ["tshark", *AS_RTU, *theirs], rounds=rounds)
        )
        row(job, f"{mine:.2f} s", f"{peer} {other:.2f} s", mine / other, f"at most {goal}")


def against_pyshark(folder: Path, big: Path) -> None:
    few, _ = generated(folder, "modbus", PYSHARK_FRAMES)
    capture = f"pyshark.FileCapture({str(few)!r}, keep_packets=False, custom_parameters={AS_RTU!r})"
    mine, other = race(
        [sys.executable, "-c", f"import analyzer; analyzer.read({str(big)!r}).to_pandas()"],
        [sys.executable, "-c", f"import pyshark; sum(1 for _ in {capture})"],
    )
    ours, theirs = FRAMES / mine.seconds, PYSHARK_FRAMES / other.seconds
    row(
        "`read().to_pandas()`",
        f"{ours:,.0f} frames/s",
        f"pyshark {theirs:,.0f} frames/s",
        ours / theirs,
        "at least 30",
    )


def other_protocols(folder: Path) -> None:
    files = {name: generated(folder, name, FRAMES // 2) for name in workloads.WORKLOADS}
    runs = race(*([*FIELDTAP, "show", path] for path, _ in files.values()), rounds=3)
    cost = {name: run.seconds / files[name][1] * 1e9 for name, run in zip(files, runs, strict=True)}
    modbus = cost.pop("modbus")
    for name, ns in cost.items():
        row(
            f"`show`, {name}",
            f"{ns:.0f} ns/byte",
            f"Modbus RTU {modbus:.0f} ns/byte",
            ns / modbus,
            "at most 3",
        )


def scaling(folder: Path, big: Path) -> None:
    huge, _ = generated(folder, "modbus", 10 * FRAMES)
    for job in (["show"], ["check"], ["export", "-o", str(folder / "out.jsonl")]):
        one, ten = race([*FIELDTAP, *job, big], [*FIELDTAP, *job, huge], rounds=2)
        ours, peer = (f"{run.seconds:.1f} s, {run.mebibytes:.0f} MiB" for run in (ten, one))
        row(f"`{job[0]}`, ten times the size", ours, f"itself {peer}", ten.seconds / one.seconds, "about 10")


def main() -> None:
    print("| Job | fieldtap | Beside | Ratio | Goal |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        big, _ = generated(folder, "modbus", FRAMES)
        against_tshark(folder, big)
        against_pyshark(folder, big)
        if "--quick" not in sys.argv:
            other_protocols(folder)
            scaling(folder, big)


if __name__ == "__main__":
    main()
