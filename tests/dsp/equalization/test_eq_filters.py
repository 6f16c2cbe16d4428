import numpy as np
import pytest
import soundfile

from dsp.equalization.filters import EqFilter, FilterSet
from tests.support.tools import sox

RATE = 48000


@pytest.mark.parametrize(
    ("one", "effect"),
    [
        (EqFilter("peak", 42, -9.8, 5), "equalizer 42 5q -9.8"),
        (EqFilter("peak", 15000, 6, 0.7), "equalizer 15000 0.7q 6"),
        (EqFilter("low_shelf", 105, -7, 0.7), "bass -7 105 0.7q"),
        (EqFilter("high_shelf", 10000, 4, 1.3), "treble 4 10000 1.3q"),
    ],
)
def test_gain_and_phase_are_those_of_sox(tmp_path, one, effect):
    impulse = np.zeros(RATE)
    impulse[0] = 0.25
    soundfile.write(tmp_path / "in.wav", impulse, RATE, "DOUBLE")
    sox(f"{tmp_path}/in.wav {tmp_path}/out.wav {effect} gain -3")
    expected = np.fft.rfft(soundfile.read(tmp_path / "out.wav")[0]) / 0.25
    hz, filters = np.arange(len(expected)), FilterSet((one,), preamp_db=-3)
    assert filters.gain_db(hz) == pytest.approx(20 * np.log10(abs(expected)), abs=0.001)
    assert filters.phase_deg(hz) == pytest.approx(np.angle(expected, deg=True), abs=0.01)


def test_a_filter_is_not_mirrored_above_half_the_rate():
    filters = FilterSet((EqFilter("peak", 1000, 12, 1), EqFilter("high_shelf", 8000, 3, 0.7)))
    assert filters.gain_db([24000, 47000, 96000]) == pytest.approx([3, 3, 3])
