"""C-weighted peak level (LCpeak, IEC 61672-1), including peaks between the samples.

A peak depends on phase as well as gain, so the filter follows the analogue C weighting in both. A
recursive filter supplies its poles. FIR filters, fitted by least squares, correct what remains and
at the same time interpolate between the samples.
"""

import copy
import functools

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.filters.seamless import FilterDesign, SeamlessFilter
from dsp.filters.weighting import C_POLES_HZ, SETTLING_S, c_response
from dsp.transforms.compiled import kernel
from dsp.transforms.fir import correlate, correlate_at, interleave_taps, parabolic_peak
from dsp.transforms.reductions import max_abs

HALF_TAPS, TAPS = 16, 32
# A peak is interpolated at so many offsets, so many samples apart.
OFFSETS, OFFSET_STEP = 7, 0.25
EXACT_BAND = 0.45  # of the rate; no short filter can follow the phase up to Nyquist
# The fit's weight above that band: only enough to bound the gain there.
WEIGHT_BEYOND = 1e-3
# Only peaks above this share of the tile's highest sample are interpolated. Up to a quarter of the
# rate, a lower one cannot turn out to be the highest.
MIN_PEAK_SHARE = 0.7
# With less curvature than this share of its height, as below 1.7 kHz at 48 kHz, a peak's top is
# found by a parabola through three samples.
MAX_GENTLE_CURVATURE = 0.05
TILE_FRAMES = 512  # processed at a time
MIN_STATE = 1e-150  # smaller state is set to zero, before it decays into slow denormal numbers
RECURSION_STATES = 5  # the last input, and the output of each of four one-pole sections


