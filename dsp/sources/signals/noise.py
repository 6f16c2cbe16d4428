"""The generator's noises. Each yields chunks of its own size, so a seed fixes every sample."""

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
WIDEST_PARENT = 10  # half-ranges: 0.07% short of the limit, and 8% of the draws are kept


def white(spec: Spec, rate_hz: float, random: np.random.Generator) -> Iterator[Floats]:
    """`db` is the RMS level, on which a full-scale sine is 0."""
    while True:
        yield random.standard_normal(CHUNK_FRAMES) * (amplitude(spec) / math.sqrt(2))


def pink(spec: Spec, rate_hz: float, random: np.random.Generator) -> Iterator[Floats]:
    size = min(2**17, max(4096, next_power_of_two(rate_hz / 2)))
    bins = np.maximum(np.arange(size // 2 + 1), min(16, max(4, PINK_FROM_HZ * size / rate_hz)))
    taps = np.roll(irfft(bins**-0.5), size // 2) * np.hanning(size + 1)[:-1]
    shape = Convolver(taps / math.sqrt((taps**2).sum()), 1)
    chunks = white(spec, rate_hz, random)
    for _ in range(0, size, CHUNK_FRAMES):
        shape(next(chunks)[None])  # fill the filter, so that the level is right from the start
    return (shape(chunk[None])[0] for chunk in chunks)


def _cut_sigma(parent: float) -> float:
    """Of a Gaussian cut to -1..1."""
    edge = 1 / parent
    lost = edge * math.sqrt(2 / math.pi) * math.exp(-edge * edge / 2) / math.erf(edge / 2**0.5)
    return parent * math.sqrt(1 - lost)


def gaussian(spec: Spec, rate_hz: float, random: np.random.Generator) -> Iterator[Floats]:
    """Box-Muller pairs, kept only inside the range, from a parent widened to make up for that."""
    low, high = spec.values["min"], spec.values["max"]
    if not low < high:
        raise InputError(f"{spec.text}: min is not below max", "Swap them or widen the range.")
    middle, half = (low + high) / 2, (high - low) / 2
    sigma, limit = spec.values.get("sigma", 0.32 * half), half / math.sqrt(3)
    if sigma >= limit:
        step = 10.0 ** (math.floor(math.log10(limit)) - 3)
        raise InputError(
            f"{spec.text}: noise within {low:g} to {high:g} cannot have a sigma of {sigma:g}",
            f"The largest is {limit // step * step:.4g}; or widen the range.",
        )
    narrow, wide = sigma / half, float(WIDEST_PARENT)
    for _ in range(60):
        parent = math.sqrt(narrow * wide)
        narrow, wide = (parent, wide) if _cut_sigma(parent) < sigma / half else (narrow, parent)

    def chunks() -> Iterator[Floats]:
        while True:
            u, v = random.random((2, CHUNK_FRAMES))
            pairs = np.sqrt(-2 * np.log1p(-u)) * np.exp(2j * np.pi * v)
            draws = middle + half * parent * pairs.view(np.float64)
            yield draws[(low <= draws) & (draws <= high)]

    return chunks()
