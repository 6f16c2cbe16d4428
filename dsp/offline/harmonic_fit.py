"""A least-squares fit of a periodic wave to a record of so few cycles that a taper blurs it."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Complexes, Floats
from dsp.transforms.fourier import rfft

POINTS = 1024  # the record is averaged down to between this many and twice as many
MIN_CYCLES = 1.4  # with fewer, too little repeats to tell a wave from a drift
# The harmonics fitted in each round of the search, and its reach in cycles a record. Many
# harmonics fit almost anything, so they only refine what fewer have found.
SEARCH_ROUNDS = ((1, 1.0), (4, 0.25), (12, 0.06), (40, 0.015), (40, 0.004))
SEARCH_POINTS = 9
MIN_FUNDAMENTAL_SHARE = 0.3  # of the power; a sawtooth's has 0.61
MIN_CLEARANCE_DB = 35  # of the fundamental over the misfit near it; brown noise has less
HARMONIC_CLEARANCE_DB = 15  # which noise does not reach by chance
MISFIT_BINS = 6  # on each side of a harmonic
RANGE_DB = 100  # below the fundamental; further down lies the error of the search


@dataclass(frozen=True)
class FittedHarmonic:
    """One sinusoid of a periodic wave."""

    cycles: float  # in the whole record
    phasor: complex  # its amplitude, and its phase as a cosine at the first sample


def _fit(points: Floats, times: Floats, cycles: float, count: int) -> tuple[Complexes, Floats]:
    """Fit an offset and `count` harmonics. Return their phasors, and the misfit at each point."""
    fundamental = np.exp(2j * np.pi * cycles * times)
    waves = np.cumprod(np.broadcast_to(fundamental, (count, len(times))), axis=0)
    basis = np.vstack([waves.real, -waves.imag, np.ones(len(times))])
    weights = np.linalg.solve(basis @ basis.T, basis @ points)
    return weights[:count] + 1j * weights[count:-1], points - weights @ basis


def _search(points: Floats, times: Floats, cycles: float) -> float | None:
    """Return the cycles in the record that fit best, or None if no sinusoid carries the wave."""
    for count, reach in SEARCH_ROUNDS:
        trials, step = np.linspace(
            max(1.0, cycles - reach), cycles + reach, SEARCH_POINTS, retstep=True
        )
        misfits = np.array([_fit(points, times, trial, count)[1].var() for trial in trials])
        best = int(misfits.argmin())
        if misfits[best] > (1 - MIN_FUNDAMENTAL_SHARE) * points.var():
            return None
        cycles = float(trials[best])
        if 0 < best < SEARCH_POINTS - 1:  # go to the vertex of a parabola
            before, at, after = misfits[best - 1 : best + 2]
            cycles += float(step * (before - after) / (2 * (before - 2 * at + after)))
        if cycles + reach / 2 < MIN_CYCLES:  # later rounds cannot get that far
            return None
    return cycles if cycles >= MIN_CYCLES else None


def fit_harmonics(samples: Floats, rough_cycles: float) -> list[FittedHarmonic]:
    """Return the harmonics that stand out of the misfit, or none if the record does not repeat.

    `samples` is one channel of at least POINTS samples. It holds `rough_cycles`, give or take one.
    """
    group = len(samples) // POINTS
    points = samples[: len(samples) // group * group].reshape(-1, group).mean(axis=1)
    points -= points.mean()
    times = (np.arange(len(points)) * group + (group - 1) / 2) / len(samples)
    cycles = _search(points, times, rough_cycles)
    if cycles is None:
        return []
    phasors, misfit = _fit(points, times, cycles, SEARCH_ROUNDS[-1][0])
    misfit_power = abs(rfft(misfit) * 2 / len(misfit)) ** 2
    floor = abs(phasors[0]) ** 2 * 10 ** (-RANGE_DB / 10)
    harmonics = []
    for number, phasor in enumerate(phasors, 1):
        centre = round(number * cycles)
        noise = misfit_power[max(1, centre - MISFIT_BINS) : centre + MISFIT_BINS + 1].mean()
        noise *= cycles / (cycles - 1)  # the fit has taken up one cycle's worth of the noise
        clearance_db = MIN_CLEARANCE_DB if number == 1 else HARMONIC_CLEARANCE_DB
        if abs(phasor) ** 2 > max(floor, noise * 10 ** (clearance_db / 10)):
            per_sample = number * cycles / len(samples)
            averaging_gain = np.sinc(per_sample * group) / np.sinc(per_sample)
            harmonics.append(FittedHarmonic(number * cycles, complex(phasor / averaging_gain)))
        elif number == 1:
            return []
    return harmonics
