"""Every key of the main screen."""

import numpy as np
import pandas
import pytest
import soundfile
from textual.widgets import OptionList

from tests.support.pilot import running_app
from tests.support.saved import highest_bin, saved, sidecar
from tests.support.signals import RATE, cosine, noise, silence, wav
from tui.screens.help import FIRST_KEYS
from tui.screens.keys import GROUPS

TONE, TONE_READOUT = "sine:hz=1500,db=-20", r"1500\.00 Hz +-20\.00 dBFS"


async def test_analysis_keys():
    async with running_app(TONE, channels=2) as app:
        await app.wait_for(TONE_READOUT)
        await app.press("] ]", "N 16384")
        await app.press("[ " * 20, "N 16 ")
        await app.press("] " * 8, r"N 4096[\s\S]*" + TONE_READOUT)
        for window in (
            "hamming",
            "blackman",
            "blackman-harris",
            "flattop",
            "hft144d",
            "rect",
            "hann",
        ):
            await app.press("w", rf" {window} [\s\S]*" + TONE_READOUT)
        for average in ("slow", "all", "off", "fast"):
            await app.press("a", f"avg {average}")
        await app.press("c", "ch 2/2")
        await app.press("m", "max hold")
        await app.press("k", r"A-weighted[\s\S]*-19\.10 dBFS\(A\)")
        await app.press("k k b", r"band +1995\.26 Hz +-20\.00[\s\S]*1/1 octave")
        await app.press("b", r"band +1584\.89 Hz +-20\.00[\s\S]*1/3 octave")


async def test_pane_keys():
    async with running_app(
        TONE, "sine:hz=3000,db=-80", "white:db=-100,seed=1", channels=2, screen=(200, 60)
    ) as app:
        await app.press("4 5 6 7 8", r"(?s)Spectrum.*Spectrogram.*Waveform.*Distortion.*Wavelet")
        await app.wait_for(r"THD +-60\.0 dB")
        await app.wait_for(r"pitch +1500\.0\d Hz +F#6")
        await app.wait_for(r"correlation \+1\.00")
        await app.press("tab tab z", "Spectrogram ●")
        await app.wait_gone("Waveform")
        await app.press("shift+tab", "Spectrum ●")
        await app.press("z", "Waveform")
        await app.press("1 2 3 4 5 6 7 8", "All panes are off")
        await app.wait_until(lambda: not app.monitor.view.frame.readings)  # they cost nothing now


async def test_a_crowded_screen_says_what_gave_way():
    async with running_app(TONE, screen=(80, 24)) as app:
        await app.press("4 5 6 7 8", r"Spectrum[\s\S]*no room for")


async def test_cursor_bar_and_axis_agree():
    async with running_app("sine:hz=1000,db=-20,deg=0", "sine:hz=5000,db=-40") as app:
        await app.wait_for("5000.00")
        for hz, db, label in ((1000, -20, "-20"), (5000, -40, "-40")):
            await app.press("p", rf"▲ peak +{hz}\.00 Hz +{db}\.00 dBFS")
            lines = app.text.splitlines()
            column = next(line for line in lines[2:] if "▲" in line).index("▲")
            tip = next(line for line in lines[2:] if line[column] in "▁▂▃▄▅▆▇█")
            assert tip[1:6].strip() == label
            share = (column - 6 + 0.5) / 113
            assert 20 * 1200**share == pytest.approx(hz, rel=0.04)
        await app.press("right", "▲ bin")
        await app.press("left", "▲ peak +5000")
        await app.press("+ + + +", r"4\.\dk .* 5\.\dk")
        await app.press("- - - -", " 100 .* 10k")
        await app.press("l", r" 0 .* 10k .* 20k")
        await app.press("up up", "│  20 ")
        await app.press("down pageup")
        assert (app.display.shift_db, app.display.span_db) == (10, 90)
        await app.press("pagedown escape", "│   0 ")
        await app.wait_gone("▲")


async def test_the_tone_and_the_reference():
    async with running_app("sine:hz=5000,db=-40") as app:
        await app.press(
            "t",
            r"TONE[\s\S]*expected 1000.00 Hz -26.23.*"
            r"measured 1000.00 Hz -26.23.*error \+0.00 Hz \+0.00 dB",
        )
        await app.press("x", r"ref +\+0\.00")
        await app.press("X", "dB above reference")
        await app.press("X t")
        await app.wait_gone("TONE|reference of")


async def test_the_filter():
    async with running_app("sine:hz=1500,db=-20", "sine:hz=6000,db=-30") as app:
        await app.wait_for(TONE_READOUT)
        await app.press("f", r"FILTER[\s\S]*unfiltered[\s\S]*notch:hz=1500")
        await app.wait_for(r"rms +-30\.0")
        await app.press("f", "lowpass:hz=1500")
        await app.press("f", "highpass:hz=1500")
        await app.press("f", TONE_READOUT)
        await app.wait_gone("FILTER")


