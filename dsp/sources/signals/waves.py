"""The generator's periodic signals. Each is a function of the position alone.

Cycles are counted in exact fractions, so the phase after a week is as good as after a second.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.spec import Spec
from dsp.basics.units import next_power_of_two
from dsp.basics.wording import with_flags
from dsp.transforms.fourier import irfft

Wave = Callable[[int, int], Floats]  # (position, frames) to samples
MAX_HARMONICS = 2**16
TABLE_POINTS_PER_CYCLE = 64  # of the top harmonic: cubic interpolation errs by under -110 dB of it


def amplitude(spec: Spec) -> float:
    """Return the linear amplitude of the spec's `db`, with full scale at 1."""
    return float(10 ** (spec.values["db"] / 20))


def _below_nyquist(spec: Spec, hz: float, rate_hz: float) -> float:
    """Return `hz`, or raise InputError if the sample rate cannot carry it."""
    if hz >= rate_hz / 2:
        raise InputError(
            f"{spec.text}: {hz:g} Hz does not fit a rate of {rate_hz:g} Hz",
            with_flags("Stay below {:g} Hz, or raise --rate.", rate_hz / 2),
        )
    return hz


def _phase_in_cycles(spec: Spec, rate_hz: float) -> Wave:
    """Return a function for each frame's phase, from 0 to 1, by the spec's `hz` and `deg`."""
    step = Fraction(str(_below_nyquist(spec, spec.values["hz"], rate_hz))) / Fraction(rate_hz)
    first = spec.values["deg"] / 360 % 1
    return lambda position, frames: (
        (first + float(step * position % 1) + float(step) * np.arange(frames)) % 1
    )


def sine(spec: Spec, rate_hz: float) -> Wave:
    """Return a sinusoid that is a cosine at 0 degrees. The spec's `db` is its peak level."""
    cycles = _phase_in_cycles(spec, rate_hz)
    return lambda position, frames: amplitude(spec) * np.cos(2 * np.pi * cycles(position, frames))


def square(spec: Spec, rate_hz: float) -> Wave:
    """Return a band-limited square wave, whose flat top is at the spec's `db`.

    One finely sampled cycle of the odd harmonics below Nyquist is read by cubic Lagrange
    interpolation.
    """
    cycles = _phase_in_cycles(spec, rate_hz)
    top_harmonic = min(MAX_HARMONICS, math.ceil(rate_hz / 2 / spec.values["hz"]) - 1)
    points = next_power_of_two(TABLE_POINTS_PER_CYCLE * max(top_harmonic, 64))
    odd = np.arange(1, top_harmonic + 1, 2)
    bins = np.zeros(top_harmonic + 1)
    bins[odd] = (-1.0) ** (odd // 2) * 2 * amplitude(spec) / (np.pi * odd)
    cycle = irfft(bins, points, norm="forward")

    def wave(position: int, frames: int) -> Floats:
        t, index = np.modf(cycles(position, frames) * points)
        a, b, c, d = (cycle.take(index.astype(np.int64) + i, mode="wrap") for i in (-1, 0, 1, 2))
        lagrange = t * (t - 1) * (d * (t + 1) - a * (t - 2)) / 6
        return np.asarray(lagrange + (t + 1) * (t - 2) * (b * (t - 1) - c * t) / 2)

    return wave


def sweep(spec: Spec, rate_hz: float) -> Wave:
    """Return a repeating logarithmic sweep, whose phase runs on from one pass into the next."""
    from_hz = _below_nyquist(spec, spec.values["from"], rate_hz)
    to_hz = _below_nyquist(spec, spec.values.get("to", min(20000, 0.45 * rate_hz)), rate_hz)
    length = min(2**53, max(1, round(spec.values["seconds"] * rate_hz)))
    growth = math.log(to_hz / from_hz) / length or 1e-30

    def wave(position: int, frames: int) -> Floats:
        passes, within = np.divmod(position + np.arange(frames), length)
        per_pass = from_hz / rate_hz * math.expm1(growth * length) / growth % 1
        cycles = from_hz / rate_hz * np.expm1(growth * within) / growth + passes * per_pass
        return np.asarray(amplitude(spec) * np.sin(2 * np.pi * (cycles % 1)))

    return wave


def impulse(spec: Spec, rate_hz: float) -> Wave:
    """Return one-sample impulses, about `hz` a second, a whole number of samples apart."""
    period = min(2**62, round(rate_hz / _below_nyquist(spec, spec.values["hz"], rate_hz)))
    return lambda position, frames: amplitude(spec) * ((position + np.arange(frames)) % period == 0)
