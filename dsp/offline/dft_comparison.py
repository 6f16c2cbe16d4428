"""Comparing the direct DFT with the FFT: that their results agree, and how long each takes."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dsp.averaging.welch import one_sided_factors
from dsp.basics.arrays import Complexes, Floats, power_db
from dsp.basics.settings import SIZES
from dsp.transforms.benchmark_loops import (
    Repeated,
    repeated_direct,
    repeated_fast,
    repeated_textbook,
)
from dsp.transforms.direct import MAX_DFT_POINTS, direct_dft
from dsp.transforms.windows import window_samples

Progress = Callable[[float], None]  # called with the share done; may raise to cancel
TIMING_S = 0.01  # the time spent on repeats of anything quicker than this
MIN_BATCH_S = 0.0005  # the shortest batch, so that the call from Python is a thousandth of it
MAX_REPEATED_DFT_S = 0.03  # repeats cannot be cancelled
# A DFT of so many points takes about 1 ms, so a longer first run was interrupted.
ALWAYS_REPEATED_POINTS = 1024
MAX_TIMED_DFT_S = 0.3  # a DFT that would take longer is estimated


@dataclass(frozen=True)
class TransformTiming:
    """The seconds that one transform of `size` points takes by each method."""

    size: int
    dft_s: float
    dft_estimated: bool
    textbook_s: float  # the plain radix-2 FFT
    fft_s: float  # fftop's vectorised FFT
    speedup: float
    theoretical_speedup: float  # N^2 against N log2 N
    max_difference: float | None  # relative to the largest bin; None if the DFT was not run


@dataclass(frozen=True, eq=False)
class Comparison:
    """The timing, and the spectrum in dBFS by each method."""

    timing: TransformTiming
    dft_db: Floats
    fft_db: Floats


def _best_time_s(run: Repeated) -> float:
    """Return the seconds per transform in the quickest batch; slower ones were interrupted."""

    def batch_s(count: int) -> float:
        began = time.perf_counter()
        run(count)
        return time.perf_counter() - began

    run(0)  # compiled before the clock starts
    count = 1
    while (best_s := min(batch_s(count), batch_s(count))) < MIN_BATCH_S:
        count *= 4
    more_batches = max(1, int(TIMING_S / best_s))
    return min(best_s, *(batch_s(count) for _ in range(more_batches))) / count


def _timing(
    samples: Floats, dft_s: float, direct: Complexes | None
) -> tuple[TransformTiming, Complexes]:
    """Time the FFTs, and return the Timing with the FFT's bins. `direct` are the DFT's bins."""
    n = len(samples)
    fast = repeated_fast(samples)
    fft_s, textbook_s = _best_time_s(fast), _best_time_s(repeated_textbook(samples))
    bins = fast(1)
    difference = None
    if direct is not None:
        difference = float(abs(direct - bins).max() / (abs(bins).max() or 1))
    timing = TransformTiming(
        size=n,
        dft_s=dft_s,
        dft_estimated=direct is None,
        textbook_s=textbook_s,
        fft_s=fft_s,
        speedup=dft_s / fft_s,
        theoretical_speedup=n / math.log2(n),
        max_difference=difference,
    )
    return timing, bins


def compare(samples: Floats, window: str, progress: Progress | None = None) -> Comparison:
    """Run and time the DFT and the FFT on the newest MAX_DFT_POINTS of `samples`, windowed."""
    taper = window_samples(window, min(len(samples), MAX_DFT_POINTS))
    windowed = samples[-len(taper) :] * taper
    x = windowed.astype(np.complex128)
    direct_dft(x[:2])  # compiled before the clock starts
    began = time.perf_counter()
    direct = direct_dft(x, progress)[: len(x) // 2 + 1]
    dft_s = time.perf_counter() - began
    if dft_s < MAX_REPEATED_DFT_S or len(x) <= ALWAYS_REPEATED_POINTS:
        dft_s = _best_time_s(repeated_direct(windowed))
    timing, fast = _timing(windowed, dft_s, direct)
    scale = one_sided_factors(len(x)) / taper.sum()
    return Comparison(timing, *(power_db(abs(b * scale) ** 2) for b in (direct, fast)))


def time_all_sizes(progress: Progress | None = None) -> Iterator[TransformTiming]:
    """Yield the timing at every window size, on noise. A slow DFT is extrapolated as N^2."""
    noise, dft_s = np.random.default_rng(1).uniform(-0.5, 0.5, SIZES[-1]), 0.0
    for size in SIZES:
        if 4 * dft_s < MAX_TIMED_DFT_S:
            timing = compare(noise[:size], "rect", progress).timing
        else:
            timing = _timing(noise[:size], 4 * dft_s, None)[0]
        dft_s = timing.dft_s
        yield timing
