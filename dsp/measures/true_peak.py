"""True peak (ITU-R BS.1770): the highest point of the wave between the samples."""

from collections.abc import Callable

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.units import level_db
from dsp.filters.seamless import FilterDesign, SeamlessFilter
from dsp.measures.base import Measure
from dsp.transforms.compiled import kernel
from dsp.transforms.sums import largest_size
from dsp.transforms.taps import correlate, correlate_at, highest_place, side_by_side
from dsp.transforms.vectors import BLOCK

OVERSAMPLING, HALF_TAPS = 4, 16
KAISER_BETA = 7  # with so many taps, flat within 0.01 dB to 0.43 of the rate
MOST_RISE = 9 / 8  # of a parabola's top over the highest of three points that are not negative
TILE_FRAMES = 1024  # that are oversampled or skipped together, within the first cache


def _phase_taps() -> Floats:
    """A windowed sinc, as one row for each place from half a sample before to just after."""
    places = (np.arange(OVERSAMPLING + 2) - OVERSAMPLING // 2 - 1) / OVERSAMPLING
    distance = np.arange(-HALF_TAPS, HALF_TAPS + 1) + places[:, None]
    window = np.i0(KAISER_BETA * np.sqrt(1 - (distance / (HALF_TAPS + 1)) ** 2))
    return np.asarray(np.sinc(distance) * window / np.i0(KAISER_BETA))


@kernel
def _oversample(row: Floats, between: Floats, skip_below: float, work: Floats, out: Floats) -> None:
    """The highest of each sample and the places `between` it and its neighbours."""
    for first in range(0, len(out), TILE_FRAMES):
        tile = out[first : first + TILE_FRAMES]
        wave, points = row[first : first + len(tile) + 2 * HALF_TAPS], work[: len(tile)]
        for i in range(len(tile)):
            tile[i] = abs(wave[i + HALF_TAPS])
        if largest_size(wave) <= skip_below:
            continue
        for place in range(len(between)):
            correlate(wave, between[place], points)
            for i in range(len(tile)):
                tile[i] = abs(points[i]) if abs(points[i]) > tile[i] else tile[i]


@kernel
def _refine(row: Floats, table: Floats, floor: float, places: Floats, out: Floats) -> None:
    """Points that may be beside the wave's top, and that top above `floor`, are raised to it."""
    # The first outputs may be the filter's own start, which rings, and is not heard.
    least = max(largest_size(out[2 * HALF_TAPS :]), floor) / MOST_RISE
    for i in range(len(out)):
        if out[i] > least:
            correlate_at(row, i, table, places)
            out[i] = highest_place(places, OVERSAMPLING + 2)


class _Envelope:
    """For each sample, the highest point of the wave within half a sample of it.

    Where that cannot be above `floor()`, it may read lower.
    """

    def __init__(self, channels: int, floor: Callable[[], float]) -> None:
        taps = _phase_taps()[:, ::-1]
        self._floor, self._table = floor, side_by_side(taps)
        self._between = np.delete(taps[1:-1], OVERSAMPLING // 2, axis=0).copy()  # not the sample
        self._most_gain = MOST_RISE * abs(taps).sum(axis=1).max()
        self._earlier = np.zeros((channels, 2 * HALF_TAPS))
        self._work = np.zeros(max(TILE_FRAMES, BLOCK))

    def __call__(self, samples: Floats) -> Floats:
        joined = np.ascontiguousarray(np.hstack([self._earlier, samples]))
        self._earlier = joined[:, samples.shape[1] :]
        envelope, floor = np.empty(samples.shape), self._floor()
        for row, out in zip(joined, envelope, strict=True):
            _oversample(row, self._between, floor / self._most_gain, self._work, out)
            _refine(row, self._table, floor, self._work, out)
        return envelope


class TruePeak(Measure[float]):
    """Reads the highest of all channels, in dBTP."""

    looks_back_s = 60

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        design = FilterDesign(
            lambda: _Envelope(info.channels, lambda: self._highest), HALF_TAPS, HALF_TAPS
        )
        self._envelope = SeamlessFilter(design, info.rate_hz, info.channels)
        self._highest = 0.0

    def _add(self, envelope: Floats | None) -> None:
        if envelope is not None:
            self._highest = max(self._highest, float(envelope.max()))

    def add_samples(self, samples: Floats) -> None:
        self._add(self._envelope(samples))

    def mark_gap(self) -> None:
        self._add(self._envelope.flush())

    def finish(self) -> None:
        self.mark_gap()

    def reading(self) -> float | None:
        return level_db(self._highest**2)
