"""EBU Tech 3341's cases, and ffmpeg and pyloudnorm on other sound."""

import pickle
import re

import numpy as np
import pyloudnorm
import pytest

import dsp
from dsp.basics import source_kinds
from dsp.basics.stream import StreamInfo
from dsp.measures.loudness import LoudnessMeter
from tests.support.signals import RATE, cosine, noise, silence
from tests.support.tools import ffmpeg


def loudness(x, rate=RATE):
    return dsp.analyze(x, rate, measure="loudness", overlap=0).loudness


def stereo(*parts):
    x = np.concatenate(
        [silence(seconds) if db is None else cosine(1000, db, seconds) for db, seconds in parts]
    )
    return np.column_stack([x, x])


@pytest.mark.parametrize("db", [-23, -33])
def test_a_steady_tone(db):
    got = loudness(stereo((db, 20)))
    assert (got.integrated_lufs, got.max_momentary_lufs, got.max_short_term_lufs) == pytest.approx(
        [db] * 3, abs=0.1
    )


@pytest.mark.parametrize(
    "parts",
    [
        [(-36, 10), (-23, 60), (-36, 10)],
        [(-72, 10), (-36, 10), (-23, 60), (-36, 10), (-72, 10)],
        [(-26, 20), (-20, 20.1), (-26, 20)],
    ],
)
def test_gating(parts):
    assert loudness(stereo(*parts)).integrated_lufs == pytest.approx(-23, abs=0.1)


def test_five_channels():
    x = np.column_stack([cosine(1000, db, 20) for db in (-28, -28, -24, -30, -30)])
    assert loudness(x).integrated_lufs == pytest.approx(-23, abs=0.1)


def test_the_windows_have_the_right_lengths():
    short = loudness(stereo(*[(-20, 1.34), (-30, 1.66)] * 5))
    assert (short.short_term_lufs, short.max_short_term_lufs) == pytest.approx((-23, -23), abs=0.1)
    momentary = loudness(stereo(*[(-20, 0.18), (-30, 0.22)] * 25))
    assert (momentary.momentary_lufs, momentary.max_momentary_lufs) == pytest.approx(
        (-23, -23), abs=0.1
    )


def test_a_burst_reads_the_same_wherever_it_falls():
    for i in range(20):
        x = stereo((None, i * 0.02), (-23, 0.4), (None, 1))
        assert loudness(x).max_momentary_lufs == pytest.approx(-23, abs=0.1)


def test_the_range_of_two_levels_is_their_difference():
    assert loudness(stereo((-20, 20), (-30, 20))).range_lu == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize(
    ("amplitude", "divisor", "deg", "wanted"),
    [(0.5, 4, 0, -6), (0.5, 4, 45, -6), (0.5, 6, 60, -6), (0.5, 8, 67.5, -6), (1.41, 4, 45, 3)],
)
def test_true_peak(amplitude, divisor, deg, wanted):
    x = amplitude * cosine(RATE / divisor, deg=deg - 90)
    fade = np.minimum(1, np.minimum(np.arange(RATE), np.arange(RATE)[::-1]) / 480)
    assert -0.4 <= loudness(x * fade).true_peak_dbtp - wanted <= 0.2


@pytest.mark.parametrize("rate", [22050, 44100, 96000])
def test_other_rates_against_pyloudnorm(rate):
    x = noise(-20, 5, rate=rate) * np.linspace(0, 1, 5 * rate)
    wanted = pyloudnorm.Meter(rate, "DeMan").integrated_loudness(x)
    assert loudness(x, rate).integrated_lufs == pytest.approx(wanted, abs=0.1)


def test_silence_has_no_loudness():
    assert set(vars(loudness(silence(4))).values()) == {None}


def test_what_is_kept_does_not_grow():
    meter, sizes = LoudnessMeter(StreamInfo("", source_kinds.ARRAY, 8000, 1), dsp.Settings()), []
    for minute in range(3):
        meter.add_samples(noise(-20 - minute, 60, minute, 8000)[None])
        sizes.append(len(pickle.dumps(meter)))
    assert sizes[2] <= sizes[1]


@pytest.mark.parametrize(
    ("name", "wanted"), [("1770-2_Comp_AbsGateTest", -69.5), ("sine_1000", -3.05)]
)
def test_compliance_files(cli, corpus, name, wanted):
    report = cli(
        "analyze", corpus / f"recordings/loudness-{name}.wav", "--json", "--measure", "loudness"
    ).json
    assert report["loudness"]["integrated_lufs"] == pytest.approx(wanted, abs=0.1)


@pytest.mark.parametrize(
    "name", ["music-brahms-hungarian-dance-5.ogg", "speech-librispeech-198-209-0000.ogg"]
)
def test_real_sound_against_ffmpeg(cli, corpus, name):
    path = corpus / "recordings" / name
    printed = ffmpeg(
        "-i", path, "-af", "ebur128=metadata=1:peak=true,ametadata=print:file=-", "-f", "null", "-"
    ).stdout
    theirs = {
        key.decode(): float(value) for key, value in re.findall(rb"r128\.(\w+)=(\S+)", printed)
    }
    ours = cli("analyze", path, "--json", "--measure", "loudness").json["loudness"]
    assert ours["integrated_lufs"] == pytest.approx(theirs["I"], abs=0.1)
    assert ours["range_lu"] == pytest.approx(theirs["LRA"], abs=0.1)
    assert ours["true_peak_dbtp"] == pytest.approx(20 * np.log10(theirs["true_peak"]), abs=0.1)
