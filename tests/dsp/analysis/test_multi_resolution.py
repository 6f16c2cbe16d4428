"""Multi-resolution analysis, against the known frequencies, levels and phases of made signals."""

import csv
import io
import json

import numpy as np
import pytest

import dsp
from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.formats.snapshot_writing import csv_lines
from dsp.live.replay import reconfigured
from dsp.measures.limits import Limits
from dsp.offline.intervals import Intervals
from dsp.spectra.bands import held_bands, octave_bands

RATE = 48000
INFO = StreamInfo("test", source_kinds.ARRAY, RATE, 1)
JOINS_HZ = [84 * RATE / size for size in (4096, 8192, 16384, 32768)]


def tones(frequencies, seconds=2.0, phase=1.0):
    """Return cosines of -20 dBFS each."""
    t = np.arange(round(seconds * RATE)) / RATE
    return sum(0.1 * np.cos(2 * np.pi * hz * t + phase) for hz in frequencies)


def noise(seconds):
    return 0.1 * np.random.default_rng(1).standard_normal(round(seconds * RATE))


def live(samples, measures=(), **changes):
    settings = Settings(**{"multi_resolution": True, **changes})
    analyzer = Analyzer(INFO, settings, Calibration(), measures, history_frames=4 * RATE)
    analyzer.feed(Block(samples[:, None], 0))
    return analyzer


def feed(analyzer, samples, gap=0):
    analyzer.feed(Block(samples[:, None], analyzer.ring.end + gap))


def total_db(levels_db):
    return 10 * np.log10(np.nansum(10 ** (np.array(levels_db, float) / 10)))


@pytest.mark.parametrize("ratio", [1, 1 - 1e-7, 0.997, 1.006, 0.976, 0.8, 0.7, 0.5])
def test_a_tone_at_or_near_each_join_is_listed_once_and_right(ratio):
    frequencies = sorted(ratio * hz for hz in JOINS_HZ)
    spectrum = live(tones(frequencies)).frame().spectrum
    found = sorted(spectrum.components(0), key=lambda peak: peak.frequency_hz)
    assert [peak.frequency_hz for peak in found] == pytest.approx(frequencies, abs=0.02)
    assert [peak.level_db for peak in found] == pytest.approx([-20] * 4, abs=0.1)
    assert [peak.harmonic for peak in found] == [1, 2, 4, 8]
    one_by_one = [spectrum.peak_phase_deg(0, number) for number in range(4)]
    assert one_by_one == pytest.approx([peak.phase_deg for peak in spectrum.components(0)])
    for peak, hz in zip(found, frequencies, strict=True):
        expected_deg = np.degrees(1 + 2 * np.pi * hz * spectrum.start / RATE)
        assert abs((peak.phase_deg - expected_deg + 180) % 360 - 180) < 0.5


@pytest.mark.parametrize("hz", [50, 90, 119, 124, 240, 480, 500, 930, 960, 990, 5000])
def test_tones_a_semitone_apart_are_two_peaks(hz):
    pair = [hz, hz * 2 ** (1 / 12)]
    peaks = live(tones(pair)).frame().spectrum.peaks(0)
    assert sorted(peak.frequency_hz for peak in peaks) == pytest.approx(pair, rel=0.001)


def test_the_treble_is_that_of_the_chosen_size():
    samples = np.concatenate([noise(1.5), tones([1010], 0.1)])
    multi = live(samples).frame().spectrum
    plain = live(samples, multi_resolution=False).frame().spectrum
    assert len(multi.longer) == 4
    treble = multi.blended_power(0)[multi.axis.frequency_hz >= 1000]
    assert treble == pytest.approx(plain.power[0, plain.grid.frequency_hz >= 1000])


def test_nothing_aliases_into_the_bass():
    spectrum = live(10 * tones([2950.3, 5990, 11980, 23000])).frame().spectrum
    assert spectrum.blended_power(0)[spectrum.axis.frequency_hz < 980].max() < 1e-12


@pytest.mark.parametrize("pad", [1, 2])
def test_white_noise_is_a_slope_per_bin_and_level_per_hz(pad):
    analyzer = live(noise(40), average="all", pad=pad)
    spectrum = analyzer.frame().spectrum
    hz, per_bin = spectrum.axis.frequency_hz, spectrum.blended_power(0)
    settings = Settings(multi_resolution=True, average="all", pad=pad, density=True)
    per_hz = reconfigured(analyzer, settings, ()).frame().spectrum.blended_power(0)
    assert (np.diff(hz) > 0).all()
    density = 2 * 0.1**2 / (RATE / 2)  # a sine of amplitude 1 is 0 dB
    bandwidth_hz = 1.5 * np.clip(hz / 84, RATE / 65536, RATE / 4096)
    for low_hz in 40 * 1.4 ** np.arange(12):
        inside = (hz >= low_hz) & (hz < 1.4 * low_hz)
        assert per_hz[inside].mean() == pytest.approx(density, rel=0.12)
        assert (per_bin / bandwidth_hz)[inside].mean() == pytest.approx(density, rel=0.12)


@pytest.mark.parametrize("fraction", [3, 48])
@pytest.mark.parametrize("hz", [20, 112.2, 123, 492, 891.3, 984])
def test_bands_add_up_to_the_power(hz, fraction):
    samples = tones([hz], 1.5) + 0.01
    channel = dsp.analyze(samples, RATE, multi_resolution=True, bands=fraction).channels[0]
    levels_db = [band.level_db for band in channel.bands] + [channel.below_bands_db]
    assert total_db(levels_db) == pytest.approx(10 * np.log10(2 * np.mean(samples**2)), abs=0.05)
    assert fraction != 3 or all(band.resolved for band in channel.bands)


