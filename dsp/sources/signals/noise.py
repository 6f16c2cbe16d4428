"""The generator's white, pink and bounded Gaussian noise.

Each yields chunks whose size does not depend on the reader, so a seed fixes every sample.
"""

import math
from collections.abc import Iterator

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.spec import Spec
from dsp.basics.units import next_power_of_two
from dsp.filters.convolution import Convolver
from dsp.sources.signals.waves import amplitude
from dsp.transforms.fourier import irfft

CHUNK_FRAMES = 2**15
PINK_FROM_HZ = 10  # flat below, or nearly all the power would be rumble
MAX_PARENT_SIGMA = 10  # half-ranges: 0.07% short of the limit, and 8% of the draws are kept


def white(spec: Spec, rate_hz: float, random: np.random.Generator) -> Iterator[Floats]:
    """Yield Gaussian white noise.

    The spec's `db` is its RMS level, with a full-scale sine at 0 dB.
    """
    while True:
        yield random.standard_normal(CHUNK_FRAMES) * (amplitude(spec) / math.sqrt(2))


def pink(spec: Spec, rate_hz: float, random: np.random.Generator) -> Iterator[Floats]:
    """Yield pink noise: white noise through an FIR filter that falls by 3 dB an octave."""
    size = min(2**17, max(4096, next_power_of_two(rate_hz / 2)))
    bins = np.maximum(np.arange(size // 2 + 1), min(16, max(4, PINK_FROM_HZ * size / rate_hz)))
    taps = np.roll(irfft(bins**-0.5), size // 2) * np.hanning(size + 1)[:-1]
    pink_filter = Convolver(taps / math.sqrt((taps**2).sum()), 1)
    chunks = white(spec, rate_hz, random)
    for _ in range(0, size, CHUNK_FRAMES):
        pink_filter(
            next(chunks)[None]
        )  # fill the filter, so that the level is right from the start
    return (pink_filter(chunk[None])[0] for chunk in chunks)


def _truncated_sigma(parent_sigma: float) -> float:
    """Return the standard deviation of a Gaussian of `parent_sigma` once truncated to -1..1."""
    edge = 1 / parent_sigma
    lost = edge * math.sqrt(2 / math.pi) * math.exp(-edge * edge / 2) / math.erf(edge / 2**0.5)
    return parent_sigma * math.sqrt(1 - lost)


def gaussian(spec: Spec, rate_hz: float, random: np.random.Generator) -> Iterator[Floats]:
    """Yield truncated Gaussian noise between the spec's `min` and `max`, with its `sigma`.

    Box-Muller draws outside the range are rejected. That narrows the distribution, so they are
    drawn from a wider parent Gaussian.
    """
    low, high = spec.values["min"], spec.values["max"]
    if not low < high:
        raise InputError(f"{spec.text}: min is not below max", "Swap them or widen the range.")
    middle, half_range = (low + high) / 2, (high - low) / 2
    sigma, uniform_sigma = spec.values.get("sigma", 0.32 * half_range), half_range / math.sqrt(3)
    if sigma >= uniform_sigma:
        step = 10.0 ** (math.floor(math.log10(uniform_sigma)) - 3)
        raise InputError(
            f"{spec.text}: noise within {low:g} to {high:g} cannot have a sigma of {sigma:g}",
            f"The largest is {uniform_sigma // step * step:.4g}; or widen the range.",
        )
    # Find the parent's sigma, in half-ranges, by bisection.
    narrow, wide = sigma / half_range, float(MAX_PARENT_SIGMA)
    for _ in range(60):
        parent_sigma = math.sqrt(narrow * wide)
        if _truncated_sigma(parent_sigma) < sigma / half_range:
            narrow = parent_sigma
        else:
            wide = parent_sigma

    def chunks() -> Iterator[Floats]:
        while True:
            u, v = random.random((2, CHUNK_FRAMES))
            pairs = np.sqrt(-2 * np.log1p(-u)) * np.exp(2j * np.pi * v)
            draws = middle + half_range * parent_sigma * pairs.view(np.float64)
            yield draws[(low <= draws) & (draws <= high)]

    return chunks()
