"""Multi-resolution as it is drawn and read: bars, cursor, references and spectrograms."""

import asyncio
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import find_peaks

from dsp.basics import source_kinds
from dsp.basics.stream import Block
from dsp.formats.snapshot_reading import read_traces
from dsp.formats.snapshot_writing import write_csv
from dsp.live.replay import reconfigured
from dsp.measures.spectrogram import Spectrogram
from dsp.measures.whole_spectrogram import ImageSpectrogram, WholeSpectrogram
from dsp.spectra.reference import ReferenceTrace
from tests.support.pilot import running_app
from tests.support.signals import RATE, cosine, noise, silence
from tests.tui.panes.test_history_spans import analyzer_fed, drawn, mark
from tests.tui.panes.test_target_curve import HOUSE, through_house
from tests.tui.panes.test_tilt import lines_of, pane_plot
from tui.console.spectrum_plots import spectrogram_plot
from tui.panes import cursor, markers
from tui.panes.phase import PhasePane
from tui.panes.scene import DisplayOptions
from tui.panes.spectrogram import SpectrogramPane
from tui.panes.spectrum import SpectrumPane

HUM = cosine(50, -20, 4) + cosine(60, -20, 4)
HANN_SCALLOP_DB = 1.43
COLUMNS = 400


def multi(samples, *measure, **settings):
    return analyzer_fed(samples, *measure, multi_resolution=True, **settings)


def column_hz(one):
    return DisplayOptions().axis(one.frame(), COLUMNS).hz_at(np.arange(COLUMNS) + 0.5)


def tops_hz(hz, level_db):
    return hz[find_peaks(level_db, height=-20 - HANN_SCALLOP_DB, prominence=20)[0]]


@pytest.mark.parametrize("pad", [1, 2])
def test_50_and_60_hz_are_two_peaks_in_bars_hold_and_table(pad):
    one = multi(HUM, max_hold=True, pad=pad)
    live_db, held_db = lines_of(pane_plot(one), COLUMNS)
    assert tops_hz(column_hz(one), live_db) == pytest.approx([50, 60], abs=1)
    assert tops_hz(column_hz(one), held_db) == pytest.approx([50, 60], abs=1)
    table = "\n".join(drawn(PhasePane, one).lines())
    assert "50.00" in table
    assert "60.00" in table


@pytest.mark.parametrize("hz", [31.3, 90.4, 122.9, 123.2, 200.7, 246.0, 490.1, 901.0, 984.3, 3000])
def test_a_tone_has_its_height_and_its_reading(hz):
    one = multi(cosine(hz, -20, 2))
    (level_db,) = lines_of(pane_plot(one), COLUMNS)
    assert -20 - HANN_SCALLOP_DB <= level_db.max() <= -19.99
    frame, display = one.frame(), DisplayOptions()
    axis = display.axis(frame, 73)
    cursor.next_peak(display, frame, axis)
    reading = cursor.read(frame, frame.spectrum, axis, display.cursor_hz)
    (marked,) = markers.read(frame, DisplayOptions(markers_hz=[reading.bar_hz]))
    for found in (reading, marked):
        assert (found.hz, found.level_db) == pytest.approx((hz, -20), abs=0.02)


def test_white_noise_rises_evenly_through_the_joins():
    one = multi(noise(-20, 60), average="all")
    hz, (level_db,) = column_hz(one), lines_of(pane_plot(one, smooth=6), COLUMNS)
    per_bin_db = -20 + 10 * np.log10(1.5 / 2048)
    expected_db = per_bin_db + 10 * np.log10(np.clip(hz / 984.375, 1 / 16, 1))
    assert abs(level_db - expected_db)[hz > 50].max() < 0.7


def test_the_cursor_steps_by_the_local_bin_and_tells_the_resolution():
    one = multi(HUM)
    display = DisplayOptions(cursor_hz=68 * RATE / 65536, zoom_hz=(45, 65))
    cursor.move(display, one.frame(), display.axis(one.frame(), 200), 1)
    assert display.cursor_hz == pytest.approx(69 * RATE / 65536)
    assert "N 65536, resolution 1.1 Hz" in drawn(SpectrumPane, one, cursor_hz=50).lines()[-1]
    assert "N 4096, resolution 17.6 Hz" in drawn(SpectrumPane, one, cursor_hz=5000).lines()[-1]


