"""How a sound would go on beyond its last sample, by linear prediction (Burg 1975).

A sound that is cut ends in a step, which is a click to every filter and transform. Its
prediction joins on without one: tones carry on, and noise dies away.
"""

import functools

import numpy as np

from dsp.basics.arrays import Floats
from dsp.transforms.compiled import summing_kernel

SAMPLES_PER_TERM = 3  # fewer, and the model describes the accidents of these very samples
DITHER = 1e-8  # of the largest sample; without any noise the fit is ill-conditioned
FADED = 1e-30  # of the largest sample; flushed to zero before it becomes a slow denormal
RUNAWAY = 4  # times the largest sample: rounding has made the model unstable


@summing_kernel
def _fit(forward: Floats, backward: Floats, taper: Floats, model: Floats) -> None:
    """Burg's recursion: fills `model` so that the error, sum(model[k] x[n - k]), is least.

    `forward` and `backward` start as the samples, and become the errors of predicting each way.
    The errors are weighted by `taper`, which keeps a tone's phase from biasing its frequency.
    """
    model[0] = 1.0
    for order in range(1, len(model)):
        ahead = forward[order:]
        weights = taper[order // 2 :]
        shared, power = 0.0, 0.0
        for i in range(len(ahead)):
            shared += weights[i] * ahead[i] * backward[i]
            power += weights[i] * (ahead[i] * ahead[i] + backward[i] * backward[i])
        reflection = -2 * shared / power
        for i in range(len(ahead)):
            error = ahead[i]
            ahead[i] = error + reflection * backward[i]
            backward[i] += reflection * error
        for low in range(order // 2 + 1):
            one, other = model[low], model[order - low]
            model[low] = one + reflection * other
            model[order - low] = other + reflection * one


@summing_kernel
def _run_on(weights: Floats, samples: Floats) -> None:
    """Each sample after the first `len(weights)` becomes the weighted sum of those before it."""
    for first in range(len(samples) - len(weights)):
        earlier = samples[first:]
        total = 0.0
        for k in range(len(weights)):
            total += weights[k] * earlier[k]
        earlier[len(weights)] = total if abs(total) > FADED else 0.0


@functools.lru_cache(maxsize=4)
def _dither(length: int) -> Floats:
    return np.random.default_rng(0).uniform(-DITHER, DITHER, length)


def _predict_row(samples: Floats, frames: int, order: int, taper: Floats) -> Floats:
    offset = np.dot(samples, taper) / taper.sum()
    size = abs(samples - offset).max()
    while size and order:
        scaled = (samples - offset) / size
        model = np.zeros(order + 1)
        dithered = scaled + _dither(len(scaled))
        _fit(dithered, dithered.copy(), taper, model)
        joined = np.concatenate([scaled[len(scaled) - order :], np.zeros(frames)])
        _run_on(-model[order:0:-1], joined)
        if abs(joined).max() <= RUNAWAY:
            return np.asarray(joined[order:] * size + offset)
        order //= 2
    return np.full(frames, offset)


def predict_after(samples: Floats, frames: int, order: int) -> Floats:
    """The `frames` that would follow `samples` (channels by time), from `order` terms at most.

    A tone takes two terms. Any sound that repeats within `order` samples is continued.
    """
    length = samples.shape[1]
    if not frames or not length:
        return np.zeros((len(samples), frames))
    place = (np.arange(length) + 0.5) / length
    taper = place * (1 - place)
    order = min(order, length // SAMPLES_PER_TERM)
    return np.array([_predict_row(row, frames, order, taper) for row in samples])


def predict_before(samples: Floats, frames: int, order: int) -> Floats:
    """The `frames` that would have led up to `samples`."""
    return predict_after(samples[:, ::-1], frames, order)[:, ::-1]
