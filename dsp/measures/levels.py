"""Sound level meters: weighted RMS, fast and slow, with a history."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.measures.base import Measure
from dsp.measures.weighting import Sections, WeightingFilter
from dsp.settings import AVERAGE_SECONDS, Settings
from dsp.stream import StreamInfo

HISTORY_STEP_S = 0.25
HISTORY_STEPS = 1024
PEAK_STEPS = 6  # how long a peak stays on the meter


class Weighted(Measure):
    """Reads each channel's sum of weighted squares."""

    depends, needs_scipy = ("weighting",), True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._filter = None
        if settings.weighting != "Z":
            self._filter = WeightingFilter(settings.weighting, info.rate_hz, info.channels)
        self.start_interval()

    def start_interval(self) -> None:
        self._squares = np.zeros(self.info.channels)

    def _add_squares(self, samples: Floats) -> Floats:
        squares = (self._filter(samples) if self._filter else samples) ** 2
        self._squares = self._squares + squares.sum(axis=1)
        return squares

    def add_samples(self, samples: Floats) -> None:
        self._add_squares(samples)

    def reading(self) -> object:
        return self._squares


@dataclass(frozen=True)
class MetersReading:
    """One value a channel. Levels are weighted mean squares; peak and DC are as sampled."""

    fast: Floats
    slow: Floats
    leq: Floats
    max_fast: Floats
    max_slow: Floats
    peak: Floats  # of the last moments, as are the next two
    plain_mean_square: Floats
    dc: Floats
    seconds: float
    history: tuple[Floats, ...]  # the highest fast level of each step, oldest first


class Meters(Weighted):
    looks_back_s = 60

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        decays = [math.exp(-1 / (AVERAGE_SECONDS[n] * info.rate_hz)) for n in ("fast", "slow")]
        self._smoothers = [
            Sections(np.array([[1 - decay, 0, 0, 1, -decay, 0]]), info.channels) for decay in decays
        ]
        self._step_frames = max(1, round(HISTORY_STEP_S * info.rate_hz))
        self._now = np.zeros((2, info.channels))
        self._history: deque[Floats] = deque(maxlen=HISTORY_STEPS)
        self._steps: deque[Floats] = deque(maxlen=PEAK_STEPS)  # frames, sum, squares, peak

    def start_interval(self) -> None:
        super().start_interval()
        self._frames, self._highest = 0, np.zeros((2, self.info.channels))

    def add_samples(self, samples: Floats) -> None:
        squares = self._add_squares(samples)
        smooth = np.array([smoother(squares) for smoother in self._smoothers])
        self._now, self._highest = smooth[..., -1], np.maximum(self._highest, smooth.max(axis=-1))
        self._frames += samples.shape[1]
        at = 0
        while at < samples.shape[1]:
            if not self._steps or self._steps[-1][0, 0] == self._step_frames:
                self._steps.append(np.zeros((4, self.info.channels)))
                self._history.append(np.zeros(self.info.channels))
            step = self._steps[-1]
            stop = at + self._step_frames - int(step[0, 0])
            part = samples[:, at:stop]
            step[:3] += np.full(len(part), part.shape[1]), part.sum(axis=1), (part**2).sum(axis=1)
            step[3] = np.maximum(step[3], abs(part).max(axis=1))
            self._history[-1] = np.maximum(self._history[-1], smooth[0, :, at:stop].max(axis=1))
            at = stop

    def reading(self) -> MetersReading | None:
        if not self._frames:
            return None
        steps = np.array(self._steps)
        frames, total, squares, _ = steps.sum(axis=0)
        return MetersReading(
            self._now[0],
            self._now[1],
            self._squares / self._frames,
            self._highest[0],
            self._highest[1],
            steps[:, 3].max(axis=0),
            squares / frames,
            total / frames,
            self._frames / self.info.rate_hz,
            tuple(self._history),
        )
