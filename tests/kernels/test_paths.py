"""Choosing a build of the kernels."""

import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import thbm
from thbm._kernels import available_paths


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="reads x86 flags from /proc"
)
def test_the_paths_are_those_of_the_flags_that_linux_reports():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {"baseline": set(), "avx2": {"avx2", "fma"}}
    needs["avx512"] = needs["avx2"] | {"avx512f", "avx512dq", "avx512vl"}
    assert available_paths() == tuple(path for path in needs if needs[path] <= flags)


@pytest.mark.parametrize("builds", [["cpu"], ["baseline", "avx2", "avx512"]], ids=str)
@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_bytes(b"damaged")])
def test_kernels_that_do_not_load_get_one_line(tmp_path, builds, spoil):
    package = shutil.copytree(Path(thbm.__file__).parent, tmp_path / "thbm")
    for path in (package / "_kernels").iterdir():
        if path.name.partition(".")[0] in builds and path.suffix != ".pyi":
            spoil(path)
    command = [sys.executable, "-m", "thbm", "fit", "wtc"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "compiled kernels cannot be loaded" in result.stderr
    assert "install thbm again" in result.stderr