def test_a_short_span_uses_the_windows_that_it_fills():
    report = dsp.analyze(tones([50, 70], 0.5), RATE, multi_resolution=True, bands=3)
    channel = report.channels[0]
    assert sorted(p.frequency_hz for p in channel.peaks) == pytest.approx([50, 70], abs=0.02)
    assert [p.phase_deg for p in channel.peaks] == pytest.approx([57.3, 57.3], abs=0.5)
    assert channel.strongest.level_db == pytest.approx(-20, abs=0.1)
    assert any("analysed at 16384" in text for text in report.warnings)


def test_max_hold_keeps_a_bass_tone_that_has_stopped():
    fade_out = np.clip(np.arange(6 * RATE, 0, -1) / (4 * RATE), 0, 1)  # a cut would add a click
    analyzer = live(np.concatenate([tones([50], 6) * fade_out, np.zeros(3 * RATE)]), max_hold=True)
    spectrum = analyzer.frame().spectrum
    assert spectrum.axis.frequency_hz[spectrum.blended_hold(0).argmax()] == pytest.approx(50, 0.01)
    assert np.nanmax(held_bands(spectrum, 0, 3).level_db) == pytest.approx(-20, abs=0.1)
    assert np.nanmax(octave_bands(spectrum, 0, 3).level_db) < -60


def test_a_window_that_gaps_keep_from_filling_is_not_shown():
    analyzer = live(tones([50]))
    for _ in range(8):
        feed(analyzer, tones([80], 0.5), gap=100)
    spectrum = analyzer.frame().spectrum
    assert [window.size for window in spectrum.longer] == [8192, 16384]
    assert spectrum.peaks(0)[0].frequency_hz == pytest.approx(80, abs=0.02)


@pytest.mark.parametrize("for_s", [0, 1])
def test_a_limit_tells_50_from_60_hz(for_s):
    limits = {"max": ["45-55=-40", "56-65=-40", "900-1100=-40"], "for_s": for_s}
    report = dsp.analyze(tones([60, 1000], 3), RATE, multi_resolution=True, **limits)
    assert [limit.ok for limit in report.limits] == [True, False, False]
    assert [limit.level_db for limit in report.limits[1:]] == pytest.approx([-20, -20], abs=0.1)
    assert not report.warnings


def test_switching_it_on_fills_the_windows_and_moves_the_limits():
    analyzer = live(tones([60]), [Limits], multi_resolution=False, max="45-55=-40")
    assert analyzer.frame().readings[Limits].broken_now == (True,)
    analyzer = reconfigured(analyzer, Settings(multi_resolution=True, max="45-55=-40"), [Limits])
    assert len(analyzer.frame().spectrum.longer) == 4
    feed(analyzer, tones([60], 3))
    assert analyzer.frame().readings[Limits].broken_now == (False,)


def test_each_row_of_a_log_resolves_the_bass():
    settings = Settings(multi_resolution=True, max=["45-55=-40", "56-65=-40"])
    intervals = Intervals(INFO, settings, Calibration(), 0)
    rows = [row[1] for row in intervals.analyse([Block(tones([60], 2.3)[:, None], 0)]) if row]
    assert [row.readings[Limits].broken_in_row for row in rows] == [(False, True)] * 3
    assert [row.spectrum.windows[-1].size for row in rows] == [32768, 32768, 8192]


def test_a_snapshot_names_the_window_of_each_bin():
    text = b"".join(csv_lines(live(tones([51.26953125])).frame().spectrum)).decode()
    rows = list(csv.DictReader(io.StringIO(text)))
    for row in rows:
        assert float(row["frequency_hz"]) == int(row["bin"]) * RATE / int(row["size"])
    assert (rows[70]["size"], rows[70]["level_db"]) == ("65536", "-20.0000")
    assert (rows[-1]["size"], rows[-1]["bin"]) == ("4096", "2048")


def test_it_is_named_in_the_report_only_when_on():
    assert "multi_resolution" not in json.dumps(dsp.analyze(tones([50], 0.2), RATE).to_dict())
    assert dsp.analyze(tones([50], 0.2), RATE, multi_resolution=True).settings["multi_resolution"]


def test_tones_on_the_joins_stay_listed_once_while_noise_moves_them_across():
    samples = tones(JOINS_HZ, 4) + 0.01 * noise(4)
    analyzer = live(samples[: 2 * RATE])
    for part in np.split(samples[2 * RATE :], 20):
        feed(analyzer, part)
        found = sorted(peak.frequency_hz for peak in analyzer.frame().spectrum.peaks(0))
        assert found == pytest.approx(sorted(JOINS_HZ), abs=0.02)


def test_new_bass_beside_the_same_treble_is_searched_for_peaks():
    analyzer = live(tones([50, 2000]))
    before = analyzer.frame().spectrum
    assert len(before.peaks(0)) == 2
    other_bass = live(tones([70, 2000])).frame().spectrum.longer
    found = sorted(peak.frequency_hz for peak in before.with_longer(other_bass).peaks(0))
    assert found == pytest.approx([70, 2000], abs=0.02)