@pytest.mark.parametrize("settings", [{}, {"density": True}, {"bands": 3}, {"pad": 2}])
def test_a_saved_spectrum_does_not_differ_from_itself(settings):
    one = multi(noise(-20, 10), average="all", **settings)
    spectrum = one.frame().spectrum
    write_csv(spectrum, Path("a.csv"))
    (saved,), messages = read_traces("a.csv")
    assert not messages
    assert saved.frequency_hz == pytest.approx(spectrum.axis.frequency_hz)
    for trace in (saved, ReferenceTrace.of(spectrum, 0, "kept")):
        (above_db,) = lines_of(pane_plot(one, traces=[trace], shows_difference=True))
        assert np.nanmax(abs(above_db)) < (0.5 if "bands" in settings else 0.001)


def test_a_sorted_snapshot_is_the_same_and_show_finds_its_tone(cli):
    write_csv(multi(cosine(50, -20, 2) + noise(-60, 2)).frame().spectrum, Path("a.csv"))
    header, *rows = Path("a.csv").read_text().splitlines()
    rows.sort(key=lambda row: float(row.split(",")[4]))
    Path("b.csv").write_text("\n".join([header, *rows, ""]))
    (first,), (second,) = read_traces("a.csv")[0], read_traces("b.csv")[0]
    assert second.level_db == pytest.approx(first.level_db)
    assert "at 49.80 Hz" in cli("show", "b.csv").out


def test_a_target_follows_the_noise_of_the_longer_windows():
    one = multi(through_house(is_pink=False), average="all")
    (above_db,) = lines_of(pane_plot(one, traces=[HOUSE], shows_difference=True, smooth=3), COLUMNS)
    assert np.nanmax(abs(above_db[column_hz(one) > 40])) < 1


def test_the_live_spectrogram_parts_the_two_tones_in_every_row():
    one = multi(HUM)
    rows_db = mark(SpectrogramPane, one, span_s=5).levels_db(COLUMNS, 50)
    for row_db in rows_db[:24]:
        assert tops_hz(column_hz(one), row_db) == pytest.approx([50, 60], abs=1)


def test_a_whole_spectrogram_has_the_bass_at_its_time():
    burst = HUM + cosine(5000, -20, 4)
    samples = np.concatenate([silence(2), burst, silence(4)])
    one = multi(samples, WholeSpectrogram, kind=source_kinds.TABLE, average="all")
    rows_db, hz = mark(SpectrogramPane, one).levels_db(COLUMNS, 100)[::-1], column_hz(one)
    assert tops_hz(hz, rows_db[40]) == pytest.approx([50, 60, 5000], rel=0.02)
    for is_near in (abs(hz - 50) < 2, abs(hz - 5000) < 100):
        loud = np.flatnonzero(rows_db[:, is_near].max(axis=1) > -27)
        assert (loud[0] + loud[-1] + 1) / 20 == pytest.approx(4, abs=0.2)


def test_the_image_of_a_spectrogram_has_a_log_axis_with_both_tones():
    samples = np.concatenate([HUM, silence(4)])
    plot = spectrogram_plot(multi(samples, ImageSpectrogram, average="all").frame())
    early_db = plot.heat.levels_db(80, COLUMNS)[::-1, 20]
    assert tops_hz(plot.y.middles(COLUMNS), early_db) == pytest.approx([50, 60], abs=1)


def test_the_keys_switch_multi_resolution_and_the_tilt():
    async def press_keys():
        async with running_app("sine:hz=50", "sine:hz=60", screen=(80, 24)) as app:
            await app.press("M", r"N 4096-65536  multi-res")
            await app.wait_for(r"(?s) 50\.00 .* 60\.00 ")
            await app.press("/", r"tilted \+3 dB")
            await app.press("M / / /")
            await app.wait_gone("multi-res|tilted")

    asyncio.run(press_keys())


def test_the_live_spectrogram_keeps_its_past_and_its_time_when_switched_on_and_off():
    one, position = analyzer_fed(HUM[: 2 * RATE]), 2 * RATE
    for is_on in (True, False):
        one = reconfigured(one, replace(one.settings, multi_resolution=is_on), [Spectrogram])
        for start in range(0, 2 * RATE, 4800):
            one.feed(Block(HUM[start : start + 4800, None], position + start))
        position += 2 * RATE
    rows = list(one.frame().reading(Spectrogram))
    assert [row.start_s for row in rows[1:]] == pytest.approx([row.stop_s for row in rows[:-1]])
    assert rows[-1].stop_s == pytest.approx(6, abs=0.1)
    uneven_s = [row.start_s for row in rows if row.uneven]
    assert (uneven_s[0], uneven_s[-1]) == pytest.approx((2, 4), abs=0.2)
