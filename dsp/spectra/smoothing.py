"""Fractional-octave smoothing, for spectra, measured responses and curves read from files."""

import functools

import numpy as np

from dsp.basics.arrays import Bools, Floats
from dsp.spectra.uneven_bins import UnevenBins

MIN_HALF_WIDTH_OCTAVES = 1e-9  # keeps a band at the very end of the data from being empty
POINTS_PER_OCTAVE = 24  # points much further apart than this are interpolated before smoothing


class FractionalOctaveSmoother:
    """The mean of power over 1/`fraction` octave around each of `centres_hz`.

    The window is rectangular and symmetric on a logarithmic axis, so equal ratios of frequency
    weigh alike (Tylka, Boren and Choueiri, JAES 65(3), 2017). The input is a power in each of n
    cells, between n + 1 rising, positive `edges_hz`. A window is at least one cell wide.

    Where the known cells end, the window narrows on both sides, so that a slope keeps its level.
    With `narrows=False` it loses only the part outside, which keeps noise smooth to the end.
    A centre in a cell that is not `is_known` gives NaN.
    """

    def __init__(
        self,
        edges_hz: Floats,
        centres_hz: Floats,
        fraction: float,
        *,
        is_known: Bools | None = None,
        narrows: bool = True,
    ) -> None:
        edges = np.log2(edges_hz)
        self._widths, self._is_known = np.diff(edges), is_known
        min_half_width = MIN_HALF_WIDTH_OCTAVES
        centres = np.log2(centres_hz.clip(edges_hz[0], edges_hz[-1]))
        centres = centres.clip(edges[0] + min_half_width, edges[-1] - min_half_width)
        centre_cell = np.searchsorted(edges, centres) - 1

        # The run of known cells that each centre lies in.
        unknown = np.flatnonzero(~is_known) if is_known is not None else np.zeros(0, np.int64)
        bounds = np.concatenate([[-1], unknown, [len(self._widths)]])
        run = np.searchsorted(bounds, centre_cell, "right")
        start, stop = edges[bounds[run - 1] + 1], edges[bounds[run]]
        self._has_value = bounds[run - 1] != centre_cell

        half = np.maximum(0.5 / fraction, np.interp(centres, edges[:-1], self._widths) / 2)
        if narrows:
            to_nearer_end = np.minimum(centres - start, stop - centres)
            half = np.minimum(half, to_nearer_end).clip(min_half_width)
        lows, highs = np.maximum(centres - half, start), np.minimum(centres + half, stop)
        self._first = (np.searchsorted(edges, lows, "right") - 1).clip(0, len(self._widths) - 1)
        self._last = np.maximum(np.searchsorted(edges, highs) - 1, self._first)
        self._first_width = np.minimum(edges[self._first + 1], highs) - lows
        self._last_width = np.where(self._last > self._first, highs - edges[self._last], 0)
        self._window_widths = np.where(self._has_value, highs - lows, np.nan)

    def __call__(self, power: Floats) -> Floats:
        """Return the smoothed power at each centre, from the power in each cell, shape (n,)."""
        if self._is_known is not None:
            power = np.where(self._is_known, power, 0)
        first, last = self._first, self._last
        # Each window is summed afresh: a running sum would lose a floor 160 dB under a tone.
        weighted = np.append(power * self._widths, 0.0)
        between = np.add.reduceat(weighted, np.column_stack([first + 1, last]).ravel())[::2]
        total = (
            power[first] * self._first_width
            + np.where(last > first + 1, between, 0)
            + power[last] * self._last_width
        )
        return np.asarray(total / self._window_widths)


def cell_edges_hz(points_hz: Floats) -> Floats:
    """Return edges halfway, in octaves, between rising points, and as far beyond the ends."""
    octaves = np.pad(np.log2(points_hz), 1, mode="reflect", reflect_type="odd")
    return np.asarray(2 ** ((octaves[:-1] + octaves[1:]) / 2))


@functools.lru_cache(maxsize=4)  # the monitor asks for the same one in every frame
def _bin_smoother(bins: int, positions: bytes, fraction: int) -> FractionalOctaveSmoother:
    edges = np.arange(bins, dtype=float) + 0.5
    return FractionalOctaveSmoother(edges, np.frombuffer(positions), fraction, narrows=False)


def smoothed(power: Floats, positions: Floats, fraction: int) -> Floats:
    """Return the smoothed `power` of FFT bins at `positions`, in bins. DC is left out."""
    return _bin_smoother(len(power), positions.astype(float).tobytes(), fraction)(power[1:])


@functools.lru_cache(maxsize=4)
def _uneven_smoother(bins: UnevenBins, at_hz: bytes, fraction: int) -> FractionalOctaveSmoother:
    hz = bins.frequency_hz
    edges_hz = np.append((hz[:-1] + hz[1:]) / 2, hz[-1] + bins.runs[-1].bin_hz / 2)
    return FractionalOctaveSmoother(edges_hz, np.frombuffer(at_hz), fraction, narrows=False)


def smoothed_uneven(power: Floats, bins: UnevenBins, at_hz: Floats, fraction: int) -> Floats:
    """Return the smoothed `power` of a multi-resolution spectrum at `at_hz`. DC is left out."""
    return _uneven_smoother(bins, at_hz.astype(float).tobytes(), fraction)(power[1:])


def smoothed_points(points_hz: Floats, power: Floats, at_hz: Floats, fraction: int) -> Floats:
    """Return, at `at_hz`, the smoothed `power` of two or more rising points of any spacing.

    Sparse points are first joined by straight lines in dB over octaves, as they are drawn.
    """
    octaves = np.log2(points_hz)
    pieces = np.rint(np.diff(octaves) * POINTS_PER_OCTAVE).clip(1)
    positions = np.concatenate([[0], np.cumsum(pieces)])
    filled = np.arange(positions[-1] + 1)
    filled_hz = 2 ** np.interp(filled, positions, octaves)
    log_power = np.interp(filled, positions, np.log(power))
    edges_hz, halves = _split_cells(cell_edges_hz(filled_hz), log_power)
    return FractionalOctaveSmoother(edges_hz, at_hz, fraction)(halves)


def _split_cells(edges_hz: Floats, log_power: Floats) -> tuple[Floats, Floats]:
    """Split each cell in two, sharing its power by the curve's slope. Returns edges and power.

    A window of an even number of cells ends in the middle of one, and takes only the near half.
    """
    tilt = np.tanh(np.gradient(log_power) / 4)
    halves = np.exp(log_power)[:, None] * np.column_stack([1 - tilt, 1 + tilt])
    middles_hz = np.sqrt(edges_hz[:-1] * edges_hz[1:])
    return np.sort(np.concatenate([edges_hz, middles_hz])), halves.ravel()
