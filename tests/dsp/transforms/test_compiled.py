"""The cache of compiled code, on a copy of the package with one small kernel."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.tools import ROOT

SCRIPT = """if 1:
    from dsp.transforms import compiled, textbook
    compiled.before_compiling.append(lambda: print("compiling"))
    print(textbook.textbook_fft([1, 2]).real.tolist())
"""


def run(cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output(
        [sys.executable, "-c", SCRIPT], env=environment, text=True
    ).splitlines()


def test_it_is_used_unless_damaged_or_stale():
    shutil.copytree(ROOT / "dsp", "dsp", ignore=shutil.ignore_patterns("__pycache__"))
    assert run("cache") == ["compiling", "[3.0, -1.0]"]
    assert run("cache") == ["[3.0, -1.0]"]
    (stored,) = Path("cache").glob("*/*")
    stored.write_bytes(stored.read_bytes()[:-100] + bytes(100))
    assert run("cache") == ["compiling", "[3.0, -1.0]"]
    source = Path("dsp/transforms/textbook.py")
    source.write_text(source.read_text().replace("even - odd", "even - 2 * odd"))
    assert run("cache") == ["compiling", "[3.0, -3.0]"]


def test_an_unwritable_cache_costs_only_a_compile():
    Path("file").touch()
    assert run("file/cache") == ["compiling", "[3.0, -1.0]"]
