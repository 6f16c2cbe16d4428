"""RealFFT's time over its peers', the best of 15 interleaved rounds."""

import statistics
import timeit
from functools import partial

import numpy as np
import pyfftw
import scipy.fft

from dsp import RealFFT
from tests.bench.results import report


def times_s(size):
    samples, bins = pyfftw.empty_aligned(size), pyfftw.empty_aligned(size // 2 + 1, complex)
    fftw = pyfftw.FFTW(samples, bins, flags=["FFTW_MEASURE"], threads=1)
    samples[:] = np.random.default_rng(1).random(size) - 0.5
    calls = [partial(RealFFT(size), samples, bins), fftw.execute]
    calls += [partial(np.fft.rfft, samples, out=bins), partial(scipy.fft.rfft, samples)]
    number = max(3, 2**20 // size)
    rounds = [[timeit.timeit(call, number=number) for call in calls] for _ in range(15)]
    return np.min(rounds, axis=0) / number


def run():
    over_fftw, over_others = [], []
    for size in (2**power for power in range(8, 19)):
        ours, *peers = times_s(size)
        fftw, numpy, scipy_ = ours / np.array(peers)
        print(
            f"  {size:7}{ours * 1e6:9.2f} us FFTW {fftw:.2f} numpy {numpy:.2f} scipy {scipy_:.2f}"
        )
        over_fftw += [fftw] * (2048 <= size <= 65536)
        over_others += [numpy, scipy_]
    report("over FFTW, 2048 to 65536, geometric mean", statistics.geometric_mean(over_fftw), most=1)
    report("over FFTW, worst of those", max(over_fftw), most=1.3)
    report("over numpy and scipy, worst size", max(over_others), most=1)
