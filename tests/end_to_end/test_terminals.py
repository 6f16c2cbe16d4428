"""SSH, tmux, and terminals with fewer colours and glyphs."""

import contextlib
import os
import re
import shlex
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.support.saved import highest_bin, saved
from tests.support.signals import cosine, wav
from tests.support.ssh import private_sshd
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP, has_ended, need, wait_until

TONE = ("--signal", "sine:hz=1500")
TONE_READOUT = r"1500\.00 Hz +-20\.00 dBFS"


def test_over_ssh_until_the_link_drops(tmp_path):
    passed = [
        f"{name}={os.environ[name]}"
        for name in ("HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR", "LANG")
    ]
    remote = f"cd {shlex.quote(os.getcwd())}; echo $$ >pid; exec " + shlex.join(
        ["env", *passed, FFTOP, *TONE]
    )
    with private_sshd(tmp_path) as ssh, Terminal([*ssh, remote]) as screen:
        screen.wait_for(TONE_READOUT)
        process = psutil.Process(int(Path("pid").read_text()))
        try:
            screen.press("]", "w")
            screen.wait_for("N 8192 .* hamming")
            screen.press("s")
            screen.wait_for("Saved")
            screen.process.kill()
            wait_until(lambda: has_ended(process))
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
    top = highest_bin(saved()[0])
    assert (top.bin, top.level_db) == pytest.approx((256, -20), abs=0.01)


@pytest.mark.heavy
def test_sound_piped_from_ssh_leaves_us_the_keys(tmp_path):
    with private_sshd(tmp_path) as ssh:
        ssh.remove("-t")
        sender = shlex.join([*ssh, "sox -V0 -n -r 48000 -b 16 -t wav - synth sine 1500 vol -20dB"])
        with Terminal(["sh", "-c", f"{sender} | {FFTOP} - --fps 10"]) as screen:
            screen.wait_for(TONE_READOUT)
            for _ in range(20):
                screen.press("s")
                screen.wait_until(screen.read)
            # Enter too: ssh may be left reading a line from the restored terminal.
            screen.wait_until(
                lambda: screen.press("q", "Enter") or screen.process.poll() is not None
            )
    # Left alone, ssh takes about half. It can still take one that comes between two of our reads.
    assert len(saved()) >= 17


@pytest.mark.parametrize(
    ("env", "flags", "forbidden"),
    [
        ({"TERM": "linux", "COLORTERM": ""}, (), "[34]8;[25];|[⠀-⣿╭▁▂▃]"),
        ({"TERM": "xterm", "COLORTERM": ""}, (), "[34]8;[25];"),
        ({"COLORTERM": ""}, ("--theme", "light"), "[34]8;2;"),
        ({"NO_COLOR": "1"}, (), r"[34]8;[25];|\[(\d+;)*[349][0-7](;\d+)*m"),
        ({"LC_ALL": "C"}, (), r"[^\x00-\x7f]"),
        ({}, ("--glyphs", "ascii"), r"[^\x00-\x7f]"),
    ],
    ids=["linux", "16", "256-light", "no-color", "c-locale", "ascii"],
)
@pytest.mark.heavy
def test_a_terminal_gets_only_what_it_can_show(monitor, env, flags, forbidden):
    screen = monitor(*TONE, *flags, env=env, ready=TONE_READOUT)
    for keys, wanted in (
        ("4p", "Spectrogram"),
        ("?", "Keys"),
        ("?", "Spectrum"),
        ("\x10", "Search for"),
    ):
        screen.press(keys)
        screen.wait_for(wanted)
    assert not re.search(forbidden, screen.received.decode(errors="ignore"))


def test_in_tmux(tmp_path):
    need("tmux")
    tmux = ["tmux", "-f", "/dev/null", "-u", "-S", "socket"]
    subprocess.run([*tmux, "new", "-d", "-x", "80", "-y", "24", FFTOP, *TONE], check=True)
    try:

        def shows(pattern):
            return re.search(
                pattern, subprocess.check_output([*tmux, "capture-pane", "-p"], text=True)
            )

        wait_until(lambda: shows(TONE_READOUT))
        subprocess.run([*tmux, "send-keys", "4", "]"], check=True)
        wait_until(lambda: shows(r"N 8192[\s\S]*Spectrogram[\s\S]*q quit"))
    finally:
        subprocess.run([*tmux, "kill-server"], check=False)


def test_resizing_and_the_mouse(monitor):
    screen = monitor(*TONE, ready=TONE_READOUT)
    for size in ((1, 1), (400, 120), (7, 3), (80, 24)):
        screen.resize(*size)
        screen.read()
    screen.wait_for(TONE_READOUT + r"[\s\S]*q quit *$")
    column = next(line for line in screen.text.splitlines() if " 1k " in line).index("1k") + 1
    screen.press(f"\x1b[<0;{column};8M\x1b[<0;{column};8m")
    assert float(screen.wait_for(r"▲ bin +([\d.]+) Hz")[1]) == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize("flags", [(), ("--debug",)])
@pytest.mark.heavy
def test_library_chatter_is_off_the_screen_and_kept_by_debug(monitor, flags):
    mp3 = Path(wav("a.mp3", cosine(1500, -20, 4), subtype="MPEG_LAYER_III"))
    data = mp3.read_bytes()
    at = len(data) * 3 // 4
    mp3.write_bytes(data[:at] + bytes(100) + data[at:])  # the decoder will complain of it, from C
    screen = monitor(mp3, *flags, ready="ENDED")
    screen.press("q")
    screen.wait_exit()
    on_screen, _, afterwards = screen.received.partition(b"?1049h")[2].rpartition(b"?1049l")
    assert b"Note:" not in on_screen
    assert (b"Note:" in afterwards) == bool(flags)
