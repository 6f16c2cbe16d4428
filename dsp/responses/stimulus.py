"""Generates the stimulus: Farina's exponential sine sweep, synchronised as by Novak.

Two markers come first. Then comes each sweep, with silence for its decay and one more marker. The
markers are all the same short sweep. Their spacing in the recording gives the drift between two
clocks. The first two have no sweep between them, so a dropout cannot pass for drift.

Novak, Lotton and Simon, "Synchronized swept-sine: theory, application, and implementation", 2015.
"""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.wording import with_flags
from dsp.responses.sweep_limits import (
    DECAY_S,
    MAX_DECAY_S,
    MAX_REPEAT,
    MAX_SECONDS,
    MIN_DB,
    MIN_DECAY_S,
    MIN_FROM_HZ,
    MIN_SECONDS,
)

LEAD_S = 0.3  # outputs take a moment to wake
MARKER_S = 0.2
MARKER_PERIOD_S = 1.0
FADE_IN_OCTAVES = 1 / 2  # below the range; more would put a tweeter at risk
FADE_OUT_OCTAVES = 1 / 12  # above it; 20 kHz then ends under half of 44.1 kHz
MIN_FADE_S = 0.005  # a shorter one is heard as a click
MIN_FADE_CYCLES = 2
MAX_SAMPLES = 1 << 26  # half a gigabyte


@dataclass(frozen=True)
class Sweep:
    """The settings of a measurement sweep, checked when they are made."""

    from_hz: float = 20
    to_hz: float = 20000
    seconds: float = 5  # from `from_hz` to `to_hz`, roughly; the fades come on top
    db: float = -20  # of the peaks, against full scale
    repeat: int = 1
    decay_s: float = DECAY_S  # of silence after each sweep

    def __post_init__(self) -> None:
        if not MIN_FROM_HZ <= self.from_hz < math.inf:
            raise InputError(
                f"a sweep cannot start at {self.from_hz:g} Hz",
                with_flags("Give a --from of {} or more.", MIN_FROM_HZ),
            )
        if not 2 * self.from_hz <= self.to_hz < math.inf:
            raise InputError(
                f"a sweep from {self.from_hz:g} Hz cannot end at {self.to_hz:g} Hz",
                with_flags("Give a --to of at least twice --from."),
            )
        if not MIN_SECONDS <= self.seconds <= MAX_SECONDS:
            raise InputError(
                f"a sweep cannot last {self.seconds:g} s",
                with_flags("Give --seconds from {} to {}.", MIN_SECONDS, MAX_SECONDS),
            )
        if not MIN_DB <= self.db <= 0:
            raise InputError(
                f"a sweep cannot be played at {self.db:g} dB",
                with_flags("Give --db from {} to 0.", MIN_DB),
            )
        if self.repeat not in range(1, MAX_REPEAT + 1):
            raise InputError(
                f"a sweep cannot be played {self.repeat} times",
                with_flags("Give a --repeat from 1 to {}.", MAX_REPEAT),
            )
        if not MIN_DECAY_S <= self.decay_s <= MAX_DECAY_S:
            raise InputError(
                f"a sweep cannot be followed by {self.decay_s:g} s of silence",
                with_flags("Give a --decay from {} to {}.", MIN_DECAY_S, MAX_DECAY_S),
            )


@dataclass(frozen=True)
class _SweepShape:
    """The timing of one sweep, whose frequency is start_hz * exp(t / growth_s).

    It depends on the sample rate only if the sweep ends within a semitone of the Nyquist frequency.
    """

    start_hz: float
    growth_s: float  # the time in which the frequency grows by e
    seconds: float
    fade_in_s: float
    fade_out_s: float
    decay_s: float = 0

    @property
    def period_s(self) -> float:
        """The time from one sweep to the next, in hundredths: whole samples at the usual rates."""
        return math.ceil(100 * self.seconds) / 100 + round(self.decay_s, 2) + MARKER_PERIOD_S

    def start_s(self, index: int) -> float:
        """Return the time in the stimulus at which repeat `index` starts, counting from 0."""
        return LEAD_S + 2 * MARKER_PERIOD_S + index * self.period_s

    def samples(self, rate_hz: float) -> Floats:
        """Return the sweep at full scale, with raised-cosine fades at both ends."""
        wave = np.arange(math.ceil(self.seconds * rate_hz)) / (rate_hz * self.growth_s)
        np.expm1(wave, out=wave)
        wave *= 2 * np.pi * self.start_hz * self.growth_s
        np.sin(wave, out=wave)
        rising = np.arange(int(self.fade_in_s * rate_hz) + 1)
        wave[rising] *= np.sin(np.pi / 2 * rising / rate_hz / self.fade_in_s) ** 2
        falling = np.arange(math.ceil((self.seconds - self.fade_out_s) * rate_hz), len(wave))
        left_s = self.seconds - falling / rate_hz
        wave[falling] *= np.sin(np.pi / 2 * left_s / self.fade_out_s) ** 2
        return wave


