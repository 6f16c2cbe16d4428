"""Compiling ahead. Each test has a cache of its own, copied from the shared one to save time."""

import ast
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from dsp.transforms.cache_files import LOCK_NAME, load_code, remove_unused, save_code
from dsp.transforms.compiled import cache_folder
from tests.support.tools import has_ended, sox, wait_until
from tui.panes.registry import PANES
from tui.precompile import child, launcher, record, workload
from tui.screens.keys import KEYS

COMPILE_S = 400  # with nothing in the shared cache, on a busy machine
# At normal priority, which a busy machine does not starve. It prints each file that it opens.
FILL = """
import os, sys
from pathlib import Path
from tui.precompile.child import fill_cache
sys.addaudithook(lambda event, details: event == "open" and print(details[0], flush=True))
is_filled = fill_cache(sys.argv[1], Path(sys.argv[2]))
os._exit(0 if is_filled and "sounddevice" not in sys.modules else 1)
"""
TYPED = {
    "tab": "\t",
    "shift+tab": "\x1b[Z",
    "space": " ",
    "up": "\x1b[A",
    "down": "\x1b[B",
    "right": "\x1b[C",
    "left": "\x1b[D",
    "pageup": "\x1b[5~",
    "pagedown": "\x1b[6~",
    "escape": "\x1b[27u",
    "left_square_bracket": "[",
    "right_square_bracket": "]",
    "left_parenthesis": "(",
    "right_parenthesis": ")",
    "less_than_sign": "<",
    "greater_than_sign": ">",
    "plus,equals_sign": "+",
    "minus": "-",
    "slash": "/",
    "comma": ",",
    "full_stop": ".",
    "question_mark": "?",
}
# Keys that open a screen: what it shows when it is ready, and the keys to press there.
SCREENS = {
    "d": ("speed-up", ""),
    "e": ("Explain", "2 ]3 w]"),
    "R": ("sweep", ""),
    "P": ("Presets", ""),
    "i": ("Input", ""),
    "?": ("Keys", ""),
}


# Kernels that the monitor needs only before its screen is up, or never.
NO_KEY_REACHES = {"_scan", "_complex_rows", "_real_rows", "_inverse_real_rows"}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """The names of the files that precompiling leaves. It must touch no device or user's file."""
    home = tmp_path_factory.mktemp("home")
    env = os.environ | {"HOME": str(home), "XDG_CONFIG_HOME": str(home)}
    names, opened = set(), []
    for part, path in record.record_paths().items():
        command = [sys.executable, "-c", FILL, part, str(path)]
        done = subprocess.run(command, env=env, cwd=home, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        names |= {path.name, *load_code(path).decode().split()}
        opened += done.stdout.splitlines()
    assert not [path for path in opened if path.startswith(str(home))]
    assert not list(home.iterdir())
    return names


@pytest.fixture
def cache(filled, tmp_path, monkeypatch):
    """A cache with what precompiling leaves and nothing else, and precompiling switched on."""
    folder = tmp_path / "cache" / cache_folder().name
    folder.mkdir(parents=True)
    for name in filled:
        shutil.copy(cache_folder() / name, folder)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder.parent))
    monkeypatch.delenv(launcher.SWITCH_VARIABLE)
    return folder


@pytest.mark.heavy
@pytest.mark.timeout(COMPILE_S)
def test_every_kernel_is_precompiled(filled):
    """Some kernels run only on certain sound, which the test of the keys may not play."""
    kernels, names_used_by = set(), {}
    for package in ("dsp", "tui"):
        for path in (record.PACKAGE_ROOT / package).rglob("*.py"):
            for node in ast.parse(path.read_bytes()).body:
                decorators = {ast.unparse(one) for one in getattr(node, "decorator_list", ())}
                if decorators & {"kernel", "summing_kernel"}:
                    kernels.add(node.name)
                if decorators & {"kernel", "summing_kernel", "subroutine", "inlined"}:
                    used = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
                    names_used_by.setdefault(node.name, set()).update(used)
    reached = {name.partition("-")[0] for name in filled}
    for _ in names_used_by:  # a kernel's file holds the code of all that it calls
        reached = reached.union(*(names_used_by.get(name, ()) for name in reached))
    assert kernels - reached == NO_KEY_REACHES, "extend workload.py, or NO_KEY_REACHES"


def compilers(screen):
    found = []
    for process in psutil.Process(screen.process.pid).children():
        try:
            if launcher.CHILD_PROGRAM in process.cmdline():
                found.append(process)
        except psutil.NoSuchProcess:
            continue
    return found


def press_and_see(screen, keys, text):
    start = len(screen.received)
    screen.press(keys)
    screen.wait_until(lambda: text.encode() in screen.received[start:])


def press_and_let_run(screen, keys):
    """Press the keys, and then save a snapshot: the worker has come that far when it is written."""
    before, pressed = set(Path().glob("*.csv")), time.monotonic()

    def is_saved():
        nonlocal pressed
        if time.monotonic() > pressed + 2:  # `s` saves nothing while the window has yet to fill
            screen.press("s")
            pressed = time.monotonic()
        return set(Path().glob("*.csv")) - before

    screen.press(keys, "s")
    screen.wait_until(is_saved)


def press_every_key(screen):
    for _, key in KEYS:
        typed = TYPED.get(key.name, key.name)
        assert len(typed) == 1 or key.name in TYPED, f"add {key.name} to TYPED"
        if typed in SCREENS:
            shown, inner_keys = SCREENS[typed]
            press_and_see(screen, typed, shown)
            press_and_see(screen, inner_keys + TYPED["escape"], "Spectrum")
        elif typed not in [pane.key for pane in PANES]:
            press_and_let_run(screen, typed)
            if typed == "J":  # the last of the keys that hold the picture
                press_and_let_run(screen, " " + TYPED["escape"])
    screen.wait_until(lambda: list(Path().glob("*.png")))


