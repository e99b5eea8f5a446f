"""Plug-ins as users have them: installed beside fieldtap, which may be compiled."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import announce_plugins

EXAMPLE = (Path(__file__).parents[2] / "docs/examples/thermo.py").read_text("utf-8")


@pytest.fixture
def python_with(tmp_path):
    announce_plugins(tmp_path, thermo="thermo", broken="nowhere")
    (tmp_path / "log").write_text("a5 5a 01 00 00 01\na5 5a 80 03 e8 6b\na5 5a 02 00 c8 ca\n")
    path = os.pathsep.join(filter(None, (str(tmp_path), os.environ.get("PYTHONPATH"))))

    def run(plugin, *arguments):
        (tmp_path / "thermo.py").write_text(plugin, "utf-8")
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": path}, "encoding": "utf-8"}
        return subprocess.run([sys.executable, *arguments], capture_output=True, check=True, **options)

    return run


def test_the_example_is_a_whole_protocol(python_with):
    shown = python_with(EXAMPLE, "-m", "analyzer", "show", "log", "-Y", "thermo.raw > 900")
    assert "temperature = 100 °C  [warning thermo.too-hot" in shown.stdout
    assert "plug-in broken cannot be loaded" in shown.stderr
    planned = python_with(EXAMPLE, "-m", "analyzer", "replay", "log", "--to", "none", "--dry-run")
    assert "1 request would be sent, 1 withheld" in planned.stdout


@pytest.mark.parametrize(
    ("strict", "loose", "sign"),
    [
        ("checked = False", "checked = 0", "temperature = 100 °C"),
        ('self.degrees, "°C"', "True, None", "temperature = true"),
        ("self.address(telegram, asks)", "self.address(telegram, asks, 7)", "host → 7"),
        ('title = "Thermostat"', "expects_response = False", "temperature = 100 °C"),
        ("BusPairing(self.timing)", "type('Own', (BusPairing,), {})(self.timing)", "Request: message 1"),
    ],
)
def test_python_that_compiled_code_would_reject_works(python_with, strict, loose, sign):
    assert strict in EXAMPLE
    shown = python_with(EXAMPLE.replace(strict, loose), "-m", "analyzer", "show", "-V", "log").stdout
    assert sign in shown
    assert "failed" not in shown


@pytest.mark.parametrize("first", ["analyzer", "thermo", "captures.recording"])
def test_a_frame_comes_back_from_disk_whole_whatever_was_imported_first(python_with, first):
    code = f"import {first}, analyzer, pickle; print(pickle.loads(pickle.dumps(analyzer.read('log')[1])).degrees)"
    assert python_with(EXAMPLE, "-c", code).stdout == "100.0\n"


def test_the_version_says_that_it_is_not_compiled(python_with):
    assert "(plain Python)" in python_with(EXAMPLE, "-m", "analyzer", "--version").stdout
