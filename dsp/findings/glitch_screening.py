"""A quick test of whether sound may hold a glitch, so that little of it is judged with care."""

import functools

import numpy as np

from dsp.basics.arrays import Floats
from dsp.filters.prediction import fit_model
from dsp.findings.decimation import decimated
from dsp.findings.prediction_errors import (
    NOISE_FLOOR,
    ORDER,
    PEAK_BLOCK,
    SUSPECT_RATIO,
    deviation,
    fill_errors,
    fill_peaks,
    taper,
    unit_noise,
)
from dsp.findings.stepped_waves import jump_height
from dsp.transforms.compiled import kernel

FIT_FRAMES = 256
SHORT_ORDER = 8  # is enough for one tone, in a quarter of the time
MAX_SHORT_ERROR = 1.5  # times that of the full order, for the short one to be used
MAX_FIT_ERROR = 0.4  # of the rms; sound with more is noise
MIN_LOW_BAND_SHARE = 0.3  # of the rms; with less, the tone lies above the low band
MUSIC_PEAK_ERROR = 0.05  # in the low band, over the rms; a tone has less unless glitches fill it
STEPPED_PEAK_ERROR = 0.2  # over the rms; the edges of a stepped wave hide its glitches
CHUNK = 32 * PEAK_BLOCK  # errors computed at a time
_ROW = CHUNK + 8  # so that the rows of the scratch space do not share cache sets


@functools.cache
def _low_pass(factor: int) -> Floats:
    """Return four moving averages of `factor` samples in series, as one filter."""
    average = np.full(factor, 1 / factor)
    twice = np.convolve(average, average)
    return np.concatenate([np.convolve(twice, twice), np.zeros(3)])


def low_band(samples: Floats, factor: int) -> Floats:
    """Return one channel at 1/`factor` of its rate. Value n is near sample `(n + 2) * factor`."""
    return decimated(samples, _low_pass(factor), factor)


@kernel
def _fit(samples: Floats, noise: Floats, weights: Floats, model: Floats, scratch: Floats) -> float:
    """Fill `model` with a predictor, and return its rms error on these samples."""
    forward, backward = scratch[0, : len(samples)], scratch[1, : len(samples)]
    floor = NOISE_FLOOR * deviation(samples)
    for i in range(len(samples)):
        forward[i] = backward[i] = samples[i] + floor * noise[i]
    for k in range(len(model)):
        model[k] = 0.0
    fit_model(forward, backward, weights, model)
    return deviation(forward[ORDER:])


@kernel
def _screen(
    samples: Floats,
    may_shorten: bool,
    noise: Floats,
    weights: Floats,
    scratch: Floats,
    peaks: Floats,
) -> tuple[bool, float, float, float]:
    """Fit a predictor to the middle of the samples, and look for outliers among its errors.

    Returns whether there are any, the rms, the mean peak error of a block, and the largest error
    over the predictor's noise gain.
    """
    first = (len(samples) - len(weights)) // 2
    middle = samples[first : first + len(weights)]
    rms = deviation(middle)
    model = scratch[2, : ORDER + 1]
    error = _fit(middle, noise, weights, model, scratch)
    if rms == 0 or error >= MAX_FIT_ERROR * rms:
        return False, rms, error, 0.0
    if may_shorten:
        short_model = scratch[3, : SHORT_ORDER + 1]
        if _fit(middle, noise, weights, short_model, scratch) < MAX_SHORT_ERROR * error:
            model = short_model

    # The last chunk is moved back to end with the samples, so that no error is left out.
    errors = scratch[0, : min(CHUNK, len(samples) - ORDER) // PEAK_BLOCK * PEAK_BLOCK]
    last = len(samples) - len(errors) - len(model) + 1
    blocks = len(errors) // PEAK_BLOCK
    count = 0
    for start in range(0, last + len(errors), len(errors)):
        fill_errors(samples[min(start, last) :], model, errors)
        fill_peaks(errors.view(np.int64), PEAK_BLOCK, peaks[count : count + blocks].view(np.int64))
        count += blocks

    largest, total = 0.0, 0.0
    for peak in peaks[:count]:
        largest = max(largest, peak)
        total += peak
    far_below = 0
    for peak in peaks[:count]:
        far_below += SUSPECT_RATIO * peak < largest
    has_outliers = far_below > count // 4 and largest > SUSPECT_RATIO * NOISE_FLOOR * rms
    power_gain = 0.0
    for coefficient in model:
        power_gain += coefficient * coefficient
    return has_outliers, rms, total / count, largest / np.sqrt(power_gain)


def _screen_band(samples: Floats, may_shorten: bool) -> tuple[bool, float, float, float]:
    """Return what `_screen` does. `may_shorten` allows a predictor of SHORT_ORDER."""
    if len(samples) < 4 * ORDER:
        return False, 0.0, 0.0, 0.0
    weights = taper(min(FIT_FRAMES, len(samples)))
    peaks = np.empty((len(samples) + 2 * CHUNK) // PEAK_BLOCK)
    return _screen(samples, may_shorten, unit_noise(), weights, np.empty((4, _ROW)), peaks)


def may_hold_glitch(samples: Floats, factor: int) -> bool:
    """Return whether one channel's samples, or their low band, may hold a disturbed tone."""
    has_outliers, rms, error, size = _screen_band(samples, factor > 1)
    if error > STEPPED_PEAK_ERROR * rms and jump_height(samples[:CHUNK]):
        return True
    if factor == 1:
        return has_outliers
    low_has_outliers, low_rms, low_error, _ = _screen_band(low_band(samples, factor), False)
    is_low = low_rms > MIN_LOW_BAND_SHARE * rms
    is_music = is_low and low_error > MUSIC_PEAK_ERROR * low_rms and size < 2 * low_error
    return (has_outliers or low_has_outliers) and not is_music
