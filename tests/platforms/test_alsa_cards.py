"""fftop on the kernel's ALSA cards, with no sound server, in an emulated machine."""

import csv
import json
import platform
import re

import numpy as np
import pytest

from tests.platforms import alsa_kernel
from tests.platforms.alsa_machine import TIMEOUT_S, USB_SERIAL, AlsaMachine
from tests.support.tools import which

pytestmark = [pytest.mark.platforms, pytest.mark.timeout(2 * TIMEOUT_S)]

RATE_HZ = 48000
TONES = {"ours": (997, -20, 16), "theirs": (3000, -6, 16), "deep": (997, -20, 24)}  # Hz, dBFS, bits

# A loopback card is "unplugged" by taking its driver away, which disconnects it as USB would.
SHELL_FUNCTIONS = """
driver=/sys/bus/platform/drivers/snd_aloop
wait_for() { for _ in $(seq 600); do "$@" && return; sleep 0.1; done; exit 99; }
running() { wait_for grep -q RUNNING /proc/asound/card$1/pcm$2/sub0/status; }
play() {
    while cat $2.raw; do :; done 2>/dev/null |
        aplay -q -D hw:$1,0 -t raw -f ${3:-S16_LE} -c 2 -r 48000 2>/dev/null &
    started="$started $!"
    running $1 0p
}
hold() {
    arecord -q -D hw:$1,$2 -f S16_LE -c 2 -r 48000 /dev/null &
    started="$started $!"
    running $1 $2c
}
stop() { kill $started 2>/dev/null; wait; started=; }
unplug() { echo snd_aloop.$1 >$driver/unbind; }
plug() { echo snd_aloop.$1 >$driver/bind; }
trap stop EXIT
"""

MONITOR = """
from tests.support.terminal import Terminal

with Terminal(["fftop", "--fps", "2", "--device", "plughw:Loopback,1"], (120, 36)) as terminal:
    terminal.wait_for(r"997.00 Hz +-20.00 dBFS")
    print(terminal.text, flush=True)
    terminal.press("q")
    assert terminal.wait_exit() == 0
"""


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    tools = (*alsa_kernel.TOOLS, "qemu-system-x86_64", "aplay", "setpriv")
    if missing := [tool for tool in tools if not which(tool)]:
        pytest.skip(f"not installed: {', '.join(missing)}")
    if platform.machine() != "x86_64":
        pytest.skip("the emulated machine runs this one's programs, and is an x86-64")
    alsa_kernel.prepare_kernel()
    machine = AlsaMachine(tmp_path_factory.mktemp("alsa"))
    for name, (hz, db, bits) in TONES.items():
        wave = 10 ** (db / 20) * np.sin(2 * np.pi * hz * np.arange(RATE_HZ) / RATE_HZ)
        codes = np.round(wave * 2 ** (bits - 1)).astype("<i2" if bits == 16 else "<i4")
        np.repeat(codes, 2).tofile(machine.shared / f"{name}.raw")
    yield machine
    machine.close()


@pytest.fixture
def run(machine):
    """Runs a script, with no calibration stored and the cards under their first numbers."""
    reset = "unplug 0; unplug 1; plug 0; plug 1; rm -rf .config"
    assert machine.run(SHELL_FUNCTIONS + reset).status == 0
    return lambda script: machine.run(SHELL_FUNCTIONS + script)


def json_lines(outcome):
    assert outcome.status == 0, outcome.err
    return [json.loads(line) for line in outcome.out.splitlines() if line.startswith(("{", "["))]


def assert_tone(report, level_db=-20, unit="dBFS"):
    channel = report["channels"][0]
    assert channel["unit"] == unit
    assert channel["strongest"]["frequency_hz"] == pytest.approx(997, abs=0.01)
    assert channel["strongest"]["level_db"] == pytest.approx(level_db, abs=0.01)


def analyze(device):
    return f"fftop analyze --json --seconds 1 --device {device}"


