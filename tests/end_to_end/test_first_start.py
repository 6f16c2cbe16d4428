"""The installed command, wherever it is installed: .ci/run runs this against the wheel too."""

import pytest

from tests.support.tools import fftop


def test_with_no_cache_and_no_input_it_compiles_and_opens_the_demo(monitor, tmp_path):
    (tmp_path / "a-file").touch()  # so that the cache cannot be written, even by root
    screen = monitor(env={"NUMBA_CACHE_DIR": str(tmp_path / "a-file/cache")}, ready="DEMO")
    assert b"compiling" in screen.received
    screen.wait_for(r"This is a demo: .*(Plug one in|Install it|--device)")
    screen.wait_for(r"\d+\.\d\d Hz")
    screen.press("\x10")
    screen.wait_for("Search for commands")
    screen.press("\x03")
    assert screen.wait_exit() == 0
    assert screen.is_restored()


@pytest.mark.parametrize("argument", ["--help", "--version", "devices"])
def test_quick_commands_import_no_numba(argument, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    imported = fftop(argument, "--debug").stderr
    assert b"dsp.basics.settings" in imported
    assert b"numba" not in imported


def test_without_a_terminal_it_reports_one_second():
    done = fftop("--signal", "sine:hz=997,db=-20", text=True)
    assert done.returncode == 0
    assert "48000 frames" in done.stdout
    assert "997.00" in done.stdout
    assert "ssh -t" in done.stderr
