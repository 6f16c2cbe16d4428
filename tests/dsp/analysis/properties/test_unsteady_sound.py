"""Pitch, distortion, delay and loudness on sound that is not one clean, steady tone."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

import dsp
from dsp.measures.distortion import DistortionMeter
from dsp.measures.pitch import PitchTracker
from tests.support.analysis import fed_analyzer
from tests.support.logs import logged
from tests.support.signals import RATE, cosine, noise, silence, wav
from tests.support.strategies import hertz, phases, seeds
from tests.support.tools import ffmpeg

timbres = st.sampled_from([(0,), (0, -6, -10, -12), (-12, 0, -6, -10)])
fewer = settings(max_examples=settings().max_examples // 3)


def note(hz, levels_db, seconds):
    return sum(cosine(n * hz, db - 20, seconds, 40 * n) for n, db in enumerate(levels_db, 1))


def cents_off(found_hz, hz):
    return abs(1200 * np.log2(found_hz / hz))


@given(hertz(25, 5000), timbres, st.sampled_from([50, 60]), phases)
def test_pitch_over_hum(hz, timbre, hum_hz, deg):
    x = note(hz, timbre, 1) + cosine(hum_hz, -40, 1, deg)
    found = dsp.analyze(x, RATE, measure="pitch").channels[0].pitch
    assert cents_off(found.frequency_hz, hz) < (2 if hz > 100 else 10)
    live = fed_analyzer(x, [PitchTracker]).frame().readings[PitchTracker][0].figures
    assert cents_off(live.frequency_hz, hz) < (5 if hz > 100 else 25)


@fewer
@given(hertz(25, 5000), timbres, seeds, st.booleans())
def test_pitch_of_one_note_among_dither_or_hum(hz, timbre, seed, has_hum):
    x = np.concatenate([silence(seed % 3 / 7), note(hz, timbre, 0.6), silence(3)])
    x += noise(-93, len(x) / RATE, seed) + has_hum * cosine(50, -50, len(x) / RATE)
    assert cents_off(dsp.analyze(x, RATE, measure="pitch").channels[0].pitch.frequency_hz, hz) < 10


def test_a4_tunes_the_names(cli):
    flags = wav("a.wav", cosine(415)), "--a4", 415, "--measure", "pitch"
    found = cli("analyze", *flags, "--json").json["channels"][0]["pitch"]
    assert (found["note"], found["cents"]) == ("A4", pytest.approx(0, abs=0.01))
    assert cli("analyze", *flags).out.count("A4   +0c") == 2
    assert ",A4," in cli("log", *flags).out


def distorted(hz, seconds):
    return cosine(hz, -6, seconds) + cosine(2 * hz, -86, seconds)


@given(hertz(100, 9000), st.floats(0, 1), st.floats(0.4, 2), st.floats(0, 1), st.booleans())
def test_distortion_is_that_of_the_steady_part(hz, before_s, seconds, after_s, fades):
    tone = distorted(hz, seconds)
    if fades:
        tone *= scipy.signal.windows.tukey(len(tone), 0.1)
    x = np.concatenate([silence(before_s), tone, silence(after_s)])
    report = dsp.analyze(x + noise(-130, len(x) / RATE), RATE, measure="distortion")
    found = report.channels[0].distortion
    assert (found.thd_db, found.thd_n_db) == pytest.approx((-80, -80), abs=0.1)
    assert found.fundamental_db == pytest.approx(-6, abs=0.01)
    assert found.thd_percent == pytest.approx(0.01, rel=0.02)
    if before_s + after_s > 0.3:
        assert any("not steady" in warning for warning in report.warnings)


def test_a_glitch_is_left_out_and_said_to_be():
    x = np.delete(distorted(997, 4) + noise(-130, 4), slice(RATE, RATE + 7))
    report = dsp.analyze(x, RATE, measure="distortion")
    assert report.channels[0].distortion.thd_n_db == pytest.approx(-80, abs=0.1)
    assert any("not steady" in warning for warning in report.warnings)


@given(st.floats(0.75, 2))
def test_the_monitor_never_shows_the_onset_as_distortion(seconds):
    x = np.append(silence(0.5), distorted(997, seconds))
    reading = (
        fed_analyzer(x + noise(-130, len(x) / RATE), [DistortionMeter])
        .frame()
        .readings[DistortionMeter]
    )
    assert reading[0].figures.thd_n_db == pytest.approx(-80, abs=0.1)
    gone = (
        fed_analyzer(np.append(x, silence(0.3)), [DistortionMeter])
        .frame()
        .readings[DistortionMeter]
    )
    assert gone[0].figures.thd_n_db is None


@fewer
@given(st.sampled_from([2, 3, 4, 5]), st.sampled_from([44100, 48000, 96000]), st.floats(-1, 1))
def test_a_harmonic_on_the_bands_edge_counts(number, rate, off_hz):
    hz = 20000 / number + off_hz
    x = cosine(hz, -6, 1.5, rate=rate) + cosine(number * hz, -66, 1.5, rate=rate)
    found = dsp.analyze(x + noise(-130, 1.5, rate=rate), rate, measure="distortion").channels[0]
    assert found.distortion.thd_db == pytest.approx(-60, abs=0.1)
    assert found.distortion.snr_db > 120


@fewer
@given(hertz(3, 19) | hertz(20010, 45000))
def test_a_tone_outside_the_band_is_refused(hz):
    x = cosine(hz, -6, 2, rate=96000) + cosine(1000, -46, 2, rate=96000)
    report = dsp.analyze(x, 96000, measure="distortion")
    assert report.channels[0].distortion.thd_n_db is None
    assert any("outside 20 Hz to 20 kHz" in warning for warning in report.warnings)


@pytest.mark.parametrize("hz", [20, 20000])
def test_a_tone_on_the_bands_edge_is_measured(hz):
    found = dsp.analyze(cosine(hz, -6, 2) + cosine(997, -66, 2), RATE, measure="distortion")
    assert found.channels[0].distortion.thd_n_db == pytest.approx(-60, abs=0.1)


@fewer
@given(seeds, st.floats(80, 400), st.integers(-10000, 20000), st.sampled_from([-60, -40]))
def test_delay_and_gain_of_a_subwoofer(seed, hz, delay, noise_db):
    x, sections = noise(-20, 5, seed), scipy.signal.butter(4, hz, fs=RATE, output="sos")
    y = scipy.signal.sosfilt(sections, np.roll(x, delay)) + noise(noise_db - 20, 5, seed + 1)
    found = dsp.analyze(np.column_stack([x, y]), RATE, measure="transfer").transfer
    # The filter's own delay counts: 0.42 periods of its corner at 0 Hz, and 0.62 at the most.
    assert 0 <= (found.delay_s - delay / RATE) * hz < 0.62
    points = [point for point in found.points if 20 < point.frequency_hz < 0.6 * hz]
    response = scipy.signal.sosfreqz(sections, [p.frequency_hz for p in points], fs=RATE)[1]
    assert [p.gain_db for p in points] == pytest.approx(20 * np.log10(abs(response)), abs=0.25)
    assert min(point.coherence for point in points) > 0.97


def test_a_narrow_band_in_the_log_and_with_a_narrow_stimulus():
    x = scipy.signal.sosfilt(
        scipy.signal.butter(4, (30, 90), "band", fs=RATE, output="sos"), noise(0, 6)
    )
    pair = np.column_stack([x + noise(-70, 6, 2), np.roll(x, 1440) + noise(-60, 6, 3)])
    assert logged(pair, every=3, measure="transfer").delay_s[::2].tolist() == pytest.approx(
        [0.03] * 2, abs=1e-3
    )


@fewer
@given(seeds, hertz(60, 1000))
def test_unrelated_narrow_bands_have_no_delay(seed, hz):
    sections = scipy.signal.butter(4, hz, fs=RATE, output="sos")
    pair = scipy.signal.sosfilt(sections, [noise(0, 3, seed), noise(0, 3, seed + 1)]).T
    report = dsp.analyze(pair + noise(-60, 6, seed + 2).reshape(-1, 2), RATE, measure="transfer")
    assert report.transfer.delay_s is None
    assert any("no delay found" in warning for warning in report.warnings)


# BS.1770's weight of each speaker, by layout.
WEIGHTS = {
    "2.1": (1, 1, 0),
    "3.1": (1, 1, 1, 0),
    "4.0": (1, 1, 1, 1),
    "quad": (1, 1, 1.41, 1.41),
    "4.1": (1, 1, 1, 0, 1),
    "5.1": (1, 1, 1, 0, 1.41, 1.41),
    "5.1(side)": (1, 1, 1, 0, 1.41, 1.41),
    "6.1": (1, 1, 1, 0, 1, 1.41, 1.41),
    "7.1": (1, 1, 1, 0, 1, 1, 1.41, 1.41),
}


def programme(layout, seed):
    levels_db = np.random.default_rng(seed).uniform(-40, -20, len(WEIGHTS[layout]))
    wanted = 10 * np.log10(np.dot(WEIGHTS[layout], 10 ** (levels_db / 10)) / 2)
    return np.column_stack([cosine(997, db, 0.5) for db in levels_db]), wanted


@given(st.sampled_from(list(WEIGHTS)), seeds)
def test_loudness_follows_the_layout(layout, seed):
    x, wanted = programme(layout, seed)
    report = dsp.analyze(x, RATE, measure="loudness", layout=layout)
    assert report.loudness.integrated_lufs == pytest.approx(wanted, abs=0.02)
    assert [c.name == "LFE" for c in report.channels] == [not w for w in WEIGHTS[layout]]


@pytest.mark.parametrize("layout", ["2.1", "3.1", "4.1", "6.1"])
@pytest.mark.parametrize("name", ["b.wav", "b.flac", "b.caf", "b.wv"])
def test_and_takes_it_from_the_file(cli, layout, name):
    x, wanted = programme(layout, 1)
    x.astype("<f4").tofile("a.raw")
    ffmpeg("-f", "f32le", "-ar", RATE, "-ch_layout", layout, "-i", "a.raw", name)
    report = cli("analyze", name, "--measure", "loudness", "--json").json
    assert report["loudness"]["integrated_lufs"] == pytest.approx(wanted, abs=0.02)
    assert not any("layout" in warning for warning in report["warnings"])


def test_a_guessed_layout_is_said_and_a_wrong_one_refused(cli):
    flags = "analyze", wav("a.wav", programme("2.1", 1)[0]), "--measure", "loudness"
    assert "takes it for 3.0; --layout" in cli(*flags).err
    cli(*flags, "--layout", "5.1").assert_refused("6 speakers", "3 channels")
    cli(*flags, "--layout", "huge").assert_refused("--layout huge", "5.1")


def test_a_sweep_has_no_distortion_though_it_starts_slowly():
    from scipy.signal import chirp

    x = 0.5 * chirp(np.arange(6 * RATE) / RATE, 5, 6, 20000, "logarithmic")
    report = dsp.analyze(x, RATE, measure="distortion")
    assert report.channels[0].distortion.thd_db is None
    assert any("no distortion figures" in warning for warning in report.warnings)