def test_the_monitor_shows_a_tone_at_its_level(run, machine):
    (machine.shared / "monitor.py").write_text(MONITOR)
    outcome = run("play 1 ours; python monitor.py")
    assert outcome.status == 0, outcome.err
    assert "Loopback: PCM (hw:1,1)" in outcome.out


def test_a_busy_card_keeps_its_index_and_names_its_holder(run):
    script = "fftop devices --json; hold 0 0; hold 1 1; play 1 ours; play 0 ours"
    free, busy = json_lines(run(f"{script}; fftop devices --json"))
    assert [(d["index"], d["name"]) for d in busy] == [(d["index"], d["name"]) for d in free]
    held = [d["name"] for d in busy if (d["input_held_by"] or "").startswith("arecord (process")]
    assert held == ["HDA Intel: Generic Analog (hw:0,0)", "Loopback: PCM (hw:1,1)"]
    usb = next(d["card"] for d in free if "USB" in d["name"])
    assert (usb["port"], usb["serial"]) == ("usb-0000:00:09.0-2", USB_SERIAL)


@pytest.mark.parametrize("flags", ["", "--device 0", "--device Intel"])
def test_a_busy_card_is_not_replaced_by_another(run, flags):
    outcome = run(f"hold 0 0; fftop analyze --seconds 1 {flags}")
    assert (outcome.status, outcome.out) == (3, "")
    assert re.fullmatch(r".* is busy: arecord \(process \d+\) is using it.*\n", outcome.err)


def test_a_card_with_only_s24_le_is_read_and_never_resampled(run):
    outcome = run(f"play 1 deep S24_LE; {analyze('hw:1,1')}; ! {analyze('hw:1,1')} --rate 44100")
    (report,) = json_lines(outcome)
    assert_tone(report)
    assert "refuses 44100 Hz. It offers --rate 48000." in outcome.err


def test_the_log_waits_for_its_own_card_and_not_its_twin(run, machine):
    outcome = run("""
        play 1 ours; play 2 theirs
        fftop log --device hw:1,1 --every 0.5 >log.csv 2>log.err &
        logger=$!
        wait_for grep -q 'dBFS,99' log.csv
        unplug 0
        wait_for grep -q 'input lost' log.err
        sleep 3  # six tries to reconnect, with only the twin there
        cp log.err while_unplugged.err
        kill -STOP $logger; plug 0; play 1 ours; kill -CONT $logger
        wait_for grep -q 'is back' log.err
        wait_for sh -c 'tail -n 1 log.csv | grep -q dBFS,99'
        kill $logger
    """)
    assert outcome.status == 0, (machine.shared / "log.err").read_text()
    assert "is back" not in (machine.shared / "while_unplugged.err").read_text()
    rows = csv.DictReader((machine.shared / "log.csv").read_text().splitlines())
    assert {round(float(row["frequency_hz"])) for row in rows if row["frequency_hz"]} == {997}


def test_a_calibration_follows_its_card_when_twins_swap_numbers(run):
    outcome = run(f"""
        play 1 ours; fftop calibrate --spl 94 --device hw:1,1; stop
        unplug 0; unplug 1; plug 1; plug 0
        play 1 ours; play 2 ours; {analyze("hw:2,1")}; {analyze("hw:1,1")}
    """)
    calibrated, twin = json_lines(outcome)
    assert_tone(calibrated, 94, "dB SPL")
    assert_tone(twin)


def test_without_permission_the_audio_group_is_named(run):
    # The user keeps the right to read files, since the checkout may be private to root.
    reading = "--inh-caps +dac_read_search --ambient-caps +dac_read_search"
    user = f"HOME=/run/user NUMBA_CACHE_DIR=/run/user setpriv --reuid 65534 {reading}"
    outcome = run(f"mkdir -m 777 /run/user; {user} fftop analyze --seconds 1")
    assert outcome.status == 3
    assert "audio group" in outcome.err
    assert "Plug one in" not in outcome.err
