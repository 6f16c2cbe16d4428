"""Finds the sweep in a recording, and measures the drift between the player's and recorder's
clocks.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints
from dsp.basics.errors import InputError
from dsp.basics.units import next_power_of_two
from dsp.responses.long_fft import advance, long_irfft, long_rfft, power, zero_padded_slice
from dsp.responses.recognition import PlayedSweep
from dsp.responses.stimulus import MARKER_PERIOD_S

CELL_SAMPLES = 64  # samples of a correlation, of which only the largest is kept
MIN_PROMINENCE = 9  # of a correlation's peak over its RMS; noise alone reaches 6
MIN_REPEAT_HEIGHT = 0.4  # of the best peak, for another peak to count as another sweep
MARKER_LEAD_S = 0.12  # taken before each marker; it is the longest slip that can be measured
MIN_COHERENCE = 0.3
MAX_COHERENCE = 0.9999  # so that no one band decides
CHANCE_BINS = 12  # over a band's bins: a coherence that noise reaches once in 100 000 times
MIN_SLIP_S = 0.00025  # less is a clock that wanders
SIGMAS = 5  # standard deviations beyond which a difference is no chance
MAX_DRIFT_PPM = 2000  # beyond any crystal
MAX_DOUBT_PPM = 1.0  # 7 us of group delay from 100 Hz to 10 kHz, on a sweep of 10 s
WIRE_MARGIN = 10  # times the sweep's lowest frequency: above it a loopback's phase is smooth
MIN_WIRE_OCTAVES = 3
MAX_WIRE_MISFIT = 0.01  # radians; with more, the channel is no plain loopback
DROPOUT_REMEDY = "Close other programs, or use a larger buffer, and measure again."


@dataclass(frozen=True)
class TimingEstimate:
    """A measured lag (in samples) or drift (as a ratio), with its uncertainty."""

    value: float
    sigma: float  # the standard deviation of `value`


def third_octaves(low_hz: float, high_hz: float, bin_hz: float) -> Ints:
    """Return the bin indices at the edges of bands about a third of an octave wide."""
    count = max(1, round(3 * math.log2(high_hz / low_hz)))
    return np.unique(np.ceil(np.geomspace(low_hz, high_hz, count + 1) / bin_hz).astype(np.int64))


def _whiten_bands(bins: Complexes, edges: Ints) -> None:
    """Give each band the same energy, in place, so that neither rumble nor hiss hides the rest."""
    bins[: edges[0]] = bins[edges[-1] :] = 0
    for start, stop in itertools.pairwise(edges):
        band = bins[start:stop]
        band /= np.vdot(band, band).real ** 0.5 or 1


def transform_size(played: PlayedSweep, after: int) -> int:
    """Return the FFT size for the sweep and `after` more samples.

    It leaves a margin, so that what comes before the sweep does not wrap onto its decay.
    """
    return next_power_of_two(1.1 * len(played.sweep) + after + played.rate_hz)


def locate(recording: Floats, played: PlayedSweep) -> list[int]:
    """Return the sample at which each sweep in the recording starts; empty if there is none.

    This is a matched filter: a whitened cross-correlation with the sweep, block by block.
    """
    length = len(played.sweep)
    n = transform_size(played, length // 4)
    hop = (n - length) // CELL_SAMPLES * CELL_SAMPLES
    matched_filter = long_rfft(played.sweep, n).astype(np.complex64)
    np.conjugate(matched_filter, out=matched_filter)
    edges = third_octaves(played.low_hz, played.high_hz, played.rate_hz / n)
    first, offset = -(length // 2), float(recording.mean())
    heights = []
    for start in range(first, max(len(recording) - length // 4, first + 1), hop):
        bins = long_rfft(recording[max(start, 0) : start + n], n, offset)
        bins *= matched_filter
        _whiten_bands(bins, edges)
        correlation = long_irfft(bins)
        rms = math.sqrt(correlation @ correlation / n)
        if start < 0:
            correlation = np.concatenate(
                [correlation[start:][:hop], correlation[: max(start + hop, 0)]]
            )
        heights.append(np.abs(correlation[:hop]).reshape(-1, CELL_SAMPLES).max(axis=1) / (rms or 1))
        del bins, correlation
    height = np.concatenate(heights)
    best, reach = float(height.max()), int(0.9 * length / CELL_SAMPLES)
    starts = []
    while height.max() >= max(MIN_PROMINENCE, MIN_REPEAT_HEIGHT * best):
        cell = int(height.argmax())
        starts.append(first + cell * CELL_SAMPLES)
        height[max(cell - reach, 0) : cell + reach] = 0
    return sorted(starts)


def lag(first: Floats, second: Floats, played: PlayedSweep) -> TimingEstimate | None:
    """Measure by how many samples `second` is later than `first`; None if they are not coherent.

    The cross-correlation gives whole samples. The phase of the cross-spectrum in each third octave,
    weighted by its coherence, then gives the fraction.
    """
    n = next_power_of_two(len(first) + MARKER_LEAD_S * played.rate_hz)
    one, other = (long_rfft(part, n, part.mean()) for part in (first, second))
    edges = third_octaves(played.low_hz, played.high_hz, played.rate_hz / n)

    def by_band(values: Floats | Complexes) -> Complexes:
        return np.add.reduceat(values[: edges[-1]], edges[:-1]).astype(np.complex128)

    power_product = (by_band(power(one)) * by_band(power(other))).real
    cross = other * one.conj()
    whitened = cross.copy()
    _whiten_bands(whitened, edges)
    shift = float((int(long_irfft(whitened).argmax()) + n // 2) % n - n // 2)
    advance(cross, shift)
    magnitudes: Floats = np.abs(cross)
    radians_per_sample = (
        2 * np.pi / n * by_band(magnitudes * np.arange(len(magnitudes), dtype=np.float64)).real
    )
    radians_per_sample /= np.maximum(by_band(magnitudes).real, 1e-300)
    counts = np.diff(edges) * len(first) / n
    sigma = math.inf
    for _ in range(3):
        sums = by_band(cross)
        coherence = np.minimum(power(sums) / np.maximum(power_product, 1e-300), MAX_COHERENCE)
        is_coherent = coherence > np.maximum(MIN_COHERENCE, CHANCE_BINS / counts)
        if is_coherent.sum() < 2:
            return None
        lags = -np.angle(sums[is_coherent]) / radians_per_sample[is_coherent]
        weights = (2 * counts * radians_per_sample**2 * coherence / (1 - coherence))[is_coherent]
        # The median, since hum is as coherent as a marker and has a lag of its own.
        order = np.argsort(lags)
        median_lag = lags[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]
        misfit = (lags - median_lag) ** 2 * weights
        scatter = max(1.0, 2 * float(np.median(misfit)))
        is_inlier = misfit <= SIGMAS**2 * scatter
        step = float(np.average(lags[is_inlier], weights=weights[is_inlier]))
        advance(cross, step)
        shift, sigma = shift + step, math.sqrt(scatter / weights[is_inlier].sum())
    return TimingEstimate(shift, sigma)


def drift_from_loopback(bins: Complexes, played: PlayedSweep) -> TimingEstimate | None:
    """Measure the clock drift, as a ratio, from the deconvolved spectrum of a loopback channel.

    A drift delays a sweep in proportion to log frequency, so it is fitted to the phase by least
    squares. Returns None if the sweep is too narrow or the fit is poor.
    """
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
    return TimingEstimate(
        -float(solver[0] @ radians) / scale, misfit * math.hypot(*solver[0]) / scale
    )


def _dropout_error(detail: str) -> InputError:
    return InputError(f"a dropout spoiled the measurement: {detail}", DROPOUT_REMEDY)


def drift(recording: Floats, played: PlayedSweep, start: int) -> TimingEstimate | None:
    """Measure the clock drift from the markers: the share by which the recording runs long.

    `start` is the sample at which the sweep begins. Returns None if too few markers were recorded
    well. Raises InputError if their spacings disagree, which means a dropout.
    """
    rate_hz = played.rate_hz
    count = round((MARKER_PERIOD_S - MARKER_LEAD_S) * rate_hz)
    origin = start - played.starts[0] - MARKER_LEAD_S * rate_hz
    recorded_markers = [at for at in played.markers if origin + at + count / 2 <= len(recording)]
    if len(recorded_markers) < 3 or origin + recorded_markers[0] < -2 * MARKER_LEAD_S * rate_hz:
        return None
    offset = float(recording.mean())

    def window(at: int) -> Floats:
        return zero_padded_slice(recording[max(at, 0) : at + count] - offset, min(at, 0), count)

    drifts: list[TimingEstimate] = []
    for earlier, later in itertools.pairwise(recorded_markers):
        span, previous = later - earlier, drifts[-1] if drifts else TimingEstimate(0, math.inf)
        earlier_start, later_start = (
            round(origin + at + previous.value * (at - played.starts[0])) for at in (earlier, later)
        )
        residual = lag(window(earlier_start), window(later_start), played)
        if residual is None:
            if previous.sigma * span * SIGMAS < MIN_SLIP_S * rate_hz:
                raise _dropout_error("the marker after the sweep is not where it belongs")
            return None
        this_drift = TimingEstimate(
            (later_start - earlier_start + residual.value) / span - 1, residual.sigma / span
        )
        slip_s = (this_drift.value - previous.value) * span / rate_hz
        sigma_s = math.hypot(this_drift.sigma, previous.sigma) * span / rate_hz
        if abs(slip_s) > max(MIN_SLIP_S, SIGMAS * sigma_s):
            if abs(previous.value) * 1e6 > MAX_DRIFT_PPM:
                raise _dropout_error("samples were lost or added before the sweep")
            how = "added" if slip_s > 0 else "lost"
            raise _dropout_error(
                f"about {abs(slip_s) * 1000:.2g} ms were {how} between the markers"
            )
        drifts.append(this_drift)
    # The first two markers are too close together to add any precision.
    spanning = drifts[1:]
    return TimingEstimate(
        float(np.mean([this_drift.value for this_drift in spanning])),
        max(this_drift.sigma for this_drift in spanning) / len(spanning),
    )
