"""The direct DFT against the FFT: the same result, and the time that each takes."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dsp.averaging.welch import mirror_factors
from dsp.basics.arrays import Complexes, Floats, power_db
from dsp.basics.settings import SIZES
from dsp.transforms.direct import MAX_DFT_POINTS, direct_sums
from dsp.transforms.repeats import Repeated, repeated_direct, repeated_fast, repeated_textbook
from dsp.transforms.windows import window_samples

Progress = Callable[[float], None]  # told the share done; may raise to cancel
TIMING_S = 0.01  # spent on repeats of anything quicker
BATCH_S = 0.0005  # at the least, so that the call from Python is a thousandth of it
LONGEST_REPEATED_DFT_S = 0.03  # repeats cannot be cancelled
ALWAYS_REPEATED_POINTS = 1024  # a millisecond or so: a longer first run was interrupted
LONGEST_TIMED_DFT_S = 0.3


@dataclass(frozen=True)
class Timing:
    size: int
    dft_s: float
    dft_estimated: bool
    textbook_s: float
    fft_s: float
    speedup: float
    theoretical_speedup: float  # N^2 against N log2 N
    max_difference: float | None  # over the largest bin; None where the DFT was not run


@dataclass(frozen=True, eq=False)
class Comparison:
    timing: Timing
    dft_db: Floats
    fft_db: Floats


def _best_time_s(run: Repeated) -> float:
    """Of one transform, in the quickest of several batches: the others were interrupted."""

    def batch_s(count: int) -> float:
        began = time.perf_counter()
        run(count)
        return time.perf_counter() - began

    run(0)  # compiled before the clock starts
    count = 1
    while (best_s := min(batch_s(count), batch_s(count))) < BATCH_S:
        count *= 4
    more = max(1, int(TIMING_S / best_s))
    return min(best_s, *(batch_s(count) for _ in range(more))) / count


def _timing(samples: Floats, dft_s: float, direct: Complexes | None) -> tuple[Timing, Complexes]:
    n = len(samples)
    fast = repeated_fast(samples)
    fft_s, textbook_s = _best_time_s(fast), _best_time_s(repeated_textbook(samples))
    bins = fast(1)
    difference = (
        None if direct is None else float(abs(direct - bins).max() / (abs(bins).max() or 1))
    )
    return Timing(
        n, dft_s, direct is None, textbook_s, fft_s, dft_s / fft_s, n / math.log2(n), difference
    ), bins


def compare(samples: Floats, window: str, progress: Progress | None = None) -> Comparison:
    """Both transforms of the same windowed samples, the newest MAX_DFT_POINTS at the most."""
    taper = window_samples(window, min(len(samples), MAX_DFT_POINTS))
    windowed = samples[-len(taper) :] * taper
    x = windowed.astype(np.complex128)
    direct_sums(x[:2])  # compiled before the clock starts
    began = time.perf_counter()
    direct = direct_sums(x, progress)[: len(x) // 2 + 1]
    dft_s = time.perf_counter() - began
    if dft_s < LONGEST_REPEATED_DFT_S or len(x) <= ALWAYS_REPEATED_POINTS:
        dft_s = _best_time_s(repeated_direct(windowed))
    timing, fast = _timing(windowed, dft_s, direct)
    scale = mirror_factors(len(x)) / taper.sum()
    return Comparison(timing, *(power_db(abs(b * scale) ** 2) for b in (direct, fast)))


def sweep(progress: Progress | None = None) -> Iterator[Timing]:
    """Over all window sizes, on noise. A DFT that would take long is estimated as N^2."""
    noise, dft_s = np.random.default_rng(1).uniform(-0.5, 0.5, SIZES[-1]), 0.0
    for size in SIZES:
        if 4 * dft_s < LONGEST_TIMED_DFT_S:
            timing = compare(noise[:size], "rect", progress).timing
        else:
            timing = _timing(noise[:size], 4 * dft_s, None)[0]
        dft_s = timing.dft_s
        yield timing
