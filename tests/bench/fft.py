"""Our transforms' time over their peers', the best of 15 interleaved rounds."""

import itertools
import os
import statistics
import subprocess
import sys
import timeit
from functools import partial

import numpy as np
import pyfftw
import scipy.fft

import dsp
from dsp.offline.dft_comparison import time_all_sizes
from dsp.transforms.benchmark_loops import repeated_fast
from dsp.transforms.simd import LANES
from tests.bench import mkl
from tests.bench.results import report
from tests.support.tools import ROOT

ROUNDS = 15
JUDGED_SIZES = [2**power for power in range(11, 17)]
OTHER_LENGTHS = (1000, 44100, 48000, 1_000_000)
PRIME_LENGTH = 10007


def best_times_s(batches, count):
    """Each batch runs its transform `count` times."""
    rounds = [
        [timeit.timeit(partial(batch, count), number=1) for batch in batches.values()]
        for _ in range(ROUNDS)
    ]
    return dict(zip(batches, np.min(rounds, axis=0) / count, strict=True))


def from_python(call, *arguments, **keywords):
    return timeit.Timer(partial(call, *arguments, **keywords) if arguments else call).timeit


def power_of_two(size):
    samples, bins = (
        pyfftw.empty_aligned(size, n=64),
        pyfftw.empty_aligned(size // 2 + 1, complex, n=64),
    )
    fftw = pyfftw.FFTW(samples, bins, flags=["FFTW_MEASURE"], threads=1)
    samples[:] = np.random.default_rng(1).random(size) - 0.5
    batches = {
        "ours": from_python(dsp.RealFFT(size), samples, bins),
        "FFTW": from_python(fftw.execute),
        "numpy": from_python(np.fft.rfft, samples, out=bins),
        "scipy": from_python(scipy.fft.rfft, samples),
        "compiled": repeated_fast(samples),
    }
    if mkl.library():
        batches["MKL"] = mkl.repeated(samples, bins)
        batches["MKL"](1)
        assert np.allclose(bins, np.fft.rfft(samples))
    times_s = best_times_s(batches, max(3, 2**20 // size))
    ours_s, compiled_s = times_s.pop("ours"), times_s.pop("compiled")
    # Like with like: MKL's loop is compiled, and the others are called from Python.
    ratios = {peer: (compiled_s if peer == "MKL" else ours_s) / s for peer, s in times_s.items()}
    print(
        f"  {size:7}{ours_s * 1e6:9.2f} us{compiled_s * 1e6:9.2f} us compiled",
        *(f"{peer} {ratio:.2f}" for peer, ratio in ratios.items()),
    )
    return ratios


def geometric_mean(ratios, peer):
    return statistics.geometric_mean(ratios[size][peer] for size in JUDGED_SIZES)


def powers_of_two():
    print(f"  {LANES} lanes;", f"MKL {mkl.version()}" if mkl.library() else "no MKL: skipped")
    ratios = {2**power: power_of_two(2**power) for power in range(8, 19)}
    report("over FFTW, 2048 to 65536, geometric mean", geometric_mean(ratios, "FFTW"), most=0.72)
    report("over FFTW, worst of those", max(ratios[n]["FFTW"] for n in JUDGED_SIZES), most=1.3)
    if mkl.library():
        report("over MKL, 2048 to 65536, geometric mean", geometric_mean(ratios, "MKL"), most=1)
    worst = max(row[peer] for row in ratios.values() for peer in ("numpy", "scipy"))
    report("over numpy and scipy, worst size", worst, most=1)


def narrower_lanes():
    """The width is fixed on import, so the other one needs a process of its own."""
    if LANES == 4:
        print("  8 lanes need AVX-512: skipped")
        return
    print("  4 lanes", flush=True)
    environment = os.environ | {"FFTOP_LANES": "4"}
    subprocess.run([sys.executable, "-m", __name__], env=environment, cwd=ROOT, check=True)


def other_lengths():
    for n, name in itertools.product((*OTHER_LENGTHS, PRIME_LENGTH), ("rfft", "fft")):
        x = np.random.default_rng(1).random(2 * n) - 0.5
        x = x[:n] if name == "rfft" else x.view(complex)
        batches = {module: from_python(getattr(module, name), x) for module in (dsp, scipy.fft)}
        ours_s, scipy_s = best_times_s(batches, max(1, 2**18 // n)).values()
        report(f"{name} of {n} over scipy", ours_s / scipy_s, f"{ours_s * 1e6:.1f} us", most=3)


def many_rows():
    real = np.random.default_rng(1).random((1000, 1024)) - 0.5
    inputs = {"rfft": real, "irfft": np.fft.rfft(real), "fft": real + 1j, "ifft": real + 1j}
    for name, x in inputs.items():
        batches = {module: from_python(getattr(module, name), x) for module in (dsp, scipy.fft)}
        ours_s, scipy_s = best_times_s(batches, 3).values()
        detail = f"{ours_s * 1e3:.1f} ms"
        report(f"{name} of 1000 rows of 1024 over scipy", ours_s / scipy_s, detail, most=0.7)


def against_the_dft():
    speedups = [timing.speedup for timing in time_all_sizes()]
    detail = "then " + ", ".join(f"{speedup:.0f}" for speedup in speedups[1:5])
    report("compare: speed-up at 16 points", speedups[0], detail, least=1)
    rise = min(after / before for before, after in itertools.pairwise(speedups))
    report("compare: its least rise from a size to the next", rise, least=1)


def run():
    powers_of_two()
    narrower_lanes()
    other_lengths()
    many_rows()
    against_the_dft()


if __name__ == "__main__":
    judged = {size: power_of_two(size) for size in JUDGED_SIZES}
    for peer in ("FFTW", "MKL") if mkl.library() else ("FFTW",):
        report(f"{LANES} lanes over {peer}, geometric mean", geometric_mean(judged, peer))
