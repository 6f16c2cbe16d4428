"""Finding the places where a linear predictor suddenly fails to follow one channel of sound."""

import functools
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.filters.prediction import fit_predictor
from dsp.transforms.compiled import kernel, summing_kernel

ORDER = 32  # follows 16 partials, and averages enough noise to show a slip at a tone's peak
PEAK_BLOCK = 32  # samples of error that give one peak; of Gaussian noise, a low one is 2 sigma
OUTLIER_RATIO = 4  # times the usual peak, so 8 sigma, which noise does not reach in years
SUSPECT_RATIO = 3  # for a fit that may have had a glitch among its samples
FIT_FRAMES = 2048
MAX_REFITS = 3  # each leaves out the outliers of the last
NOISE_FLOOR = 1e-7  # of the rms; added to every fit, which is ill-conditioned without noise
ONSET_SHARE = 0.3  # of the largest error; a resampler's ringing stays below it until the glitch
MIN_PROMINENCE = 2  # over all other errors; a sweep's or an aliased wave's come in every size
CROSSING_HYSTERESIS = 0.3  # of the rms, so that noise adds no zero crossings


@dataclass(frozen=True)
class Disturbance:
    """A run of large prediction errors. Its positions are indices of samples."""

    start: int
    end: int
    onset: int  # where the error first comes near its peak
    size: float  # the peak error over the model's noise gain, in the unit of the samples
    is_one_sample: bool  # whether a single wrong sample explains it
    is_prominent: bool  # whether it stands well above all errors that are no outliers


@functools.lru_cache(maxsize=16)
def taper(length: int) -> Floats:
    """Return a Hann window without its zeros. It is shared, and must not be changed."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2


@functools.cache
def unit_noise() -> Floats:
    """Return `FIT_FRAMES` samples of white noise with an rms of 1, always the same."""
    return np.random.default_rng(0).standard_normal(FIT_FRAMES)


@kernel
def fill_errors(samples: Floats, model: Floats, out: Floats) -> None:
    """Fill `out` as `prediction_errors` does."""
    order = len(model) - 1
    for first in range(0, len(out), 1024):  # a part that stays in the cache
        part = out[first : first + 1024]
        newest = samples[first + order :]
        for i in range(len(part)):
            part[i] = newest[i]
        for k in range(0, order, 4):
            a, b = model[order - k], model[order - k - 1]
            c, d = model[order - k - 2], model[order - k - 3]
            older = samples[first + k :]
            for i in range(len(part)):
                part[i] = (
                    part[i] + a * older[i] + b * older[i + 1] + c * older[i + 2] + d * older[i + 3]
                )


def prediction_errors(samples: Floats, model: Floats) -> Floats:
    """Return the error of each sample after the first `order`, which is a multiple of 4."""
    errors = np.empty(len(samples) - len(model) + 1)
    fill_errors(samples, model, errors)
    return errors


@kernel
def fill_peaks(bits: Ints, block: int, out: Ints) -> None:
    """Find each block's largest magnitude. Floats viewed as integers compare alike, with SIMD."""
    for index in range(len(out)):
        source = bits[index * block :]
        peak = 0
        for i in range(block):
            peak = max(peak, source[i] & 0x7FFFFFFFFFFFFFFF)
        out[index] = peak


