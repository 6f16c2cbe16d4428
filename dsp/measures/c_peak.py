"""C-peak: the highest point of the C-weighted wave, between the samples too.

A peak depends on phase as well as gain, so this filter follows the analogue one in both.
"""

import copy
import functools

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.filters.seamless import FilterDesign, SeamlessFilter
from dsp.filters.weighting import C_POLES_HZ, SETTLING_S, c_response
from dsp.transforms.compiled import kernel
from dsp.transforms.sums import largest_size
from dsp.transforms.taps import correlate, correlate_at, highest_place, side_by_side

HALF_TAPS, TAPS = 16, 32
PLACES, PLACE_STEP = 7, 0.25  # samples; a crest is looked at in these places around its sample
EXACT_BAND = 0.45  # of the rate; no short filter can follow the phase up to half of it
WEIGHT_BEYOND = 1e-3  # in the fit: only enough to keep the gain there from running away
NEAR_TOP = 0.7  # of the highest sample nearby; up to a quarter of the rate a lower crest cannot win
GENTLE_BEND = 0.05  # of a crest, as under 1.7 kHz at 48 kHz: its own three samples tell its top
TILE_FRAMES = 512  # what counts as nearby
FADED = 1e-150  # flushed to zero, before silence decays into the slow denormal numbers


@functools.lru_cache(maxsize=4)
def _design(rate_hz: float) -> tuple[Floats, Floats]:
    """The two poles, and for each place the taps that make up what they lack of the analogue."""
    poles = np.exp(-2 * np.pi * np.array(C_POLES_HZ) / rate_hz)
    cycles = np.linspace(0, 0.5, 257)[1:]
    delay = np.exp(-2j * np.pi * cycles)
    recursive = ((1 - delay) / (1 - poles[0] * delay) / (1 - poles[1] * delay)) ** 2
    lacking = c_response(cycles * rate_hz) / recursive
    weights = np.where(cycles <= EXACT_BAND, 1, WEIGHT_BEYOND) / abs(lacking)
    places = (np.arange(PLACES) - PLACES // 2) * PLACE_STEP
    basis = np.exp(2j * np.pi * np.outer(cycles, np.arange(TAPS) - HALF_TAPS)) * weights[:, None]
    wanted = np.exp(2j * np.pi * np.outer(cycles, places)) * (lacking * weights)[:, None]
    taps = np.linalg.lstsq(
        np.vstack([basis.real, basis.imag]), np.vstack([wanted.real, wanted.imag])
    )[0]
    return poles, np.ascontiguousarray(taps.T)


@kernel
def _crests(wave: Floats, sizes: Floats, table: Floats, work: Floats, envelope: Floats) -> None:
    """`sizes` has one more at each end than `envelope`."""
    own, tops, places = sizes[1:], work[2], work[3]
    least, count = NEAR_TOP * largest_size(own[: len(envelope)]), 0
    for i in range(len(envelope)):  # listed without a branch, which noise would make unforeseeable
        envelope[i], tops[count] = own[i], i
        count += (own[i] > least) & (own[i] >= sizes[i]) & (own[i] > own[i + 1])
    for top in range(count):
        i = int(tops[top])
        size = own[i]
        bend, slope = 2 * size - sizes[i] - own[i + 1], own[i + 1] - sizes[i]
        if 0 < bend < GENTLE_BEND * size:
            envelope[i] = size + slope * (slope / (8 * bend))
        else:
            correlate_at(wave, i + 1, table, places)
            ends = max(abs(places[0]), abs(places[PLACES - 1]))
            envelope[i] = max(ends, highest_place(places, PLACES))


@kernel
def _weigh(
    samples: Floats, design: tuple[Floats, Floats, Floats], state: Floats, work: Floats, out: Floats
) -> None:
    """One channel. `state` is the recursion's, and then its last TAPS + 1 outputs."""
    poles, middle_taps, table = design
    low, high = poles[0], poles[1]
    last, a, b, c, d = state[0], state[1], state[2], state[3], state[4]
    wave = work[0]
    for i in range(TAPS + 1):
        wave[i] = state[5 + i]
    for first in range(0, len(samples), TILE_FRAMES):
        tile, envelope, new = samples[first:], out[first:], wave[TAPS + 1 :]
        count = min(TILE_FRAMES, len(tile))
        for i in range(count):
            next_a = low * a + (tile[i] - last)
            last, a, b = tile[i], next_a, low * b + (next_a - a)
            c = high * c + b
            d = high * d + c
            new[i] = d
        if abs(a) + abs(b) < FADED:
            a = b = 0.0
        if abs(c) + abs(d) < FADED:
            c = d = 0.0
        sizes = work[1, : count + 2]  # one more at each end
        correlate(wave, middle_taps, sizes)
        for i in range(len(sizes)):
            sizes[i] = abs(sizes[i])
        _crests(wave, sizes, table, work, envelope[:count])
        for i in range(TAPS + 1):
            wave[i] = wave[count + i]
    state[0], state[1], state[2], state[3], state[4] = last, a, b, c, d
    for i in range(TAPS + 1):
        state[5 + i] = wave[i]


class _Envelope:
    """The size of each weighted sample; at the higher crests, that of the wave's top."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        poles, taps = _design(rate_hz)
        self._design = poles, taps[PLACES // 2], side_by_side(taps)
        self._state = np.zeros((channels, 5 + TAPS + 1))
        self._work = np.zeros((4, TILE_FRAMES + TAPS + 1))

    def __call__(self, samples: Floats) -> Floats:
        envelope = np.empty(samples.shape)
        for row, state, out in zip(samples, self._state, envelope, strict=True):
            _weigh(np.ascontiguousarray(row), self._design, state, self._work, out)
        return envelope


class CPeak:
    def __init__(self, info: StreamInfo) -> None:
        design = FilterDesign(
            lambda: _Envelope(info.rate_hz, info.channels),
            round(SETTLING_S * info.rate_hz) + TAPS,
            HALF_TAPS,
            blocks_dc=True,
        )
        self._envelope = SeamlessFilter(design, info.rate_hz, info.channels)
        self.highest = np.zeros(info.channels)  # replaced, never written to
        self._owed = 0  # outputs that the filter has yet to give
        self._of_earlier_rows = 0  # of those

    def _take(self, envelope: Floats | None) -> None:
        if envelope is not None:
            own = envelope[:, self._of_earlier_rows :]
            self.highest = np.maximum(self.highest, own.max(axis=1, initial=0))
            self._owed -= envelope.shape[1]
            self._of_earlier_rows -= envelope.shape[1] - own.shape[1]

    def add(self, samples: Floats) -> None:
        self._owed += samples.shape[1]
        self._take(self._envelope(samples))

    def flush(self) -> None:
        """At a gap or the end."""
        self._take(self._envelope.flush())

    def end_row(self) -> None:
        """The filter is late, so a copy of it is run out: the row's last samples are its own."""
        owed = self._owed
        self._take(copy.deepcopy(self._envelope).flush())
        self._owed = self._of_earlier_rows = owed

    def start_row(self) -> None:
        self.highest = np.zeros_like(self.highest)
