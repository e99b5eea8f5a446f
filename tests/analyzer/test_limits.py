"""Inputs made to exhaust memory or time. Each runs in a process that may have 1 GiB and a minute of CPU."""

import gzip
import io
import random
import struct
import subprocess
import sys
import zipfile

import pytest

from captures.samples.wire import cola2, counted, gencp, hsi, mbap, rtu, words
from tests.support import pcap

resource = pytest.importorskip("resource")
MODBUS = rtu(1, 3, words(0, 1)) + rtu(1, 3, counted(words(5)))
SIZE = 200_000


def tcp(port, sequence, data, flags=0x18):
    header = struct.pack(">HHIIBBHHH", port % 60000 + 1000, 502, sequence, 0, 0x50, flags, 1000, 0, 0)
    return (
        struct.pack(">BBHIBBHII", 0x45, 0, 40 + len(data), 0, 64, 6, 0, 0xC0000201, 0xC0000202)
        + header
        + data
    )


def nested_tags(depth):
    return [word for level in range(depth, 0, -1) for word in (0xA201, 2 * (level - 1))]


def sigrok(samples):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr(
            "metadata", "[device 1]\ncapturefile=logic-1\nsamplerate=1 MHz\nunitsize=1\nprobe1=a\n"
        )
        archive.writestr("logic-1-1", samples)
    return content.getvalue()


INPUTS = {
    "a record that claims 4 GiB": lambda: pcap([MODBUS]) + struct.pack("<4I", 0, 0, 2**32 - 1, 2**32 - 1),
    "a gzip bomb": lambda: gzip.compress(pcap([MODBUS]) + bytes(1 << 24)),
    "zeros": lambda: MODBUS + bytes(10 * SIZE),
    "false Modbus starts": lambda: MODBUS + b"\1\3\xfa" * (SIZE // 3),
    "false GENIbus starts": lambda: b"\x27\xff" * (SIZE // 2),
    "false CSB starts": lambda: b"\5C\1\0\x17\x17" * (SIZE // 6),
    "false GenCP starts": lambda: gencp(0, 0x801, 1, bytes(65000))[:16] * (SIZE // 16),
    "false HSI starts": lambda: hsi("SZ") + b"DD\xff\xff\4\0" * (SIZE // 6),
    "false RBP starts": lambda: (b"\r" + b"\x5e" * 8000) * (SIZE // 8000),
    "telegrams that claim 16 MiB": lambda: (
        (b"\2\2\2\2\0\xff\xff\xff" + cola2(1, 1, b"RI\0\0")[8:]) * (SIZE // 20)
    ),
    "nested tags": lambda: hsi("PK") + hsi("pk", *nested_tags(5000)),
    "connections that never close": lambda: pcap(
        (tcp(n, 1, mbap(1, 1, 3, words(0, 1))) for n in range(40_000)), 101
    ),
    "requests that are never answered": lambda: pcap(
        (tcp(0, 12 * n, mbap(n, 1, 3, words(0, 1))) for n in range(20_000)), 101
    ),
    "segments in reverse": lambda: pcap((tcp(0, 2 * n, b"x") for n in range(20_000, 0, -1)), 101),
    "one long line": lambda: b"0a " * SIZE,
    "one long line of digits": lambda: b"1" * SIZE + b" x",
    "one long line of blanks": lambda: b"01 03" + b" " * SIZE + b"x",
    "one long line of brackets": lambda: b"[b'<" * SIZE,
    "lines of blanks and a colon": lambda: b"01 03\n" + (b"x" + b" " * 1990 + b":\n") * (SIZE // 200),
    "one long line of arrows": lambda: b"01 03\n" + b"-> host " * SIZE,
    "a dump that repeats for ever": lambda: b"00000000  " + b"00 " * 16 + b"\n*\nfffffff0  01\n",
    "logic samples that always change": lambda: sigrok(b"\0\1" * 60_000_000),
    "random bytes, one to a record": lambda: pcap(
        bytes([each]) for each in random.Random(1).randbytes(SIZE // 4)
    ),
}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


@pytest.mark.parametrize("name", INPUTS)
def test_it_ends_with_a_verdict_or_a_refusal(name, tmp_path):
    (file := tmp_path / "input").write_bytes(INPUTS[name]())
    done = subprocess.run(
        [sys.executable, "-m", "analyzer", "check", file], capture_output=True, text=True, preexec_fn=cap
    )
    assert done.returncode in (0, 1, 2)
    assert "Traceback" not in done.stderr
    assert done.stdout or done.stderr.startswith("fieldtap: ")
