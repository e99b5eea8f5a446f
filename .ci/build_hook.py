"""Adds compiled modules to the wheel where they can be built. Without them it is the same program, slower.

FIELDTAP_COMPILE=no builds none. FIELDTAP_COMPILE=yes tries anywhere, and fails rather than do without.
"""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

TOOLS = ["mypy==2.5.0", "setuptools>=70", "fastcrc>=0.3"]
"""The compiler is the very release that the tests have run against. fastcrc is for decoding the samples."""
NEWEST_PYTHON = (3, 14)


def _can_compile() -> bool:
    """Only where the tools come as wheels: an install must not fail for want of them."""
    command = os.environ.get("CC") or sysconfig.get_config_var("CC") or ""
    compiler = command.strip().partition(" ")[0]
    return (
        sysconfig.get_platform() in ("linux-x86_64", "linux-aarch64")
        and platform.architecture()[0] == "64bit"
        and sys.implementation.name == "cpython"
        and sys.version_info[:2] <= NEWEST_PYTHON
        and not sysconfig.get_config_var("Py_GIL_DISABLED")
        and shutil.which(compiler) is not None
        and Path(sysconfig.get_path("include"), "Python.h").is_file()
    )


def _choice() -> str:
    choice = os.environ.get("FIELDTAP_COMPILE", "")
    if choice not in ("", "yes", "no"):
        sys.exit(f"FIELDTAP_COMPILE is {choice!r}; it may be yes or no")
    return choice or ("try" if _can_compile() else "no")


class CompileHook(BuildHookInterface):
    _stage: tempfile.TemporaryDirectory[str] | None = None

    def dependencies(self) -> list[str]:
        return [] if _choice() == "no" else TOOLS

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or _choice() == "no":
            return
        self._stage = tempfile.TemporaryDirectory()
        stage = Path(self._stage.name)
        for package in self.build_config.packages:
            shutil.copytree(Path(self.root, package), stage / package)
        if subprocess.call([sys.executable, Path(self.root, ".ci/compile.py")], cwd=stage):
            if _choice() == "yes":
                sys.exit("fieldtap could not be compiled")
            self.app.display_warning("fieldtap could not be compiled, so it is built as plain Python")
            return
        build_data["force_include"] |= {
            str(path): str(path.relative_to(stage)) for path in stage.rglob("*.so")
        }
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._stage:
            self._stage.cleanup()