def _sweep_shape(sweep: Sweep, rate_hz: float) -> _SweepShape:
    """Work out a sweep's timing from its settings. The fades lie outside the range asked for."""
    if not sweep.to_hz <= rate_hz / 2 < math.inf:
        raise InputError(
            f"a rate of {rate_hz:g} Hz cannot carry {sweep.to_hz:g} Hz",
            with_flags("Give a --to of at most {:g}, or a higher rate.", rate_hz / 2),
        )
    growth_s = sweep.seconds / math.log(sweep.to_hz / sweep.from_hz)
    # Novak's condition: if start_hz * growth_s is a whole number, each harmonic is the sweep
    # itself, shifted earlier.
    cycles = math.floor(sweep.from_hz * 2**-FADE_IN_OCTAVES * growth_s)
    if cycles < 1:
        raise InputError(
            f"{sweep.seconds:g} s is too short for a sweep from {sweep.from_hz:g} Hz",
            with_flags("Give more --seconds, or a higher --from."),
        )
    start_hz = cycles / growth_s
    fade_in_s = growth_s * math.log(sweep.from_hz / start_hz)
    min_fade_s = max(MIN_FADE_S, MIN_FADE_CYCLES / sweep.to_hz)
    fade_out_s = max(min_fade_s, growth_s * math.log(2) * FADE_OUT_OCTAVES)
    full_s = fade_in_s + sweep.seconds
    seconds = min(full_s + fade_out_s, growth_s * math.log(rate_hz / 2 / start_hz))
    fade_out_s = max(min_fade_s, seconds - full_s)
    return _SweepShape(start_hz, growth_s, seconds, fade_in_s, fade_out_s, sweep.decay_s)


def _marker_shape(sweep: Sweep) -> _SweepShape:
    """Return a marker's timing. It spans the sweep's range, so the system can play it."""
    start_hz = max(sweep.from_hz, min(2 * sweep.from_hz, sweep.to_hz / 4))
    growth_s = MARKER_S / math.log(sweep.to_hz / start_hz)
    return _SweepShape(start_hz, growth_s, MARKER_S, MARKER_S / 5, MARKER_S / 5)


def stimulus(sweep: Sweep, rate_hz: float) -> Floats:
    """Return all the samples that are played, markers and silences included, as one channel."""
    shape = _sweep_shape(sweep, rate_hz)
    count = round(shape.start_s(sweep.repeat) * rate_hz)
    if count > MAX_SAMPLES:
        raise InputError(
            f"the sweeps would last {count / rate_hz:.0f} s",
            with_flags("Give fewer --seconds, --decay or --repeat."),
        )
    played = np.zeros(count)
    sweeps_s = [shape.start_s(index) for index in range(sweep.repeat)]
    markers_s = [LEAD_S] + [shape.start_s(i) - MARKER_PERIOD_S for i in range(sweep.repeat + 1)]
    for part, starts_s in ((shape, sweeps_s), (_marker_shape(sweep), markers_s)):
        wave = part.samples(rate_hz)
        for start_s in starts_s:
            played[round(start_s * rate_hz) :][: len(wave)] = wave
    played *= 10 ** (sweep.db / 20)
    return played


def played_hz(sweep: Sweep, rate_hz: float, time_s: float) -> float | None:
    """Return the sweep's frequency `time_s` into the stimulus, or None between sweeps.

    During the fades the result is held to the range that was asked for.
    """
    shape = _sweep_shape(sweep, rate_hz)
    index, within_s = divmod(time_s - shape.start_s(0), shape.period_s)
    if not (0 <= index < sweep.repeat and within_s <= shape.seconds):
        return None
    hz = shape.start_hz * math.exp(within_s / shape.growth_s)
    return min(max(hz, sweep.from_hz), sweep.to_hz)
