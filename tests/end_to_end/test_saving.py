"""Whatever the user asked to save is saved, and nothing of theirs is replaced."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
import soundfile

from dsp.formats.snapshot_reading import read_traces
from tests.support.pilot import running_app
from tests.support.saved import saved, sidecar
from tests.support.signals import cosine, silence, wav
from tests.support.tools import TIMEOUT_S, fftop

# Snapshots large enough that they queue up behind the keys.
LARGE = "--signal", "sine", "--size", 16384, "--pad", 2


@pytest.mark.parametrize("ending", ["q", "\x03", "SIGTERM", "hang-up"])
@pytest.mark.heavy
def test_leaving_finishes_the_queue(monitor, ending):
    screen = monitor(*LARGE, ready="1000.00 Hz")
    if len(ending) == 1:
        screen.press("s" * 14 + ending)
    else:
        screen.press("s" * 14, "c")
        screen.wait_until(lambda: list(Path().glob("fftop-*.csv")))
    if ending == "hang-up":
        screen.hang_up()
        assert screen.process.wait(TIMEOUT_S) == 0
    else:
        if ending == "SIGTERM":
            screen.process.send_signal(signal.SIGTERM)
        assert screen.wait_exit() == 0
    assert len(list(Path().glob("fftop-*.csv"))) == 14


def test_a_second_ctrl_c_abandons_it_and_names_the_loss(monitor):
    screen = monitor(*LARGE, ready="1000.00 Hz")
    screen.press("s" * 200, "\x03")
    screen.wait_for(r"\d+ snapshots left")
    screen.press("\x03")
    assert screen.wait_exit() == 3
    lost = int(screen.wait_for(r"not saved: (\d+) snapshots")[1])
    assert len(list(Path().glob("fftop-*.csv"))) + lost in (200, 201)


def test_only_a_snapshots_own_json_is_replaced_or_read(cli):
    flags = "analyze", wav("a.wav", cosine(1000)), "--csv", "x.csv"
    cli(*flags, "--window", "flattop")
    own = json.loads(Path("x.json").read_text())
    assert "left alone" not in cli(*flags).err
    assert sidecar(Path("x.csv"))["settings"]["window"] == "hann"
    strangers = [{"resolution_hz": 9.0, "format": 1}, {"format": "A4"}, {"format": 3, "rows": 2}]
    for content in (*strangers, own | {"note": "mine"}, own | {"sound_start_s": 0}):
        Path("x.json").write_text(text := json.dumps(content))
        assert "x.json is not a snapshot's own" in cli(*flags).err
        assert Path("x.json").read_text() == text
        if content in strangers:
            assert read_traces("x.csv")[0][0].resolution_hz == pytest.approx(1.5 * 48000 / 4096)


async def test_a_saved_history_lists_the_spans_that_hold_the_tone():
    async with running_app("sine:hz=50,db=-200") as app:
        await app.wait_until(lambda: app.monitor.view.history_s > 0.2)
        await app.press("t", "measured 1000.00")
        await app.press("t")
        await app.wait_gone("TONE")
        await app.press("W", "Saved")
    (path,) = saved("wav")
    (span,), samples = sidecar(path)["tone_spans"], soundfile.read(path)[0]
    sounding_s = np.flatnonzero(abs(samples) > 1e-6)[[0, -1]] / 48000
    assert sidecar(path)["tone"]
    assert (span["start_s"], span["stop_s"]) == pytest.approx(sounding_s, abs=1e-4)


async def test_seeking_inside_one_breach_is_one_event():
    x = np.concatenate([cosine(1000, -6, 8), silence(4), cosine(1000, -6, 2)])
    async with running_app(path=wav("a.wav", x), max="900-1100=-20", capture=True) as app:
        await app.wait_for("LIMIT 1")
        await app.press("space , , , . . . . . , ,", r"0:03")  # from the start, wherever it paused
        assert app.monitor.events == 1
        await app.press(". " * 10, "LIMIT 2")
    assert (app.monitor.events, len(saved("wav"))) == (2, 2)


async def test_0_resets_the_filtered_spectrum_too():
    x = np.append(cosine(6000, -6, 0.3), silence(30)) + cosine(500, -3, 30.3)
    async with running_app(path=wav("a.wav", x), max_hold=True, average="all") as app:

        def burst_db():
            spectrum = app.monitor.view.frame.spectrum
            held = spectrum.power if spectrum.hold is None else spectrum.hold
            return 10 * np.log10(max(held[0, 512], spectrum.power[0, 512]) + 1e-30)

        await app.wait_for(r"0:0[1-9]")
        await app.press("f", "FILTER")
        assert burst_db() > -20
        await app.press("0")
        await app.wait_until(lambda: burst_db() < -80)


def test_with_neither_terminal_nor_input_the_demo_is_reported():
    done = fftop(text=True)
    assert (done.returncode, done.stdout[:4]) == (0, "DEMO")
    assert "channel 2: rms" in done.stdout
    assert [fftop(name).returncode for name in ("analyze", "log")] == [3, 3]
