"""True peak (ITU-R BS.1770, annex 2): the highest point of the waveform, between samples too.

The samples are oversampled four times, and the highest points are refined with a parabola.
"""

from collections.abc import Callable

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.units import level_db
from dsp.filters.seamless import FilterDesign, SeamlessFilter
from dsp.measures.base import Measure
from dsp.transforms.compiled import kernel
from dsp.transforms.fir import correlate, correlate_at, interleave_taps, parabolic_peak
from dsp.transforms.reductions import max_abs
from dsp.transforms.simd import BLOCK

OVERSAMPLING, HALF_TAPS = 4, 16
KAISER_BETA = 7  # with so many taps, flat within 0.01 dB to 0.43 of the rate
# The most that a parabola's top can exceed the highest of three non-negative points, as a ratio.
MAX_PARABOLA_RISE = 9 / 8
TILE_FRAMES = 1024  # oversampled or skipped together; so many fit in the L1 cache


def _phase_taps() -> Floats:
    """Return the polyphase interpolator: a Kaiser-windowed sinc, phases by taps.

    The phases are the four around a sample, and one more at each end for the parabola.
    """
    offsets = (np.arange(OVERSAMPLING + 2) - OVERSAMPLING // 2 - 1) / OVERSAMPLING
    distance = np.arange(-HALF_TAPS, HALF_TAPS + 1) + offsets[:, None]
    window = np.i0(KAISER_BETA * np.sqrt(1 - (distance / (HALF_TAPS + 1)) ** 2))
    return np.asarray(np.sinc(distance) * window / np.i0(KAISER_BETA))


@kernel
def _oversample(
    row: Floats, phase_taps: Floats, skip_below: float, work: Floats, out: Floats
) -> None:
    """Write to `out` the largest magnitude among each sample and its interpolated phases.

    `row` is one channel, with HALF_TAPS more samples at each end than `out`. A tile with no sample
    above `skip_below` is not interpolated.
    """
    for first in range(0, len(out), TILE_FRAMES):
        tile = out[first : first + TILE_FRAMES]
        wave, points = row[first : first + len(tile) + 2 * HALF_TAPS], work[: len(tile)]
        for i in range(len(tile)):
            tile[i] = abs(wave[i + HALF_TAPS])
        if max_abs(wave) <= skip_below:
            continue
        for phase in range(len(phase_taps)):
            correlate(wave, phase_taps[phase], points)
            for i in range(len(tile)):
                tile[i] = abs(points[i]) if abs(points[i]) > tile[i] else tile[i]


@kernel
def _refine(row: Floats, table: Floats, floor: float, phases: Floats, out: Floats) -> None:
    """Raise to the parabola's top each value of `out` that may be beside the highest peak.

    Values whose peak could not exceed `floor` are left alone. `phases` is work space.
    """
    # The first outputs may be the filter's own start, which rings and is discarded later.
    threshold = max(max_abs(out[2 * HALF_TAPS :]), floor) / MAX_PARABOLA_RISE
    for i in range(len(out)):
        if out[i] > threshold:
            correlate_at(row, i, table, phases)
            out[i] = parabolic_peak(phases, OVERSAMPLING + 2)


class _TruePeakEnvelope:
    """A filter that gives, for each sample, the largest magnitude within half a sample of it.

    Input and output are channels by time. To save work, the output may read low wherever it could
    not exceed `floor()`, the highest peak so far.
    """

    def __init__(self, channels: int, floor: Callable[[], float]) -> None:
        taps = _phase_taps()[:, ::-1]
        self._floor, self._table = floor, interleave_taps(taps)
        # The phase that falls on the sample needs no filter.
        self._between_taps = np.delete(taps[1:-1], OVERSAMPLING // 2, axis=0).copy()
        self._max_gain = MAX_PARABOLA_RISE * abs(taps).sum(axis=1).max()
        self._previous_samples = np.zeros((channels, 2 * HALF_TAPS))
        self._work = np.zeros(max(TILE_FRAMES, BLOCK))

    def __call__(self, samples: Floats) -> Floats:
        joined = np.ascontiguousarray(np.hstack([self._previous_samples, samples]))
        self._previous_samples = joined[:, samples.shape[1] :]
        envelope, floor = np.empty(samples.shape), self._floor()
        for row, out in zip(joined, envelope, strict=True):
            _oversample(row, self._between_taps, floor / self._max_gain, self._work, out)
            _refine(row, self._table, floor, self._work, out)
        return envelope


class TruePeak(Measure[float]):
    """Measures the highest true peak of all channels, in dBTP."""

    lookback_s = 60

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        design = FilterDesign(
            lambda: _TruePeakEnvelope(info.channels, lambda: self._highest), HALF_TAPS, HALF_TAPS
        )
        self._envelope = SeamlessFilter(design, info.rate_hz, info.channels)
        self._highest = 0.0

    def _update_highest(self, envelope: Floats | None) -> None:
        if envelope is not None:
            self._highest = max(self._highest, float(envelope.max()))

    def add_samples(self, samples: Floats) -> None:
        self._update_highest(self._envelope(samples))

    def mark_gap(self) -> None:
        self._update_highest(self._envelope.flush())

    def finish(self) -> None:
        self.mark_gap()

    def reading(self) -> float | None:
        return level_db(self._highest**2)