def block_peaks(values: Floats, block: int) -> Floats:
    """Return the largest magnitude in each whole block, or in all values if they are fewer."""
    block = min(block, len(values))
    peaks = np.empty(len(values) // block)
    fill_peaks(values.view(np.int64), block, peaks.view(np.int64))
    return peaks


def lower_quartile(values: Floats) -> float:
    rank = len(values) // 4
    return float(np.partition(values, rank)[rank])


@summing_kernel
def deviation(samples: Floats) -> float:
    """Return the rms of samples about their mean."""
    total, power = 0.0, 0.0
    for i in range(len(samples)):
        value = samples[i] - samples[0]
        total += value
        power += value * value
    return float(np.sqrt(max(0.0, power / len(samples) - (total / len(samples)) ** 2)))


@kernel
def cycle_count(samples: Floats, rms: float) -> int:
    """Count the upward zero crossings of samples that have no offset."""
    count = 0
    is_low = False
    for value in samples:
        if value < -CROSSING_HYSTERESIS * rms:
            is_low = True
        elif is_low and value > CROSSING_HYSTERESIS * rms:
            is_low = False
            count += 1
    return count


def fit(samples: Floats, noise: float, order: int = ORDER, weights: Floats | None = None) -> Floats:
    """Fit a predictor to at most `FIT_FRAMES` samples, with white noise of rms `noise` added."""
    noisy = samples + noise * unit_noise()[: len(samples)]
    return fit_predictor(noisy, order, taper(len(samples)) if weights is None else weights)


def _threshold(errors: Floats, block: int, rms: float) -> float:
    return OUTLIER_RATIO * max(lower_quartile(block_peaks(errors, block)), 2 * NOISE_FLOOR * rms)


def _fit_without_outliers(samples: Floats, block: int, rms: float) -> Floats:
    model = fit(samples, NOISE_FLOOR * rms)
    for _ in range(MAX_REFITS):
        errors = prediction_errors(samples, model)
        is_outlier = abs(errors) > _threshold(errors, block, rms) * SUSPECT_RATIO / OUTLIER_RATIO
        if not is_outlier.any():
            break
        # Error i is that of sample i + ORDER. Leave out about ORDER samples on each side of it.
        is_near = np.convolve(is_outlier, np.ones(2 * ORDER))[: len(samples)] > 0
        if is_near.all():
            break
        model = fit(samples, NOISE_FLOOR * rms, weights=taper(len(samples)) * ~is_near)
    return model


def _is_one_sample(errors: Floats, first: int, model: Floats, threshold: float) -> bool:
    """Return whether the errors from `first` on are the predictor's response to an impulse."""
    response = errors[first : first + len(model)]
    if len(response) < len(model):
        return False
    height = np.dot(response, model) / np.dot(model, model)
    left = abs(response - height * model).max()
    return bool(left < 0.6 * threshold and abs(response[0]) > 2 * left)


def find_disturbances(samples: Floats, period: int, gap: int, centre: int) -> list[Disturbance]:
    """Find where a predictor that is fitted around index `centre` fails.

    `samples` have no offset. Errors that recur within every `period` samples are the corners of
    the waveform itself. Outliers up to `gap` samples apart are one disturbance.
    """
    first = max(0, min(centre - FIT_FRAMES // 2, len(samples) - FIT_FRAMES))
    fitted = samples[first : first + FIT_FRAMES]
    rms = deviation(fitted)
    if len(fitted) < 4 * ORDER or rms == 0:
        return []
    block = max(PEAK_BLOCK, period)
    model = _fit_without_outliers(fitted, block, rms)
    errors = prediction_errors(samples, model)
    threshold = _threshold(errors[max(0, first - FIT_FRAMES) : first + 2 * FIT_FRAMES], block, rms)
    magnitudes = abs(errors)
    outliers = np.flatnonzero(magnitudes > threshold)
    if not len(outliers):
        return []
    breaks = np.flatnonzero(np.diff(outliers) > gap)
    starts = outliers[np.concatenate([[0], breaks + 1])].tolist()
    ends = (outliers[np.concatenate([breaks, [-1]])] + 1).tolist()
    noise_gain = float(np.linalg.norm(model))
    is_quiet = np.ones(len(errors), dtype=bool)
    for start, end in zip(starts, ends, strict=True):
        is_quiet[max(0, start - ORDER) : end + ORDER] = False
    background = float(magnitudes.max(where=is_quiet, initial=0))
    found = []
    for start, end in zip(starts, ends, strict=True):
        peak = float(magnitudes[start:end].max())
        onset = start + int(np.argmax(magnitudes[start:end] > ONSET_SHARE * peak))
        is_one_sample = end - start <= len(model) and _is_one_sample(
            errors, start, model, threshold
        )
        is_prominent = peak > MIN_PROMINENCE * background
        size = peak / noise_gain
        places = (start + ORDER, end + ORDER, onset + ORDER)
        found.append(Disturbance(*places, size, is_one_sample, is_prominent))
    return found
