"""Linear prediction by Burg's method (Burg 1975): extrapolating a signal, and finding clicks.

A signal that is cut off ends in a step, which is a click to every filter and transform. Its
prediction joins on without one: tones carry on, and noise dies away. A real click, in turn, is
what a predictor cannot follow, so it stands out in the prediction error.
"""

import functools

import numpy as np

from dsp.basics.arrays import Floats
from dsp.transforms.compiled import summing_kernel

SAMPLES_PER_COEFFICIENT = 3  # with fewer, the model fits the noise in these very samples
DITHER = 1e-8  # of the largest sample; without any noise the fit is ill-conditioned
FLUSH_TO_ZERO = 1e-30  # of the largest sample; smaller values would become slow denormals
MAX_GROWTH = 4  # times the largest sample; beyond this, rounding has made the model unstable


@summing_kernel
def _reflection(forward: Floats, backward: Floats, weights: Floats | None) -> float:
    """Return the reflection coefficient that raises a predictor's order by one.

    `forward` and `backward` are the prediction errors in each direction, aligned so that equal
    indices form a pair. `weights` weights the pairs, if given.
    """
    correlation, power = 0.0, 0.0
    for i in range(len(forward)):
        weight = 1.0 if weights is None else weights[i]
        correlation += weight * forward[i] * backward[i]
        power += weight * (forward[i] * forward[i] + backward[i] * backward[i])
    return -2 * correlation / power if power > 0 else 0.0


@summing_kernel
def _burg_stage(
    forward: Floats, backward: Floats, reflection: float, weights: Floats | None
) -> float:
    """Update the prediction errors in place, and return the next order's `_reflection`.

    That order pairs each forward error with the backward error before it, and `weights` is for
    those pairs. One pass does both jobs, because a long fit waits for memory.
    """
    earlier = backward[0] + reflection * forward[0]
    forward[0] += reflection * backward[0]
    backward[0] = earlier
    forward, backward = forward[1:], backward[1:]
    correlation, power = 0.0, 0.0
    for i in range(len(forward)):
        forward_error = forward[i] + reflection * backward[i]
        backward_error = backward[i] + reflection * forward[i]
        forward[i], backward[i] = forward_error, backward_error
        weight = 1.0 if weights is None else weights[i]
        correlation += weight * forward_error * earlier
        power += weight * (forward_error * forward_error + earlier * earlier)
        earlier = backward_error
    return -2 * correlation / power if power > 0 else 0.0


@summing_kernel
def _levinson_update(coefficients: Floats, reverse: Floats, reflection: float) -> None:
    """Add to `coefficients` their `reverse` times `reflection`, and keep `reverse` up to date."""
    for k in range(len(coefficients)):
        low, high = coefficients[k], reverse[k]
        coefficients[k] = low + reflection * high
        reverse[k] = high + reflection * low


@summing_kernel
def fit_model(forward: Floats, backward: Floats, taper: Floats, model: Floats) -> None:
    """Fill `model` with the coefficients that minimise the error, sum(model[k] x[n - k]).

    `forward` and `backward` start as copies of the samples, and are overwritten. The errors are
    weighted by `taper`, which keeps a tone's phase from biasing its frequency.
    """
    model[0] = 1.0
    reflection = _reflection(forward[1:], backward, taper)
    for order in range(1, min(len(model), len(forward))):
        # Each order has one pair fewer, which leaves room for the model in reverse. With that
        # copy the update reads only forward, and can use SIMD.
        reverse = backward[len(backward) - order :]
        _levinson_update(model[1:order], reverse[1:], reflection)
        model[order] = reverse[0] = reflection
        reflection = _burg_stage(forward[order:], backward, reflection, taper[(order + 1) // 2 :])


@summing_kernel
def _extrapolate(weights: Floats, samples: Floats) -> None:
    """Set each sample after the first `len(weights)` to the weighted sum of those before it."""
    for first in range(len(samples) - len(weights)):
        earlier = samples[first:]
        total = 0.0
        for k in range(len(weights)):
            total += weights[k] * earlier[k]
        earlier[len(weights)] = total if abs(total) > FLUSH_TO_ZERO else 0.0


@functools.lru_cache(maxsize=4)
def _dither(length: int) -> Floats:
    return np.random.default_rng(0).uniform(-DITHER, DITHER, length)


def fit_predictor(samples: Floats, order: int, weights: Floats) -> Floats:
    """Return the `order + 1` coefficients whose convolution with `samples` is the prediction error.

    `samples` is one channel, which must hold some noise. `weights` has one value a sample.
    """
    model = np.zeros(order + 1)
    fit_model(samples.copy(), samples.copy(), weights, model)
    return model


def _predict_channel(samples: Floats, frames: int, order: int, taper: Floats) -> Floats:
    """Extrapolate one channel, halving the order until the model is stable."""
    offset = np.dot(samples, taper) / taper.sum()
    peak = abs(samples - offset).max()
    while peak and order:
        scaled = (samples - offset) / peak
        model = np.zeros(order + 1)
        dithered = scaled + _dither(len(scaled))
        fit_model(dithered, dithered.copy(), taper, model)
        extended = np.concatenate([scaled[len(scaled) - order :], np.zeros(frames)])
        _extrapolate(-model[order:0:-1], extended)
        if abs(extended).max() <= MAX_GROWTH:
            return np.asarray(extended[order:] * peak + offset)
        order //= 2
    return np.full(frames, offset)


def predict_after(samples: Floats, frames: int, order: int) -> Floats:
    """Predict the `frames` that would follow `samples`. Both arrays are channels by time.

    The model has at most `order` coefficients, and a tone takes two. Any signal that repeats
    within `order` samples is continued.
    """
    length = samples.shape[1]
    if not frames or not length:
        return np.zeros((len(samples), frames))
    position = (np.arange(length) + 0.5) / length
    taper = position * (1 - position)
    order = min(order, length // SAMPLES_PER_COEFFICIENT)
    return np.array([_predict_channel(channel, frames, order, taper) for channel in samples])


def predict_before(samples: Floats, frames: int, order: int) -> Floats:
    """Predict the `frames` that would have led up to `samples`, as `predict_after` does."""
    return predict_after(samples[:, ::-1], frames, order)[:, ::-1]


@summing_kernel
def _fill_peak_errors(
    samples: Floats, block: int, order: int, forward: Floats, backward: Floats, out: Floats
) -> None:
    """The loop of `peak_prediction_errors`. `forward` and `backward` are scratch space."""
    for index in range(len(out)):
        source = samples[index * block :]
        for i in range(len(forward)):
            forward[i] = backward[i] = source[i]
        reflection = _reflection(forward[1:], backward, None)
        for stage in range(1, order + 1):
            reflection = _burg_stage(forward[stage:], backward, reflection, None)
        errors = forward[order:]
        peak = 0.0
        for i in range(len(errors)):
            peak = max(peak, abs(errors[i]))
        out[index] = peak


def peak_prediction_errors(samples: Floats, block: int, order: int) -> Floats:
    """Return each block's largest absolute prediction error, with a model fitted to that block.

    `samples` is one channel. Its first `order` samples only start the predictor, so the result
    has `(len(samples) - order) // block` values, in the unit of the samples.
    """
    errors = np.empty(max(0, (len(samples) - order) // block))
    forward, backward = np.empty(block + order), np.empty(block + order)
    _fill_peak_errors(samples, block, order, forward, backward, errors)
    return errors
