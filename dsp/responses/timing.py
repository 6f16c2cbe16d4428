"""Where in a recording the sweep lies, and how fast the recorder's clock ran."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints
from dsp.basics.errors import InputError
from dsp.basics.units import next_power_of_two
from dsp.responses.long_fft import advance, backward, forward, padded, power
from dsp.responses.recognition import Played
from dsp.responses.stimulus import MARKER_PERIOD_S

CELL = 64  # samples of a correlation, of which only the largest is kept
MIN_PROMINENCE = 9  # of a correlation's peak over its RMS; noise alone reaches 6
AS_GOOD = 0.4  # of the best peak: another sweep
MARKER_LEAD_S = 0.12  # so long a slip can be measured
MIN_COHERENCE = 0.3
MAX_COHERENCE = 0.9999  # so that no one band decides
CHANCE_BINS = 12  # over a band's bins: a coherence that noise reaches once in 100 000 times
MIN_SLIP_S = 0.00025  # less is a clock that wanders
SIGMAS = 5
MAX_DRIFT_PPM = 2000  # beyond any crystal
MAX_DOUBT_PPM = 1.0  # 7 us of group delay from 100 Hz to 10 kHz, on a sweep of 10 s
WIRE_MARGIN = 10  # times the lowest frequency: from here a wire is plain
MIN_WIRE_OCTAVES = 3
MAX_WIRE_MISFIT = 0.01  # radians; with more it is no wire
DROPOUT_REMEDY = "Close other programs, or use a larger buffer, and measure again."


@dataclass(frozen=True)
class Estimate:
    value: float
    doubt: float  # its standard deviation


def third_octaves(low_hz: float, high_hz: float, bin_hz: float) -> Ints:
    """The bins at the bands' edges."""
    count = max(1, round(3 * math.log2(high_hz / low_hz)))
    return np.unique(np.ceil(np.geomspace(low_hz, high_hz, count + 1) / bin_hz).astype(np.int64))


def _level_bands(bins: Complexes, edges: Ints) -> None:
    """Gives each band the same energy, so that neither rumble nor hiss hides the rest."""
    bins[: edges[0]] = bins[edges[-1] :] = 0
    for start, stop in itertools.pairwise(edges):
        band = bins[start:stop]
        band /= np.vdot(band, band).real ** 0.5 or 1


def transform_size(played: Played, after: int) -> int:
    """Leaves a margin, so that what comes before the sweep does not wrap onto its decay."""
    return next_power_of_two(1.1 * len(played.sweep) + after + played.rate_hz)


