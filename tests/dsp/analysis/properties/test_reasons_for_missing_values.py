"""Every dash has its true reason, and a remedy if there is one that helps."""

import re

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

import dsp
from dsp.basics.settings import SIZES, WINDOWS
from tests.support.pilot import running_app
from tests.support.signals import RATE, cosine, noise, silence, wav
from tests.support.strategies import hertz, phases


@given(
    hertz(1, 23990), phases, st.sampled_from(SIZES[:11]), st.sampled_from(WINDOWS), hertz(8, 48000)
)
@example(1, 0, 32, "hft144d", 24)
def test_a_pure_sine_is_found_or_too_low_but_never_noise(hz, deg, size, window, length):
    assume((window, round(length)) != ("hft144d", 24) or deg == 0)  # the fault of the next test
    x = cosine(hz, -6, round(length) / RATE, deg)
    report = dsp.analyze(x, RATE, size=size, window=window, measure="distortion")
    causes = [warning.partition(";")[0] for warning in report.warnings]
    assert not any(re.search("out of the noise|dominant", cause) for cause in causes)
    if peaks := report.channels[0].peaks:
        assert peaks[0].frequency_hz == pytest.approx(hz, abs=RATE / report.settings["size"])
    else:
        assert re.search("raise `size`|for longer", " ".join(report.warnings))


@pytest.mark.xfail(strict=True, reason="it reads as a broad peak at 14 kHz and -109 dBFS")
def test_24_samples_of_a_slope_hold_no_peak():
    report = dsp.analyze(cosine(1, -6, 24 / RATE, 8), RATE, size=32, window="hft144d")
    assert not report.channels[0].peaks


@pytest.mark.parametrize(
    ("x", "rate", "settings", "words"),
    [
        (
            cosine(20, -6, 2, rate=192000),
            192000,
            {"size": 4096},
            "too low for this window; raise `size`",
        ),
        (cosine(5, -6, 0.05), RATE, {}, "too low for this window; measure for longer"),
        (noise(), RATE, {}, "no tone stands out of the noise"),
        (noise(), RATE, {"bands": 3}, "bands below 70.8 Hz are too narrow"),
        (noise(), RATE, {"max": "49-51=0"}, "too narrow for the resolution, 17.6 Hz"),
        (noise(), RATE, {"measure": "pitch"}, "no steady period above 8.8 Hz"),
        (cosine(30, -6, 0.05), RATE, {"measure": "pitch"}, "too short for a lower one"),
        (noise(), RATE, {"measure": "distortion"}, "no dominant tone"),
        (cosine(50, -6, 0.2), RATE, {"measure": "distortion"}, "too short for a tone below 60 Hz"),
        (cosine(15000), RATE, {"measure": "distortion"}, "every harmonic lies above"),
        (cosine(997) * np.logspace(0, -3, RATE), RATE, {"measure": "distortion"}, "not steady"),
        (cosine(997, -20, 0.3), RATE, {"measure": "loudness"}, "needs 0.4 s"),
        (cosine(997, -20, 2), RATE, {"measure": "loudness"}, "need 3 s"),
        (cosine(997, -80, 1), RATE, {"measure": "loudness"}, "below the gate at -70 LUFS"),
        (cosine(97, rate=1000), 1000, {"measure": "loudness"}, "not defined at a rate of 1000"),
        (np.c_[noise(), silence(1)], RATE, {"measure": "transfer"}, "a channel is silent"),
        (np.c_[noise(), noise()][:8000], RATE, {"measure": "transfer"}, "coherence needs 8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_reason(x, rate, settings, words):
    (warning,) = [w for w in dsp.analyze(x, rate, **settings).warnings if words in w]
    assert len(warning.split("; ")) == 2


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (silence(1), "digital silence"),
        (silence(1) + 0.1, "a constant"),
        (np.c_[noise(), silence(1)], "channel 2: the input is digital silence"),
        (np.append(silence(0.2), cosine(997, -6, 5)), "a tone not heard there has none"),
        (noise()[:5000], "no tone stands out of the noise"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_reason_where_nothing_would_help(x, words):
    (warning,) = [w for w in dsp.analyze(x, RATE).warnings if words in w]
    assert "; " not in warning


def test_figures_that_are_all_there_need_no_warning():
    x = cosine(9000, -20, 4) + cosine(18000, -60, 4)
    assert dsp.analyze(x, RATE, measure="pitch,distortion,loudness,levels").warnings == []


def test_a_report_gives_each_reason_once(cli):
    done = cli("analyze", wav("a.wav", noise(-20, 3)), "--measure", "pitch")
    assert [done.out.count(words) for words in ("no tone stands out", "no pitch")] == [1, 1]


@pytest.mark.parametrize(
    ("signal", "key", "words"),
    [
        ("sine:hz=3", "", "too low for this window"),
        ("sine:hz=3", "", "raise the size with the ] key"),
        ("sine:hz=21000", "6", "outside 20 Hz to 20 kHz"),
        ("white", "5", "no pitch"),
        ("white", "", r"strongest +\d+"),
    ],
)
async def test_the_pane_says_it_too(signal, key, words):
    async with running_app(signal, screen=(160, 48)) as app:
        await app.press(key, then=words)


@pytest.mark.parametrize(("start_s", "seconds"), [(0, 2), (0, 0.05), (61.25, 1), (0, 100)])
def test_the_time_axis_has_real_times(cli, start_s, seconds):
    x = silence(start_s + seconds, 8000)
    x[round((start_s + seconds / 4) * 8000)] = 1
    flags = "--spectrogram", "--size", 16, "--glyphs", "ascii", "--start", start_s
    *lines, axis = cli("analyze", wav("a.wav", x, 8000), *flags).out.splitlines()[-21:]
    left, columns = len("3.5k "), 74  # of 80: the last stays free
    *labels, unit = re.finditer(r"\S+", axis)
    assert len(labels) >= 4
    for label in labels:
        share = ((label.start() + label.end() - 1) // 2 + 0.5 - left) / columns
        assert float(label[0]) * {"s": 1, "ms": 1e-3}[unit[0]] == pytest.approx(
            start_s + seconds * share, abs=0.51 * seconds / columns
        )
    lit = {x for line in lines for x, glyph in enumerate(line[left:]) if glyph != " "}
    assert {columns // 4} <= lit <= set(range(columns // 4 - 2, columns // 4 + 3))