async def test_a_snapshot_is_what_is_frozen_on_screen():
    async with running_app(
        "sweep:from=1000,to=9000,seconds=20", average="off", weighting="A"
    ) as app:
        await app.wait_for("peak +1")
        await app.press("space", r"FROZEN -(0\.[3-9]|[1-9])")
        shown = app.app.controls.shown.spectrum
        await app.press("s s", "Saved")
        one, two = saved(count=2)
        assert one.read_bytes() == two.read_bytes()
        rows = pandas.read_csv(one)
        assert list(rows) == [
            "time_s",
            "channel",
            "bin",
            "frequency_hz",
            "level_db",
            "unit",
            "amplitude",
            "phase_deg",
        ]
        bins = np.fft.rfft(shown.samples[0] * np.hanning(4097)[:-1]) / 1024
        top = abs(bins).argmax()
        assert rows.amplitude[top] == pytest.approx(abs(bins[top]))
        assert rows.phase_deg[top] == pytest.approx(np.angle(bins[top], deg=True), abs=1e-3)
        assert rows.level_db[1:200].to_numpy() == pytest.approx(shown.level_db(0)[1:200], abs=1e-4)
        assert set(rows.unit) == {"dBFS(A)"}
        assert (sidecar(one)["format"], sidecar(one)["tone"], sidecar(one)["lost_frames"]) == (
            1,
            False,
            0,
        )
        await app.press("space r", "REC")
        await app.press("r", "Recorded")


async def test_rewinding_analyses_afresh_and_the_history_is_exact():
    async with running_app(TONE) as app:
        await app.wait_until(lambda: app.monitor.view.history_s > 0.6)
        await app.press("t", r"error \+0.00 Hz \+0.00")
        await app.press(", , , , , , , , , ,", "FROZEN")
        await app.wait_until(lambda: app.monitor.view.frame.position == 4096)
        await app.press("w > >", r"hamming[\s\S]*" + TONE_READOUT)
        await app.wait_until(lambda: app.monitor.view.frame.position == 8192)
        assert len(app.monitor.view.frame.spectrum.components(0)) == 1  # from before the tone
        await app.press("< . W", "Saved")
        samples, rate = soundfile.read(saved("wav")[0])
        assert rate == RATE
        assert samples[:24000] == pytest.approx(cosine(1500, -20, 0.5), abs=1e-12)
        await app.press("space")
        await app.wait_gone("FROZEN")


async def test_a_file_is_paused_sought_and_held_at_its_end():
    wav("[b]a.wav", np.append(cosine(750, -20, 3), cosine(1500, -20, 3)))
    async with running_app(path="[b]a.wav") as app:
        await app.wait_for(r"\[b\]a.wav +0:0\d.\d/0:06.0[\s\S]*750.00 Hz")
        await app.press("space", "PAUSED")
        await app.press(". . . . . . .", r"0:06.0/0:06.0[\s\S]*" + TONE_READOUT)
        await app.press("space", r"ENDED[\s\S]*" + TONE_READOUT)
        await app.press(", , , , ,", "750.00 Hz")


async def test_a_burst_is_caught_at_one_frame_a_second_and_clipping_latches():
    samples = silence(0.6) + noise(-90, 0.6)
    samples[12000:12240] = cosine(6000, 0, 0.005)
    async with running_app(
        path=wav("burst.wav", samples), fps=1, max="5000-7000=-40", capture=True
    ) as app:
        await app.wait_for(r"ENDED +LIMIT 1 +CLIP[\s\S]*max -40")
        assert soundfile.read(saved("wav")[0])[0].tolist() == samples.tolist()
        assert highest_bin(saved()[0]).frequency_hz == 6000
        await app.press("0")
        await app.wait_gone("CLIP")


async def test_help_lists_every_key_at_80x24_and_the_palette_runs_them():
    async with running_app(TONE, screen=(80, 24)) as app:
        await app.press("?", "Keys")
        first_page = app.text
        above_full_list = first_page[: first_page.index("All keys")]
        assert sum(meaning in above_full_list for _, meaning in FIRST_KEYS) == 10
        await app.press("pagedown", "Mouse: click")
        for entry in (entry for entries in GROUPS.values() for entry in entries):
            assert entry.text in first_page + app.text
        await app.press("escape", "Spectrum")
        await app.press("ctrl+p")
        await app.wait_until(lambda: app.app.focused)
        await app.press("d o u b l e")
        await app.wait_until(lambda: app.app.screen.query_one(OptionList).option_count == 1)
        await app.press("enter", "N 8192")
        await app.press("i", "Input")
        await app.press("escape", "Spectrum")
        app.app.simulate_key("q")
        await app.wait_until(lambda: app.app.return_code is not None)
        assert app.app.return_code == 0
