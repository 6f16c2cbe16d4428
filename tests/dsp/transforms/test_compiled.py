"""The cache of compiled code, on a copy of the package with one small kernel."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support.tools import ROOT

SCRIPT = """if 1:
    from dsp.transforms import compiled, textbook
    compiled.before_compiling.append(lambda: print("compiling"))
    print(textbook.textbook_fft([1, 2]).real.tolist())
"""


def run(cache, script=SCRIPT):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output(
        [sys.executable, "-c", script], env=environment, text=True
    ).splitlines()


@pytest.mark.heavy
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


@pytest.mark.heavy
def test_a_constant_from_another_file_cannot_go_stale():
    """As the sixel kernel takes the number of colours from another file."""
    Path("user.py").write_text("""if 1:
        import constants
        from constants import A, B
        from dsp.transforms import compiled
        compiled.before_compiling.append(lambda: print("compiling"))
        part = compiled.subroutine(lambda: B[0])
        @compiled.kernel
        def total():
            return A + part() + constants.C
    """)

    def total(a, b, c):
        Path("constants.py").write_text(f"import numpy\nA, B, C = {a}, numpy.array([{b}]), {c}")
        return run("cache", "import user; print(user.total())")

    assert total(1, 10, 100) == ["compiling", "111"]
    assert total(2, 10, 100) == ["compiling", "112"]
    assert total(2, 20, 100) == ["compiling", "122"]
    assert total(2, 20, 200) == ["compiling", "222"]
    assert total(1, 10, 100) == ["111"]


def put(path, content, days_old):
    path = Path(path)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    os.utime(path, (time.time() - days_old * 86400,) * 2)
    return path


def test_only_our_own_long_unused_code_is_removed():
    run("cache")
    (stored,) = Path("cache").glob("*/*")
    code, name = stored.read_bytes(), stored.name
    put(stored, code, 100)
    run("cache")
    assert stored.stat().st_mtime > time.time() - 86400  # loading counts as use
    stored.unlink()
    superseded = put(stored.with_name(name[:-16] + "0" * 16), code, 100)
    old_version = put(f"cache/{'a' * 16}/{name}", code, 100).parent
    kept = [
        put(stored.with_name(f"rarely_used-{'0' * 16}"), code, 100),
        put(f"cache/{'b' * 16}/{name}", code, 5),  # another version that is in use
        put(f"cache/{'b' * 16}/rarely_used-{'0' * 16}", code, 100),
        put(f"cache/{'c' * 16}/{name}", b"another program's, named as ours are", 100),
        put(f"cache/{'c' * 16}/copy.nbc", code, 100),
        put(f"cache/backup/{name}", code, 100),
    ]
    if sys.platform != "win32":
        kept.append(put(f"elsewhere/{name}", code, 100))
        Path("cache", "d" * 16).symlink_to(Path("elsewhere").absolute())
    assert run("cache") == ["compiling", "[3.0, -1.0]"]
    assert [path for path in kept if not path.exists()] == []
    assert not old_version.exists()
    assert not superseded.exists()
