"""An address's password, query and fragment reach none of fftop's outputs."""

import sys
import zipfile

import numpy as np
import pytest
import soundfile

from tests.support.tools import need
from tests.support.web import WebServer, clear_proxies

RATE_HZ = 48000


@pytest.fixture
def web(tmp_path, monkeypatch):
    """A server with a tone behind a password. The working folder is empty."""
    need("ffmpeg")
    clear_proxies(monkeypatch)
    tone = 0.5 * np.sin(2 * np.pi * 1000 * np.arange(3 * RATE_HZ + 123) / RATE_HZ)
    soundfile.write(tmp_path / "tone.flac", tone, RATE_HZ)
    (tmp_path / "out").mkdir()
    monkeypatch.chdir(tmp_path / "out")
    with WebServer(tmp_path) as server:
        server.login = "me:SECRET/#?@"
        server.address = f"http://me:SECRET/#?%40@127.0.0.1:{server.port}/tone.flac?k=SECRET#SECRET"
        yield server


def assert_no_secret_in(folder):
    for path in folder.rglob("*.*"):
        contents = [path.name.encode(), path.read_bytes()]
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                contents += [archive.read(name) for name in archive.namelist()]
        for content in contents:
            assert b"SECRET" not in content.replace(b"\0", b""), path


@pytest.mark.parametrize(
    "line",
    [
        "analyze {} --demo",
        "analyze {} --format u8",
        "analyze --size={}",
        "analyze --demo --window {}",
        "analyze --demo --mic {}",
        "log --demo {} {}",
        "show {}",
        "filter {} out.wav --filter notch:hz=50",
        "response {} --stimulus={}",
        "transform {} --debug",
    ],
)
def test_usage_errors(cli, line):
    address = "gopher://me:SECRET@127.0.0.1/a?SECRET"  # a scheme that is never opened
    result = cli(*line.replace("{}", address).split())
    assert result.status == 2
    assert "internal error" not in result.err
    assert "SECRET" not in result.out + result.err


def test_an_internal_error(cli, monkeypatch):
    def fail(choice):
        raise KeyError(choice)

    monkeypatch.setattr("dsp.sources.choice.open_source", fail)
    result = cli("check", "http://me:SECRET@127.0.0.1/a?SECRET", "--debug")
    assert "http://127.0.0.1/a" in result.err
    assert "SECRET" not in result.err


@pytest.mark.heavy
def test_reports_and_saved_files(cli, web):
    hook = f'"{sys.executable}" -c "import os; print(os.environ, input())" >> hook.txt'
    events = ["--max", "500-2000=-40", "--capture", "--on-event", hook]
    for command, *flags in (
        ["analyze", "--json", "--csv", "a.csv", "--image", "."],
        ["analyze", "--plot", "--image", "a.svg"],
        ["check", "--json"],
        ["log", "-o", "log.csv", "--metrics", "log.prom", *events],
    ):
        result = cli(command, web.address, *flags)
        assert result.status in (0, 1), result.err
        assert "SECRET" not in result.out + result.err
    folder = web.folder / "out"
    assert {path.suffix for path in folder.iterdir()} >= {".png", ".svg", ".prom", ".wav", ".txt"}
    assert_no_secret_in(folder)
    assert web.requests[0][0] == "/tone.flac?k=SECRET"


@pytest.mark.heavy
def test_the_report_is_that_of_the_local_file(cli, web):
    remote = cli("analyze", web.address, "--json").json
    local = cli("analyze", web.folder / "tone.flac", "--json").json
    assert remote.pop("source") == f"{web.url}/tone.flac"
    del local["source"]
    assert remote == local


@pytest.mark.heavy
def test_the_screen_and_its_snapshot(monitor, web):
    terminal = monitor(web.address, size=(160, 40))
    terminal.wait_for("tone.flac")
    terminal.wait_for("1000")
    terminal.press("s")
    terminal.wait_until(lambda: any((web.folder / "out").glob("*.csv")))
    terminal.press("q")
    terminal.wait_exit()
    assert b"SECRET" not in terminal.received
    assert_no_secret_in(web.folder / "out")