@functools.lru_cache(maxsize=4)
def _design(rate_hz: float) -> tuple[Floats, Floats]:
    """Return the two (double) poles, and the correcting FIR filters as offsets by taps."""
    poles = np.exp(-2 * np.pi * np.array(C_POLES_HZ) / rate_hz)
    cycles = np.linspace(0, 0.5, 257)[1:]
    delay = np.exp(-2j * np.pi * cycles)
    recursive = ((1 - delay) / (1 - poles[0] * delay) / (1 - poles[1] * delay)) ** 2
    correction = c_response(cycles * rate_hz) / recursive
    weights = np.where(cycles <= EXACT_BAND, 1, WEIGHT_BEYOND) / abs(correction)
    offsets = (np.arange(OFFSETS) - OFFSETS // 2) * OFFSET_STEP
    basis = np.exp(2j * np.pi * np.outer(cycles, np.arange(TAPS) - HALF_TAPS)) * weights[:, None]
    wanted = np.exp(2j * np.pi * np.outer(cycles, offsets)) * (correction * weights)[:, None]
    taps = np.linalg.lstsq(
        np.vstack([basis.real, basis.imag]), np.vstack([wanted.real, wanted.imag])
    )[0]
    return poles, np.ascontiguousarray(taps.T)


@kernel
def _interpolate_peaks(
    wave: Floats, magnitudes: Floats, table: Floats, work: Floats, envelope: Floats
) -> None:
    """Write the magnitudes to `envelope`, with each high local maximum raised to its true top.

    `magnitudes` has one more value at each end than `envelope`. `wave` is the recursive filter's
    output, and `table` holds the FIR filters of all offsets.
    """
    centre, peak_indices, interpolated = magnitudes[1:], work[2], work[3]
    threshold, count = MIN_PEAK_SHARE * max_abs(centre[: len(envelope)]), 0
    # Local maxima are listed without a branch, which noise would make the CPU mispredict.
    for i in range(len(envelope)):
        envelope[i], peak_indices[count] = centre[i], i
        count += (
            (centre[i] > threshold) & (centre[i] >= magnitudes[i]) & (centre[i] > centre[i + 1])
        )
    for peak in range(count):
        i = int(peak_indices[peak])
        height = centre[i]
        curvature, slope = 2 * height - magnitudes[i] - centre[i + 1], centre[i + 1] - magnitudes[i]
        if 0 < curvature < MAX_GENTLE_CURVATURE * height:
            envelope[i] = height + slope * (slope / (8 * curvature))
        else:
            correlate_at(wave, i + 1, table, interpolated)
            ends = max(abs(interpolated[0]), abs(interpolated[OFFSETS - 1]))
            envelope[i] = max(ends, parabolic_peak(interpolated, OFFSETS))


@kernel
def _c_weighted_envelope(
    samples: Floats, design: tuple[Floats, Floats, Floats], state: Floats, work: Floats, out: Floats
) -> None:
    """Write the C-weighted envelope of one channel's `samples` to `out`.

    `state` holds the recursive filter's state, followed by its last TAPS + 1 outputs.
    """
    poles, middle_taps, table = design
    low_pole, high_pole = poles[0], poles[1]
    last, a, b, c, d = state[0], state[1], state[2], state[3], state[4]
    wave = work[0]
    for i in range(TAPS + 1):
        wave[i] = state[RECURSION_STATES + i]
    for first in range(0, len(samples), TILE_FRAMES):
        tile, envelope, new = samples[first:], out[first:], wave[TAPS + 1 :]
        count = min(TILE_FRAMES, len(tile))
        for i in range(count):  # two high-pass sections (a, b), then two low-pass ones (c, d)
            next_a = low_pole * a + (tile[i] - last)
            last, a, b = tile[i], next_a, low_pole * b + (next_a - a)
            c = high_pole * c + b
            d = high_pole * d + c
            new[i] = d
        if abs(a) + abs(b) < MIN_STATE:
            a = b = 0.0
        if abs(c) + abs(d) < MIN_STATE:
            c = d = 0.0
        magnitudes = work[1, : count + 2]  # one more at each end
        correlate(wave, middle_taps, magnitudes)
        for i in range(len(magnitudes)):
            magnitudes[i] = abs(magnitudes[i])
        _interpolate_peaks(wave, magnitudes, table, work, envelope[:count])
        for i in range(TAPS + 1):
            wave[i] = wave[count + i]
    state[0], state[1], state[2], state[3], state[4] = last, a, b, c, d
    for i in range(TAPS + 1):
        state[RECURSION_STATES + i] = wave[i]


class _CWeightedEnvelope:
    """A filter that gives the C-weighted magnitude of each sample, interpolated at high peaks.

    Input and output are channels by time.
    """

    def __init__(self, rate_hz: float, channels: int) -> None:
        poles, taps = _design(rate_hz)
        self._design = poles, taps[OFFSETS // 2], interleave_taps(taps)
        self._state = np.zeros((channels, RECURSION_STATES + TAPS + 1))
        self._work = np.zeros((4, TILE_FRAMES + TAPS + 1))

    def __call__(self, samples: Floats) -> Floats:
        envelope = np.empty(samples.shape)
        for row, state, out in zip(samples, self._state, envelope, strict=True):
            _c_weighted_envelope(np.ascontiguousarray(row), self._design, state, self._work, out)
        return envelope


class CPeak:
    """Keeps each channel's highest C-weighted magnitude in `highest`, where full scale is 1."""

    def __init__(self, info: StreamInfo) -> None:
        design = FilterDesign(
            lambda: _CWeightedEnvelope(info.rate_hz, info.channels),
            round(SETTLING_S * info.rate_hz) + TAPS,
            HALF_TAPS,
            blocks_dc=True,
        )
        self._envelope = SeamlessFilter(design, info.rate_hz, info.channels)
        self.highest = np.zeros(info.channels)  # replaced, never written to
        self._pending = 0  # outputs that the filter has yet to give
        self._pending_of_earlier_rows = 0  # how many of those belong to earlier rows of a log

    def _update_highest(self, envelope: Floats | None) -> None:
        if envelope is not None:
            this_row = envelope[:, self._pending_of_earlier_rows :]
            self.highest = np.maximum(self.highest, this_row.max(axis=1, initial=0))
            self._pending -= envelope.shape[1]
            self._pending_of_earlier_rows -= envelope.shape[1] - this_row.shape[1]

    def add(self, samples: Floats) -> None:
        """Take the next samples, channels by time."""
        self._pending += samples.shape[1]
        self._update_highest(self._envelope(samples))

    def flush(self) -> None:
        """Take the filter's pending outputs, at a gap or the end of the stream."""
        self._update_highest(self._envelope.flush())

    def end_row(self) -> None:
        """Count the row's last samples, which the filter still delays, by flushing a copy of it."""
        pending = self._pending
        self._update_highest(copy.deepcopy(self._envelope).flush())
        self._pending = self._pending_of_earlier_rows = pending

    def start_row(self) -> None:
        self.highest = np.zeros_like(self.highest)
