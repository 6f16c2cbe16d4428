"""True peak (ITU-R BS.1770): the highest point of the wave between the samples."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.units import level_db
from dsp.filters.seamless import FilterDesign, SeamlessFilter
from dsp.measures.base import Measure

OVERSAMPLING, HALF_TAPS = 4, 16
KAISER_BETA = 7  # with so many taps, flat within 0.01 dB to 0.43 of the rate
NEAR_TOP = 0.9  # of the highest point found; the wave's top is at most 0.69 dB above a point


def _phase_taps() -> Floats:
    """A windowed sinc, as one row for each place from half a sample before to just after."""
    places = (np.arange(OVERSAMPLING + 2) - OVERSAMPLING // 2 - 1) / OVERSAMPLING
    distance = np.arange(-HALF_TAPS, HALF_TAPS + 1) + places[:, None]
    window = np.i0(KAISER_BETA * np.sqrt(1 - (distance / (HALF_TAPS + 1)) ** 2))
    return np.asarray(np.sinc(distance) * window / np.i0(KAISER_BETA))


class _Envelope:
    """For each sample, the highest point of the wave within half a sample of it."""

    def __init__(self, channels: int) -> None:
        self._taps = _phase_taps()
        self._earlier = np.zeros((channels, 2 * HALF_TAPS))

    def __call__(self, samples: Floats) -> Floats:
        joined = np.hstack([self._earlier, samples])
        self._earlier = joined[:, samples.shape[1] :]
        return np.array([self._of_channel(row) for row in joined])

    def _of_channel(self, row: Floats) -> Floats:
        around = np.lib.stride_tricks.sliding_window_view(row, 2 * HALF_TAPS + 1)
        highest = abs(row[HALF_TAPS:-HALF_TAPS])
        for place, taps in enumerate(self._taps[1:-1]):
            if place != OVERSAMPLING // 2:  # that one is the sample itself
                np.maximum(highest, abs(np.convolve(row, taps, "valid")), out=highest)
        near = np.flatnonzero(highest > NEAR_TOP * highest.max())
        points = abs(around[near] @ self._taps[:, ::-1].T)
        before, at, after = points[:, :-2], points[:, 1:-1], points[:, 2:]
        # The vertex of the parabola through each point that is higher than its neighbours.
        bend = np.where((at > before) & (at >= after), 2 * at - before - after, np.inf)
        highest[near] = (at + (after - before) ** 2 / (8 * bend)).max(axis=1)
        return highest


class TruePeak(Measure[float]):
    """Reads the highest of all channels, in dBTP."""

    looks_back_s = 60

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        design = FilterDesign(lambda: _Envelope(info.channels), HALF_TAPS, HALF_TAPS)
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
