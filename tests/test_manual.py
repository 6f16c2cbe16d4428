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
from tests.manual_pages import PART, PARTS, regenerated
from tests.support.config import config_file, preset_file
from tests.support.manual import PAGES, blocks, broken_links
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP, ROOT, TIMEOUT_S
from tui.presets.files import load_preset

ARCHITECTURE = ROOT / "docs/architecture.md"  # its Python blocks are modules, tested last


def pages_with(language, but=None):
    pages = [page for page in PAGES if blocks(page, language) and page != but]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.mark.heavy
@pages_with("sh")
def test_commands(page, request, monkeypatch):
    if page.parent.name == "guides" or page.name == "getting-started.md":
        request.getfixturevalue("pulse")
    monkeypatch.setenv("PATH", str(Path(FFTOP).parent), os.pathsep)
    command = ["bash", "-eo", "pipefail", "-c", "".join(blocks(page, "sh"))]
    done = subprocess.run(command, capture_output=True, text=True, timeout=3 * TIMEOUT_S)
    assert done.returncode == 0, done.stderr
    assert not re.search("status [23]", done.stdout), done.stderr


@pytest.mark.heavy
@pages_with("python", but=ARCHITECTURE)
def test_python(page):
    names = {}  # a later block may use what an earlier one made
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), names)


@pages_with("toml")
def test_toml(page):
    for text in blocks(page, "toml"):
        if re.search(r"(?m)^(description|panes|range_hz) =", text):
            preset_file("example").write_text(text)
            assert load_preset("example").name == "example"
        else:
            config_file("config.toml").write_text(text)
            assert load_config()


def test_generated_parts_are_up_to_date():
    texts = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
    stale = [name for name, text in texts.items() if regenerated(text) != text]
    assert not stale, "run `make docs`"
    used = [part[2] for text in texts.values() for part in PART.finditer(text)]
    assert sorted(used) == sorted(PARTS)


def test_every_setting_has_a_row():
    page = (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8")
    listed = re.findall(r"(?m)^\| `(--[\w-]+)", page.partition("\n## Settings\n")[2])
    assert {flag_of(setting.name) for setting in fields(Settings)} <= set(listed)


def test_links():
    broken = [f"{page.relative_to(ROOT)}: {link}" for page in PAGES for link in broken_links(page)]
    assert not broken, "\n".join(["these links lead nowhere:", *broken])


def test_broken_links_are_found():
    Path("more").mkdir()
    Path("more/b.md").write_text(
        "# `config.toml`\n## THD+N, and so on\n## Twice\n## Twice\n```sh\n# comment\n```\n"
    )
    Path("a.md").write_text(
        "# Top\n[1](more/b.md#configtoml) [2](more/b.md#thdn-and-so-on) [3](more/b.md#twice-1)\n"
        "[4](#top) [5](https://example.org/x) `[6](code)` [7](more)\n\n"
        "| a |\n|---|\n| [8](more/b.md#comment) |\n\n"
        '[9](#Bottom) ![10](gone.png) [on two\nlines](b.md) <img src="lost.gif">\n'
    )
    expected = ["more/b.md#comment", "#Bottom", "gone.png", "b.md", "lost.gif"]
    assert broken_links(Path("a.md")) == expected


def test_a_new_measure_is_two_files_and_two_lines(monkeypatch):
    page = ARCHITECTURE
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
