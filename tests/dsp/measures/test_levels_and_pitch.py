import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dsp
from dsp.measures.history import SLICE_S
from dsp.measures.spectrogram import Spectrogram
from tests.support.analysis import fed_analyzer
from tests.support.signals import RATE, cosine, noise, silence


def pitch(x):
    return dsp.analyze(x, RATE, measure="pitch").channels[0].pitch


def test_a_tone_burst_reads_as_iec_61672_says():
    x = np.concatenate([silence(0.5), cosine(4000, -10, 0.2), silence(1.3)])
    levels = dsp.analyze(x, RATE, measure="levels").channels[0].levels
    assert levels.max_fast_db == pytest.approx(
        -10 + 10 * np.log10(1 - np.exp(-0.2 / 0.125)), abs=0.02
    )
    assert levels.max_slow_db == pytest.approx(-10 + 10 * np.log10(1 - np.exp(-0.2)), abs=0.02)
    assert levels.leq_db == pytest.approx(-20)
    assert levels.crest_db == pytest.approx(13.01, abs=0.01)


@given(st.floats(45, 4000), st.sampled_from([(0,), (-12, 0, -6, -10), (None, 0, 0, -3)]))
def test_pitch_is_the_fundamental_even_when_weak_or_missing(hz, levels_db):
    x = sum(
        cosine(n * hz, db - 15, 0.3, 40 * n) for n, db in enumerate(levels_db, 1) if db is not None
    )
    assert abs(1200 * np.log2(pitch(x + noise(-60, 0.3)).frequency_hz / hz)) < 1


def test_note_and_cents():
    found = pitch(cosine(997))
    assert (found.note, found.cents) == ("B5", pytest.approx(16.1, abs=0.1))


@pytest.mark.parametrize(
    "x",
    [noise(), noise().cumsum() / 100, silence(1), silence(1) + 0.1],
    ids=["white", "brown", "silence", "dc"],
)
def test_no_pitch(x):
    assert pitch(x).frequency_hz is None


@pytest.mark.parametrize(("name", "note"), [("violin-B3", "B3"), ("flute-A4", "A4")])
def test_real_instruments(cli, corpus, name, note):
    report = cli("analyze", corpus / f"recordings/{name}.wav", "--json", "--measure", "pitch").json
    assert report["channels"][0]["pitch"]["note"] == note


@given(st.floats(0.3, 1.6))
def test_a_click_of_1_ms_always_shows_in_the_spectrogram(at_s):
    x = silence(2)
    x[round(at_s * RATE) :][:48] = cosine(6000, 0, 0.001)
    rows = fed_analyzer(x, [Spectrogram]).frame().readings[Spectrogram]
    loudest = max(rows, key=lambda row: row.level_db.max())
    # At the top of a window it is 48 samples of a Hann's 2048; the hops may miss that by 1.4 dB.
    assert loudest.level_db.max() == pytest.approx(20 * np.log10(48 / 2048) - 0.7, abs=0.72)
    assert abs(loudest.start_s + SLICE_S / 2 - at_s) < SLICE_S / 2 + 0.015
