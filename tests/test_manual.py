"""The manual's examples run as written, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from dsp.basics.settings import Settings, flag_of
from dsp.storage.config import load_config
from tests.support.config import config_file
from tests.support.manual import blocks
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP, ROOT, TIMEOUT_S

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.heavy] * (page.name == "recipes.md"))
        for page in PAGES
        if blocks(page, "sh")
    ],
)
def test_commands(page, request, monkeypatch):
    if page.name == "recipes.md":
        request.getfixturevalue("pulse")
    monkeypatch.setenv("PATH", str(Path(FFTOP).parent), os.pathsep)
    command = ["bash", "-eo", "pipefail", "-c", "".join(blocks(page, "sh"))]
    done = subprocess.run(command, capture_output=True, text=True, timeout=3 * TIMEOUT_S)
    assert done.returncode == 0, done.stderr
    assert not re.search("status [23]", done.stdout), done.stderr


def test_python_and_toml(capsys):
    exec(blocks(ROOT / "docs/commands.md", "python")[0], {})
    assert re.search(r"frequency_hz=99(7\.00|6\.99)", capsys.readouterr().out)
    config_file("config.toml").write_text(blocks(ROOT / "docs/formats.md", "toml")[0])
    assert load_config()["size"] == 8192


def test_links_and_settings():
    for page in PAGES:
        for name, heading in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", page.read_text()):
            content = (
                (page.parent / name).read_bytes().lower().replace(b" ", b"-").replace(b".", b"")
            )
            assert not heading or f"#-{heading}\n".encode() in content
    manual = (ROOT / "docs/commands.md").read_text()
    assert [s.name for s in fields(Settings) if f"`{flag_of(s.name)}`" not in manual] == []


def test_a_new_measure_is_two_files_and_two_lines(monkeypatch):
    page = ROOT / "docs/architecture.md"
    for package in ("dsp", "tui"):
        shutil.copytree(ROOT / package, package, ignore=shutil.ignore_patterns("__pycache__"))
    for code in blocks(page, "python"):
        Path(code.splitlines()[0].removeprefix("# ")).write_text(code)
    for name, line in re.findall(r"`(\S+registry.py)` \| `(.*)`", page.read_text()):
        Path(name).write_text(re.sub(r"(?m)^[)}]$", rf"{line}\n\g<0>", Path(name).read_text()))
    fftop, tone = [sys.executable, "-m", "tui"], ["--signal", "sine:hz=500,deg=10"]

    def printed(*arguments):
        flags = *tone, "--seconds", "1", "--measure", "crossings"
        return subprocess.check_output([*fftop, *arguments, *flags], text=True)

    assert "crossings: through zero 1000 a second" in printed("analyze")
    assert '"crossings": {"crossings_per_s": 1000.0}' in printed("analyze", "--json")
    assert re.search(r",crossings_per_s\n.*,1000.0\n", printed("log"))
    with Terminal([*fftop, *tone]) as screen:
        screen.wait_for("1-9 panes")
        screen.press("u")
        screen.wait_for(r"through zero (99\d|100\d) a second")
