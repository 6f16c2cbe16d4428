"""An impulse response by frequency, finely enough that any smoothing can follow."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.averaging.calibration import MicResponse
from dsp.basics.arrays import Complexes, Floats
from dsp.basics.messages import Message
from dsp.basics.units import next_power_of_two
from dsp.responses.deconvolution import Gap, Measured
from dsp.responses.impulses import window
from dsp.responses.long_fft import at_frequencies, forward, padded, power
from dsp.responses.result import HARMONICS, POINTS_PER_OCTAVE
from dsp.responses.stimulus import MARKER_PERIOD_S, MARKER_S

CELLS_PER_POINT = 7  # odd, so that a point has a cell of its own
AUDIO_HZ = 20, 20000  # always listed, as far as the rate allows
REFERENCE_HZ = 1000
MAX_LEAD_S = 0.3
SPARE_DECAY = 1.5  # times the ringing: what is under the noise still counts
SETTLING_CYCLES = 6  # of the lowest frequency
FADE_SHARE = 0.2  # of a window after the peak
RISE_SHARE = 0.6  # of one before it
FINE_BINS = 100  # below the lowest frequency, so that straight lines between bins are true
MIN_BINS = 4  # in a cell, for their mean to stand for it
MARKER_LAGS_S = 0.8, 1.4, 2.2
LEAK = 1e-13  # of the linear response, which the arithmetic spreads over all times
MIN_CYCLES = 5.7  # while the frequency grows by e; with fewer, no window parts the harmonics
START_BLURS, START_MARGIN = 3, 10  # near the start, a strong harmonic's onset rings on both sides
MIN_HARMONIC_CYCLES = 1.5  # of the fundamental, in a harmonic's window


@dataclass(frozen=True, eq=False)
class Harmonic:
    """Powers by the cell of the frequency played."""

    level: Floats
    fundamental: Floats  # through a window as long, which cuts as much of a room's decay
    noise: Floats
    spill: Floats  # what lies just before it: the next harmonic's decay, or a click
    range_hz: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Curves:
    point_hz: Floats
    exact: Complexes  # at the points, with the delay taken out
    exact_delay_s: Floats
    cell_hz: Floats
    level: Floats  # by the cell, as a power
    weighted_delay_s: Floats  # times `level`
    noise: Floats | None
    harmonics: list[Harmonic]
    gaps: list[Gap]
    is_timed: bool  # else the phase is unknown
    messages: list[Message]  # those that do not depend on the smoothing


def _grid(range_hz: tuple[float, float], rate_hz: float, is_swept: bool) -> tuple[Floats, Floats]:
    low_hz, high_hz = range_hz if is_swept else (min(AUDIO_HZ[0], rate_hz / 200), AUDIO_HZ[1])
    # Our own sweep's range is found to within a point or two, which adds none to the list.
    low_hz = low_hz if low_hz < 0.9 * AUDIO_HZ[0] else AUDIO_HZ[0]
    high_hz = high_hz if high_hz > 1.05 * AUDIO_HZ[1] else AUDIO_HZ[1]
    first, last = (
        POINTS_PER_OCTAVE * math.log2(hz / REFERENCE_HZ)
        for hz in (low_hz, min(high_hz, 0.495 * rate_hz))
    )
    points = np.arange(math.ceil(first), math.floor(last) + 1)
    cells = points[:, None] + (np.arange(CELLS_PER_POINT) - CELLS_PER_POINT // 2) / CELLS_PER_POINT
    return (
        REFERENCE_HZ * 2 ** (points / POINTS_PER_OCTAVE),
        REFERENCE_HZ * 2 ** (cells.ravel() / POINTS_PER_OCTAVE),
    )


def _by_cell(values: Floats, cell_hz: Floats, rate_hz: float) -> Floats:
    at = cell_hz / (rate_hz / 2) * (len(values) - 1)
    half = 2 ** (0.5 / POINTS_PER_OCTAVE / CELLS_PER_POINT)
    edges = np.minimum(np.ceil(np.append(at / half, at[-1] * half)), len(values) - 1)
    counts = np.diff(edges)
    means = np.add.reduceat(values, edges.astype(np.int64))[:-1] / np.maximum(counts, 1)
    below = np.minimum(at.astype(np.int64), len(values) - 2)
    share = np.minimum(at - below, 1)
    return np.where(
        counts >= MIN_BINS, means, values[below] * (1 - share) + values[below + 1] * share
    )


def _mic_power(mic: MicResponse | None, hz: Floats) -> Floats:
    return 10 ** (mic.at(hz) / 10) if mic else np.ones(len(hz))


def _harmonic(
    measured: Measured, order: int, cell_hz: Floats, gate: int | None, mic: MicResponse | None
) -> Harmonic:
    assert measured.played and measured.noise and measured.wire is not None
    rate_hz, peak = measured.rate_hz, round(measured.peak)
    growth = measured.played.growth_s * rate_hz
    to_higher, to_lower = growth * math.log(1 + 1 / order), -growth * math.log(1 - 1 / order)
    before = max(2, round(0.25 * to_higher))
    after = max(2, min(round(0.7 * to_lower), gate or peak, len(measured.samples) - peak))
    after = min(after, _followed(measured))
    fall = round(FADE_SHARE * after)
    n = next_power_of_two(2 * (before + after))

    def levels(samples: Floats, first: int, shape: Floats, hz: Floats) -> Floats:
        bins = forward(padded(samples, first, len(shape)) * shape, n)
        return _by_cell(power(bins), hz, rate_hz)

    shape, guard = window(before, after, before, fall), np.hanning(before + 2)
    at, own_hz = peak - round(growth * math.log(order)), order * cell_hz
    wire = np.maximum(levels(measured.wire, peak - before, shape, cell_hz), 1e-30)
    own_mic = _mic_power(mic, own_hz)
    spills = [
        levels(measured.samples, peak - round(growth * math.log(other + 0.55)), guard, own_hz)
        for other in HARMONICS
    ]
    # One short window may be empty by chance, so those before the other harmonics count too.
    spill = np.maximum(spills[HARMONICS.index(order)], np.sort(spills, axis=0)[1])
    spill *= (shape @ shape) / (guard @ guard)
    played = measured.played
    if played.markers and measured.ringing_s > MARKER_PERIOD_S - MARKER_S:
        # The marker before the sweep still rings as the response does that long after its peak.
        since_s = MARKER_PERIOD_S - MARKER_S + played.growth_s * np.log(cell_hz / played.start_hz)
        share = MARKER_S / played.growth_s / math.log(played.high_hz / played.low_hz)
        left = np.zeros(len(cell_hz))
        for lag_s in MARKER_LAGS_S:
            late = levels(measured.samples, peak + round(lag_s * rate_hz) - before, shape, own_hz)
            left = np.where(since_s >= lag_s, late, left)
        spill = np.maximum(spill, share * left)
    # The band's edges ring as far as the harmonics, and by as much as a wire shows.
    fundamental = levels(measured.samples, peak - before, shape, cell_hz) / wire
    leak = levels(measured.wire, at - before, shape, own_hz) + LEAK
    leak *= np.maximum(fundamental, np.interp(own_hz, cell_hz, fundamental))
    low_hz, high_hz = measured.range_hz
    blur_hz = played.blur_hz(low_hz)
    spill[cell_hz < low_hz + START_BLURS * blur_hz] *= START_MARGIN
    low_hz += blur_hz  # harmonics fade in later than the fundamental
    return Harmonic(
        levels(measured.samples, at - before, shape, own_hz) / own_mic,
        fundamental / _mic_power(mic, cell_hz),
        (measured.noise.at(own_hz) * (shape @ shape) + leak) / own_mic,
        spill / own_mic,
        (max(low_hz, MIN_HARMONIC_CYCLES * rate_hz / after), high_hz / order),
    )


def _followed(measured: Measured) -> int:
    """Samples after the peak that hold the response. More would add only noise."""
    seconds = SPARE_DECAY * measured.ringing_s + SETTLING_CYCLES / measured.range_hz[0]
    return round(seconds * measured.rate_hz)


def curves_of(
    measured: Measured, gate_s: float | None, mic: MicResponse | None, messages: list[Message]
) -> Curves:
    rate_hz, peak, played = measured.rate_hz, round(measured.peak), measured.played
    point_hz, cell_hz = _grid(measured.range_hz, rate_hz, played is not None)
    gaps = list(measured.gaps)
    held = len(measured.samples) - peak
    gate = None if gate_s is None else max(1, round(gate_s * rate_hz))
    after = min(held, gate or _followed(measured))
    before = min(peak, round(MAX_LEAD_S * rate_hz))
    if played:
        before = min(before, round(0.45 * math.log(2) * played.growth_s * rate_hz))
        outside = Message.note("outside-sweep", "outside the sweep; widen it to measure there")
        gaps = [Gap(0, played.low_hz, outside), Gap(played.high_hz, math.inf, outside), *gaps]
        gaps.append(
            Gap(
                0,
                MIN_CYCLES / played.growth_s,
                Message.note("sweep-too-fast", "the sweep is too fast; lengthen it"),
            )
        )
    if gate_s:
        gaps.append(
            Gap(
                0,
                1 / gate_s,
                Message.note("below-gate", f"below what a gate of {gate_s * 1000:g} ms can tell"),
            )
        )
    # An impulse response given whole is taken as it is: its first sample may be its peak.
    rise = round(RISE_SHARE * before) if played or before < peak else 0
    fall = round(FADE_SHARE * after) if played or after < held else 0
    shape = window(before, after, rise, fall)
    times_s = (np.arange(-before, after) + peak - measured.peak) / rate_hz
    n = next_power_of_two(max(2 * len(shape), FINE_BINS * rate_hz / max(point_hz[0], 20)))

    def transforms(samples: Floats, times_s: Floats) -> tuple[Complexes, Floats, Floats, Floats]:
        cut = samples[peak - before : peak + after] * shape
        exact, timed = at_frequencies(np.array([cut, cut * times_s]), point_hz / rate_hz)
        exact_delay_s = (timed * exact.conj()).real / np.maximum(power(exact), 1e-300)
        bins = forward(cut, n)
        weighted = (forward(cut * times_s, n) * bins.conj()).real
        return (
            exact * np.exp(-2j * np.pi * point_hz * times_s[0]),
            exact_delay_s,
            _by_cell(power(bins), cell_hz, rate_hz),
            _by_cell(weighted, cell_hz, rate_hz),
        )

    exact, exact_delay_s, level, weighted = transforms(measured.samples, times_s)
    divisor = _mic_power(mic, cell_hz)
    if measured.wire is not None:
        # The band's edges ring for longer than the window; a wire shows what that costs.
        wire, wire_delay_s, wire_level, wire_weighted = transforms(
            measured.wire, np.arange(-before, after) / rate_hz
        )
        wire_level = np.maximum(wire_level, 1e-30)
        exact, exact_delay_s = exact / np.where(wire == 0, 1, wire), exact_delay_s - wire_delay_s
        weighted -= level * wire_weighted / wire_level
        divisor = divisor * wire_level
    return Curves(
        point_hz,
        exact / np.sqrt(_mic_power(mic, point_hz)),
        exact_delay_s,
        cell_hz,
        level / divisor,
        weighted / divisor,
        measured.noise.at(cell_hz) * (shape @ shape) / divisor if measured.noise else None,
        [_harmonic(measured, order, cell_hz, gate, mic) for order in HARMONICS] if played else [],
        gaps,
        measured.delay_s is not None,
        messages,
    )