def locate(recording: Floats, played: Played) -> list[int]:
    """Where the sweep starts, each time it is heard; empty if it never is."""
    length = len(played.sweep)
    n = transform_size(played, length // 4)
    hop = (n - length) // CELL * CELL
    pattern = forward(played.sweep, n).astype(np.complex64)
    np.conjugate(pattern, out=pattern)
    edges = third_octaves(played.low_hz, played.high_hz, played.rate_hz / n)
    first, offset = -(length // 2), float(recording.mean())
    heights = []
    for start in range(first, max(len(recording) - length // 4, first + 1), hop):
        bins = forward(recording[max(start, 0) : start + n], n, offset)
        bins *= pattern
        _level_bands(bins, edges)
        match = backward(bins)
        rms = math.sqrt(match @ match / n)
        if start < 0:
            match = np.concatenate([match[start:][:hop], match[: max(start + hop, 0)]])
        heights.append(np.abs(match[:hop]).reshape(-1, CELL).max(axis=1) / (rms or 1))
        del bins, match
    height = np.concatenate(heights)
    best, reach = float(height.max()), int(0.9 * length / CELL)
    found = []
    while height.max() >= max(MIN_PROMINENCE, AS_GOOD * best):
        cell = int(height.argmax())
        found.append(first + cell * CELL)
        height[max(cell - reach, 0) : cell + reach] = 0
    return sorted(found)


def lag(first: Floats, second: Floats, played: Played) -> Estimate | None:
    """By how many samples `second` is later; None unless both hold the same sound."""
    n = next_power_of_two(len(first) + MARKER_LEAD_S * played.rate_hz)
    one, other = (forward(part, n, part.mean()) for part in (first, second))
    edges = third_octaves(played.low_hz, played.high_hz, played.rate_hz / n)

    def by_band(values: Floats | Complexes) -> Complexes:
        return np.add.reduceat(values[: edges[-1]], edges[:-1]).astype(np.complex128)

    both = (by_band(power(one)) * by_band(power(other))).real
    cross = other * one.conj()
    levelled = cross.copy()
    _level_bands(levelled, edges)
    shift = float((int(backward(levelled).argmax()) + n // 2) % n - n // 2)
    advance(cross, shift)
    size: Floats = np.abs(cross)
    radians = 2 * np.pi / n * by_band(size * np.arange(len(size), dtype=np.float64)).real
    radians /= np.maximum(by_band(size).real, 1e-300)
    counts = np.diff(edges) * len(first) / n
    doubt = math.inf
    for _ in range(3):
        sums = by_band(cross)
        coherence = np.minimum(power(sums) / np.maximum(both, 1e-300), MAX_COHERENCE)
        good = coherence > np.maximum(MIN_COHERENCE, CHANCE_BINS / counts)
        if good.sum() < 2:
            return None
        lags = -np.angle(sums[good]) / radians[good]
        weights = (2 * counts * radians**2 * coherence / (1 - coherence))[good]
        # The median, since hum is as coherent as a marker and has a lag of its own.
        order = np.argsort(lags)
        middle = lags[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]
        misfit = (lags - middle) ** 2 * weights
        scatter = max(1.0, 2 * float(np.median(misfit)))
        near = misfit <= SIGMAS**2 * scatter
        step = float(np.average(lags[near], weights=weights[near]))
        advance(cross, step)
        shift, doubt = shift + step, math.sqrt(scatter / weights[near].sum())
    return Estimate(shift, doubt)


def drift_of_wire(bins: Complexes, played: Played) -> Estimate | None:
    """From a wire's deconvolved sweep, which a drift delays in proportion to log frequency."""
    bin_hz = played.rate_hz / 2 / (len(bins) - 1)
    low_hz, high_hz = WIRE_MARGIN * played.low_hz, played.high_hz / 2
    if high_hz < 2**MIN_WIRE_OCTAVES * low_hz:
        return None
    first, last = round(low_hz / bin_hz), round(high_hz / bin_hz)
    at = np.linspace(0, last - first - 1, 1000).astype(np.int64)
    radians = np.unwrap(np.angle(bins[first:last]))[at]
    x = (at + first) / last
    # Beside the drift: a delay, a polarity, a coupling capacitor and an anti-aliasing filter.
    terms = np.column_stack([x * np.log(x), x, np.ones(len(x)), 1 / x, x**3, x**5])
    solver = np.linalg.pinv(terms)
    misfit = float(np.std(radians - terms @ (solver @ radians)))
    if misfit > MAX_WIRE_MISFIT:
        return None
    scale = 2 * np.pi * last * bin_hz * played.growth_s
    return Estimate(-float(solver[0] @ radians) / scale, misfit * math.hypot(*solver[0]) / scale)


def _dropout(detail: str) -> InputError:
    return InputError(f"a dropout spoiled the measurement: {detail}", DROPOUT_REMEDY)


def drift(recording: Floats, played: Played, start: int) -> Estimate | None:
    """The share by which the recording is longer than the stimulus, from the markers."""
    rate_hz = played.rate_hz
    count = round((MARKER_PERIOD_S - MARKER_LEAD_S) * rate_hz)
    origin = start - played.starts[0] - MARKER_LEAD_S * rate_hz
    heard = [at for at in played.markers if origin + at + count / 2 <= len(recording)]
    if len(heard) < 3 or origin + heard[0] < -2 * MARKER_LEAD_S * rate_hz:
        return None
    offset = float(recording.mean())

    def window(at: int) -> Floats:
        return padded(recording[max(at, 0) : at + count] - offset, min(at, 0), count)

    shares: list[Estimate] = []
    for earlier, later in itertools.pairwise(heard):
        span, known = later - earlier, shares[-1] if shares else Estimate(0, math.inf)
        one, other = (
            round(origin + at + known.value * (at - played.starts[0])) for at in (earlier, later)
        )
        if (found := lag(window(one), window(other), played)) is None:
            if known.doubt * span * SIGMAS < MIN_SLIP_S * rate_hz:
                raise _dropout("the marker after the sweep is not where it belongs")
            return None
        share = Estimate((other - one + found.value) / span - 1, found.doubt / span)
        slip_s = (share.value - known.value) * span / rate_hz
        doubt_s = math.hypot(share.doubt, known.doubt) * span / rate_hz
        if abs(slip_s) > max(MIN_SLIP_S, SIGMAS * doubt_s):
            if abs(known.value) * 1e6 > MAX_DRIFT_PPM:
                raise _dropout("samples were lost or added before the sweep")
            how = "added" if slip_s > 0 else "lost"
            raise _dropout(f"about {abs(slip_s) * 1000:.2g} ms were {how} between the markers")
        shares.append(share)
    spanning = shares[1:]
    return Estimate(
        float(np.mean([share.value for share in spanning])),
        max(share.doubt for share in spanning) / len(spanning),
    )
