"""Commands that run a program inside a private tmux, zellij, GNU screen or mosh."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.support.tools import ROOT, need, which

# Debian 12's tmux is built without sixel, and it has no zellij.
CONDA_PREFIX = ROOT / ".venv" / "platforms" / "multiplexers"
CONDA_PACKAGES = ("tmux>=3.4", "zellij")


def conda_program(name):
    """The path of a program from conda-forge, which is fetched at its first use."""
    program = CONDA_PREFIX / "bin" / name
    if not program.exists():
        if not which("micromamba"):
            pytest.skip(f"not installed: micromamba, which fetches {name}")
        places = ["--root-prefix", CONDA_PREFIX.parent / "micromamba", "--prefix", CONDA_PREFIX]
        channel = ["--override-channels", "--channel", "conda-forge"]
        subprocess.run(
            ["micromamba", "create", "-qy", *places, *channel, *CONDA_PACKAGES], check=True
        )
    return str(program)


def in_tmux(command, folder):
    socket = folder / f"tmux-{len(command)}"  # another for each tmux around the first
    tmux = [conda_program("tmux"), "-u", "-S", str(socket), "-f", "/dev/null"]
    return ["env", "-u", "TMUX", *tmux, "new-session", *command]


def in_zellij(command, folder):
    program, *arguments = map(json.dumps, command)
    layout = Path(folder, "layout.kdl")
    layout.write_text(
        f"layout {{\n pane command={program} close_on_exit=true borderless=true {{\n"
        f"  args {' '.join(arguments)}\n }}\n}}\n"
    )
    config = Path(folder, "zellij.kdl")
    config.write_text('show_startup_tips false\nshow_release_notes false\non_force_close "quit"\n')
    zellij = [conda_program("zellij"), "--config", str(config), "--layout", str(layout)]
    return ["env", f"ZELLIJ_SOCKET_DIR={folder}", *zellij]


def in_screen(command, folder):
    need("screen")
    screen = ["screen", "-U", "-c", "/dev/null", "-T", "screen-256color"]
    return ["env", f"SCREENDIR={folder / 'screen'}", *screen, *command]


def in_mosh(command, folder):
    need("mosh", "mosh-server")
    return ["mosh", "--local", "--bind-server=127.0.0.1", "127.0.0.1", "--", *command]


WRAPPERS = {"tmux": in_tmux, "zellij": in_zellij, "screen": in_screen, "mosh": in_mosh}