def run_a_sweep(screen):
    screen.press("R")
    screen.wait_for("Enter plays")
    while "1000.0 Hz" not in screen.text or "Esc stops" in screen.text:  # a dropout ends a sweep
        screen.press("[[", "Enter")
        screen.wait_for("Esc stops")
        screen.wait_gone("Esc stops")
    screen.press("k234567")
    screen.wait_for("save filters")
    press_and_see(screen, TYPED["escape"], "Spectrum")


@pytest.mark.heavy
@pytest.mark.timeout(COMPILE_S)
@pytest.mark.parametrize("source", ["stereo device", "mono file"])
def test_no_key_compiles_after_precompiling(cache, filled, pulse, monitor, source):
    sox("-n -r 44100 -c 1 -b 16 notes.wav synth 2 sine 330 vol -10dB pad 0 0.01 repeat 100")
    if source == "mono file":
        screen = monitor("notes.wav", "--graphics", "sixel", size=(160, 70), ready="")
    else:
        screen = monitor(size=(160, 70))
        run_a_sweep(screen)
        pulse.play("notes.wav")
    screen.stop_emulating()
    screen.wait_until(lambda: b"Spectrum" in screen.received)
    for pane in PANES:
        if pane not in workload.FIRST_PANES:
            press_and_let_run(screen, pane.key)
    press_every_key(screen)
    assert b"no room" not in screen.received
    assert not compilers(screen)
    screen.press("q")
    assert screen.wait_exit() == 0
    assert {path.name for path in cache.iterdir()} - filled == set(), "extend workload.py"


@pytest.mark.heavy
@pytest.mark.timeout(COMPILE_S)
def test_one_monitor_compiles_at_a_time_and_the_next_takes_over(cache, monitor):
    lost = next(cache.glob("_repeat_fast-*"))
    lost.unlink()
    Path("numba.py").write_text("open('imported', 'w')")
    first = monitor("--demo")
    [compiler] = first.wait_until(lambda: compilers(first))
    first.wait_until(lambda: compiler.nice() == 19, COMPILE_S)
    compiler.suspend()  # so that it cannot finish first
    try:
        second = monitor("--demo")
        second.wait_for(r"\d+\.\d\d Hz")
        assert not compilers(second)
    finally:
        compiler.resume()
    first.process.send_signal(signal.SIGKILL)
    [successor] = second.wait_until(lambda: compilers(second))
    second.wait_until(lambda: has_ended(compiler), COMPILE_S)
    assert not lost.exists()
    assert not Path("imported").exists()
    second.press("q")
    assert second.wait_exit() == 0
    wait_until(lambda: has_ended(successor))


@pytest.fixture
def started(tmp_path, monkeypatch):
    """The parts that the launcher starts, on an empty cache. Each only writes its record."""
    parts = []

    def start(part, path):
        parts.append(part)
        save_code(tmp_path / f"{part}-kernel", b"code")
        record.save_record(path, [tmp_path / f"{part}-kernel"])
        return subprocess.Popen(["true"])

    monkeypatch.setattr(launcher, "_start_child", start)
    monkeypatch.setattr(launcher, "POLL_S", 0.01)
    for module in (launcher, record):
        monkeypatch.setattr(module, "cache_folder", lambda: tmp_path)
    return parts


def run_to_the_end():
    thread = launcher._Precompiler().thread.start()
    wait_until(lambda: not thread.is_running)


@pytest.mark.parametrize("is_parallel", [False, True])
def test_only_an_unfinished_part_is_started(started, tmp_path, monkeypatch, is_parallel):
    monkeypatch.setattr(launcher, "_has_room_for_two", lambda: is_parallel)
    run_to_the_end()
    run_to_the_end()
    assert started == list(workload.STEPS_OF_PART)
    (tmp_path / "others-kernel").unlink()
    run_to_the_end()
    assert started[2:] == ["others"]


def test_an_unwritable_cache_starts_nothing(started, tmp_path):
    (tmp_path / LOCK_NAME).mkdir()  # so that it cannot be opened, even by root
    run_to_the_end()
    assert not started


def test_the_switch_turns_it_off(monkeypatch):
    monkeypatch.setenv("FFTOP_PRECOMPILE", "0")
    monkeypatch.setattr(launcher, "_Precompiler", pytest.fail)
    with launcher.precompiling():
        pass


def test_a_full_cache_ends_the_work_and_leaves_no_record(tmp_path, monkeypatch):
    monkeypatch.setattr("dsp.transforms.compiled.used_files", {tmp_path / "never-written"})
    monkeypatch.setitem(workload.STEPS_OF_PART, "panes", lambda: [list, pytest.fail])
    assert not child.fill_cache("panes", tmp_path / "record")
    assert not (tmp_path / "record").exists()


def test_an_upgrade_asks_for_new_records(tmp_path, monkeypatch):
    monkeypatch.setattr(record, "PACKAGE_ROOT", tmp_path)
    (tmp_path / "tui").mkdir()
    (tmp_path / "tui/pane.py").write_text("a")
    before = record.record_paths()
    (tmp_path / "tui/pane.py").write_text("ab")
    assert record.record_paths() != before


def test_the_lock_does_not_keep_an_old_version_in_the_cache(tmp_path):
    old = tmp_path / ("0" * 16)
    old.mkdir()
    (old / LOCK_NAME).touch()
    os.utime(old / LOCK_NAME, (0, 0))
    remove_unused(tmp_path / ("1" * 16), "kernel")
    assert not old.exists()
