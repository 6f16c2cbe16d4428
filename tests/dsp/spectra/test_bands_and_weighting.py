import numpy as np
import pytest

import dsp
from dsp.basics.settings import BANDS, WINDOWS
from dsp.spectra.reference import ReferenceTrace
from tests.support.analysis import fed_analyzer
from tests.support.signals import RATE, cosine, noise, rms_db

# IEC 61672-1: n of 1000 * 10^(n/10) Hz, and A and C in dB.
WEIGHTS = {
    -20: (-70.4, -14.3), -17: (-50.5, -6.2), -15: (-39.4, -3.0), -12: (-26.2, -0.8),
    -10: (-19.1, -0.3), -9: (-16.1, -0.2), -6: (-8.6, 0), -3: (-3.2, 0), 0: (0, 0), 3: (1.2, -0.2),
    6: (1.0, -0.8), 9: (-1.1, -3.0), 10: (-2.5, -4.4), 11: (-4.3, -6.2), 12: (-6.6, -8.5),
    13: (-9.3, -11.2),
}  # fmt: skip


def shaped_noise(exponent):
    """Every bin of one long period has exactly the amplitude asked for."""
    hz = np.fft.rfftfreq(2**20, 1 / RATE)
    return np.fft.irfft(
        np.maximum(hz, 5) ** exponent
        * np.exp(2j * np.pi * np.random.default_rng(1).random(len(hz)))
    )


@pytest.mark.parametrize("fraction", BANDS[1:])
def test_centres_are_the_standards_and_the_bands_add_up(fraction):
    x = noise(-20, 10) + cosine(997, -25, 10) + cosine(50, -25, 10)
    channel = dsp.analyze(x, RATE, bands=fraction).channels[0]
    steps = np.log10([band.center_hz / 1000 for band in channel.bands]) / 0.3 * fraction + 0.5 * (
        fraction % 2 == 0
    )
    assert steps == pytest.approx(round(steps[0]) + np.arange(len(steps)), abs=1e-9)
    levels = [channel.below_bands_db, *(band.level_db for band in channel.bands if band.resolved)]
    assert 10 * np.log10(sum(10 ** (level / 10) for level in levels)) == pytest.approx(
        rms_db(x), abs=0.05
    )


@pytest.mark.parametrize(("exponent", "db_per_octave"), [(-0.5, 0), (0, 3)])
def test_pink_is_flat_and_white_rises(exponent, db_per_octave):
    bands = dsp.analyze(shaped_noise(exponent), RATE, bands=1, size=16384).channels[0].bands
    levels = [band.level_db for band in bands if 100 < band.center_hz < 17000]
    assert np.diff(levels) == pytest.approx(db_per_octave, abs=0.1)


def test_a_band_narrower_than_the_resolution_is_marked():
    for band in dsp.analyze(noise(), RATE, bands=3).channels[0].bands:
        is_wide = band.center_hz * (10**0.05 - 10**-0.05) >= 1.5 * RATE / 4096
        assert (band.resolved, band.level_db is not None) == (is_wide, is_wide)


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("size", [64, 1024, 16384])
def test_the_density_of_white_noise(window, size):
    x = noise(-20, 8)
    levels = (
        fed_analyzer(x, size=size, window=window, density=True, average="all")
        .frame()
        .spectrum.level_db(0)
    )
    assert 10 * np.log10(np.mean(10 ** (levels[1:-1] / 10))) == pytest.approx(
        rms_db(x) - 10 * np.log10(RATE / 2), abs=0.05
    )


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize("n", WEIGHTS)
def test_weighting_in_the_spectrum_and_in_the_level(n, rate):
    x = cosine(1000 * 10 ** (n / 10), -10, 3, rate=rate)
    faded = x * np.hanning(len(x))  # or the click at the start would be weighed too
    for weighting, wanted in zip("AC", WEIGHTS[n], strict=True):
        channel = dsp.analyze(x, rate, weighting=weighting, size=65536).channels[0]
        assert channel.peaks[0].level_db == pytest.approx(-10 + wanted, abs=0.1)
        assert channel.unit == f"dBFS({weighting})"
        level_db = dsp.analyze(faded, rate, weighting=weighting).channels[0].rms_db
        assert level_db - rms_db(faded) == pytest.approx(wanted, abs=0.1)


def test_a_reference_converts_to_another_weighting_and_to_bands():
    trace = ReferenceTrace.of(
        fed_analyzer(cosine(3984.375, -20), weighting="A").frame().spectrum, 0, "kept"
    )
    assert trace.levels_as("Z", False).max() == pytest.approx(-20, abs=1e-6)
    other = fed_analyzer(noise(), size=1024).frame().grid
    assert np.nanmax(trace.bands_as(other, 3).level_db) == pytest.approx(-20, abs=0.01)
