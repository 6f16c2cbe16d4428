"""The choice of pixels and colours under tmux, zellij and GNU screen."""

import os
import re

import pytest

from dsp.basics.settings import Settings
from tests.support.tools import wait_until
from tui.drawing.canvas import Appearance
from tui.terminal import graphics as graphics_module
from tui.terminal.capabilities import detect_appearance
from tui.terminal.graphics import GraphicsMode
from tui.terminal.queries import TerminalReplies

IN_TMUX = {"TMUX": "socket,1,0", "TMUX_PANE": "%0", "TERM": "tmux-256color"}
# Lines of `tmux list-clients`: device, features, cell width, TERM and the answer to XTVERSION.
XTERM = "tty|256,RGB,sixel,title|8|xterm-256color|XTerm(379)"
VTE = "tty|256,RGB,title|8|xterm-256color|"


@pytest.fixture
def attach(tmp_path, monkeypatch):
    """Sets the clients that a stand-in for tmux lists. tests/platforms has the real one."""
    program = tmp_path / "tmux"
    program.write_text('#!/bin/sh\nexec cat "$0.clients"\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return lambda *clients: program.with_suffix(".clients").write_text("\n".join(clients))


def graphics_after_sixel_reply(version, wanted="auto"):
    graphics = GraphicsMode(Settings(graphics=wanted), Appearance(), None)
    name = f"\x1bP>|{version}\x1b\\" if version else ""
    assert graphics.replies.extract_keys(f"{name}\x1b[6;16;8t\x1b[?62;4c") == ""
    graphics.check_tmux()
    return graphics


@pytest.mark.parametrize(
    ("version", "env", "clients", "has_pixels"),
    [
        ("XTerm(379)", {}, [], True),
        (None, {}, [], True),
        ("foot(1.13.1)", IN_TMUX | {"TERM": "foot"}, [VTE], True),  # started from within tmux
        ("tmux 3.6a", IN_TMUX, [XTERM], True),
        ("tmux 3.6a", IN_TMUX, [VTE], False),
        ("tmux 3.6a", IN_TMUX, [XTERM, VTE], False),
        ("tmux 3.6a", IN_TMUX, [], False),
        ("tmux 3.6a", IN_TMUX, None, False),  # the command fails
        ("tmux 3.6a", IN_TMUX, ["tty|sixel|0|xterm|XTerm(379)"], False),
        ("tmux 3.6a", IN_TMUX, ["tty|sixel|8|xterm-256color|tmux 3.4"], False),
        ("tmux 3.6a", IN_TMUX, ["tty|sixel|8|xterm-256color|Zellij(4301)"], False),
        ("tmux 3.6a", {}, [XTERM], False),  # over ssh from within tmux
        ("Zellij(4301)", {}, [], False),
        ("Zellij(4301)", IN_TMUX, [XTERM], False),
        (None, {"ZELLIJ": "0"}, [], False),
        (None, {"STY": "1.pts-0.host"}, [], False),
    ],
)
def test_sixel_only_where_it_is_sure(version, env, clients, has_pixels, attach, monkeypatch):
    for name, value in env.items():
        monkeypatch.setenv(name, value)
    if clients is not None:
        attach(*clients)
    assert bool(graphics_after_sixel_reply(version).pixels) == has_pixels
    assert graphics_after_sixel_reply(version, "sixel").pixels


def test_the_choice_follows_the_terminal_that_is_attached(attach, monkeypatch):
    for name, value in IN_TMUX.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(graphics_module, "TMUX_CHECK_S", 0)
    attach(XTERM)
    graphics = graphics_after_sixel_reply("tmux 3.6a")
    assert graphics.pixels and not graphics.check_tmux()
    attach(VTE)
    assert graphics.check_tmux() and not graphics.pixels


def test_frames_wait_while_the_terminal_outside_tmux_is_behind(attach, monkeypatch):
    for name, value in IN_TMUX.items():
        monkeypatch.setenv(name, value)
    master, slave = os.openpty()
    with open(master, "rb", 0) as terminal, open(slave, "wb", 0) as tmux:
        os.set_blocking(master, False)
        os.set_blocking(slave, False)
        attach(XTERM.replace("tty", os.ttyname(slave)))
        graphics = graphics_after_sixel_reply("tmux 3.6a")
        assert not graphics.is_tmux_behind()
        wait_until(lambda: not tmux.write(bytes(2**16)) and graphics.is_tmux_behind())
        wait_until(lambda: not terminal.read(2**16) and not graphics.is_tmux_behind())


def test_a_version_that_comes_in_pieces_is_no_keys():
    reply = "\x1bP>|tmux 3.6a\x1b\\"
    for cut in range(1, len(reply)):
        answers = TerminalReplies()
        assert (
            answers.extract_keys("a" + reply[:cut]) + answers.extract_keys(reply[cut:] + "b")
            == "ab"
        )
        assert answers.version == "tmux 3.6a"


@pytest.mark.parametrize(
    ("env", "depth"),
    [
        ({"STY": "1.host", "TERM": "screen.xterm-256color"}, "256"),
        ({"STY": "1.host", "TERM": "screen"}, "16"),
        ({"STY": "1.host", **IN_TMUX}, "256"),
        ({"TERM": "screen-256color"}, "256"),
        (IN_TMUX | {"TERM": "screen-256color"}, "truecolor"),
    ],
)
def test_gnu_screen_does_not_have_the_colours_that_it_inherits(env, depth, monkeypatch):
    for name, value in env.items():
        monkeypatch.setenv(name, value)
    assert detect_appearance(Settings()).palette.depth == depth


def test_textuals_own_dialogs_keep_to_gnu_screens_colours(monitor):
    screen = monitor("--demo", env={"STY": "1.host", "TERM": "screen-256color"})
    screen.press("\x10")
    screen.wait_for("Search for")
    assert b"38;5;" in screen.received
    assert not re.search(rb"[34]8;2;", screen.received)
