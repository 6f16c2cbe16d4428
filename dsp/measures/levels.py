"""Sound level meters: weighted RMS, fast and slow, with a history."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.reasons import Explained
from dsp.basics.settings import AVERAGE_SECONDS, Settings
from dsp.basics.stream import StreamInfo
from dsp.measures.frame import Frame
from dsp.measures.history import SLICE_S, SLICES, SPARE_SLICES, History, Past
from dsp.measures.reported import LEVEL, ReportedMeasure, figure
from dsp.measures.weighted import WeightedSquares
from dsp.transforms.hops import smooth

SINE_CREST_DB = 10 * math.log10(2)  # which levels leave out, as a sine's RMS reads as its peak
PEAK_STEP_S, PEAK_STEPS = 0.25, 6  # how long a peak stays on the meter
TIME_CONSTANTS_S = AVERAGE_SECONDS["fast"], AVERAGE_SECONDS["slow"]
OPENING_S, MAX_OPENING_VALUES = 1.0, 2**22  # from which the level before the start is judged
OPENING_STRETCH_S = 0.1  # two periods of 20 Hz, so that a stretch's mean is a tone's level
FAST_TROUGH = 0.968  # of its ripple on 20 Hz: started any higher, the needle could overshoot
LASTING_RATIO = 2  # of the opening's mean to its quietest stretch; more, and it starts or stops


def level_before(squares: Floats, rate_hz: float) -> Floats:
    """The mean square that a sound had before its first sample, judged by its opening.

    One that lasts was cut out of a longer one, and a meter would have stood at its level. Of one
    that starts or stops, only what lasts throughout is taken to have been there before.
    """
    stretches = int(min(squares.shape[1], squares.shape[1] / (OPENING_STRETCH_S * rate_hz)))
    parts = np.array_split(squares, max(min(2, squares.shape[1]), stretches), axis=1)
    quietest = np.min([part.mean(axis=1) for part in parts], axis=0)
    mean = squares.mean(axis=1)
    return np.asarray(np.where(mean <= LASTING_RATIO * quietest, mean, quietest))


def _slice_s(info: StreamInfo) -> float:
    """A whole number of frames. What is shown whole may last a microsecond or a century."""
    frames = SLICE_S * info.rate_hz
    if info.kind.is_shown_whole and info.frames:
        frames = info.frames / (SLICES - SPARE_SLICES)
    return math.ceil(frames) / info.rate_hz


class _Needles:
    """Fast and slow time weighting (IEC 61672-1), their maxima, and the fast one's history."""

    def __init__(self, info: StreamInfo, before: Floats) -> None:
        self._decays = [math.exp(-1 / (seconds * info.rate_hz)) for seconds in TIME_CONSTANTS_S]
        self._rate_hz, self.position = info.rate_hz, 0
        self.now = np.array([before * FAST_TROUGH, before])
        self.highest = np.zeros_like(self.now)
        self.history = History[None](_slice_s(info))

    def add(self, squares: Floats) -> None:
        levels = np.array([squares, squares])
        for level, decay, now in zip(levels, self._decays, self.now, strict=True):
            smooth(level, decay, now)
        self.highest = np.maximum(self.highest, levels.max(axis=-1))
        self._remember(levels[0])

    def _remember(self, fast: Floats) -> None:
        """In steps of one slice, counted from the start so that blocks do not matter."""
        step = max(1, round(self.history.slice_s * self._rate_hz))
        head = min(fast.shape[1], -self.position % step)
        body = (fast.shape[1] - head) // step * step
        for part in (fast[:, :head], fast[:, head : head + body], fast[:, head + body :]):
            if frames := min(step, part.shape[1]):
                highest = part.reshape(len(part), -1, frames).max(axis=2).T
                first_s = (self.position + frames / 2) / self._rate_hz
                self.history.add(first_s, frames / self._rate_hz, highest, None)
                self.position += part.shape[1]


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
    history: Past[None]  # of the fast level, in seconds from the meters' start


@dataclass(frozen=True)
class Levels:
    leq_db: float | None = figure("Leq", LEVEL)
    max_fast_db: float | None = figure("max fast", LEVEL)
    max_slow_db: float | None = figure("max slow", LEVEL)
    crest_db: float | None = figure("crest", "dB")


class Meters(WeightedSquares[MetersReading], ReportedMeasure[MetersReading]):
    figures_type, leads_text = Levels, True
    looks_back_s, outlasts_rows = 60, True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        self._needles = _Needles(info, np.zeros(info.channels))
        self._opening: Floats | None = None
        super().__init__(info, settings)
        self._opening = np.zeros((info.channels, 0))
        self._opening_frames = math.ceil(
            min(OPENING_S * info.rate_hz, MAX_OPENING_VALUES / info.channels)
        )
        self._step_frames = max(1, round(PEAK_STEP_S * info.rate_hz))
        self._steps: deque[Floats] = deque(maxlen=PEAK_STEPS)  # frames, sum, squares, peak

    def start_row(self) -> None:
        super().start_row()
        self._needles.highest = np.zeros((2, self.info.channels))
        if self._opening is not None and self._opening.size:
            self._opening = None  # its row is written, and cannot be gone over again

    def mark_lost(self, frames: int) -> None:
        """After `mark_gap`: how long the gap was, which the history leaves empty."""
        if self._opening is None:  # or the history is yet to be made again, from the start
            self._needles.position += frames

    def _add_squares(self, squares: Floats) -> None:
        super()._add_squares(squares)
        if self._opening is not None:
            # Until the opening is all in, each new block may change where the needles started.
            squares = np.hstack([self._opening, squares])
            before = level_before(squares[:, : self._opening_frames], self.info.rate_hz)
            self._needles = _Needles(self.info, before)
            self._opening = squares if squares.shape[1] < self._opening_frames else None
        self._needles.add(squares)

    def add_samples(self, samples: Floats) -> None:
        super().add_samples(samples)
        while samples.shape[1]:
            if not self._steps or self._steps[-1][0, 0] == self._step_frames:
                self._steps.append(np.zeros((4, self.info.channels)))
            step = self._steps[-1]
            part, samples = np.hsplit(samples, [self._step_frames - int(step[0, 0])])
            step[:3] += np.full(len(part), part.shape[1]), part.sum(axis=1), (part**2).sum(axis=1)
            step[3] = np.maximum(step[3], abs(part).max(axis=1))

    def reading(self) -> MetersReading | None:
        if not self._frames:
            return None
        steps, needles = np.array(self._steps), self._needles
        frames, total, squares, _ = steps.sum(axis=0)
        return MetersReading(
            needles.now[0].copy(),
            needles.now[1].copy(),
            self._squares / self._frames,
            needles.highest[0],
            needles.highest[1],
            steps[:, 3].max(axis=0),
            squares / frames,
            total / frames,
            self._frames / self.info.rate_hz,
            needles.history.past(),
        )

    @classmethod
    def report(cls, frame: Frame, channel: int) -> Explained[Levels]:
        peak_db, plain_db = frame.peak_db(channel), frame.sampled_rms_db(channel)
        crest_db = (
            None if peak_db is None or plain_db is None else peak_db - plain_db + SINE_CREST_DB
        )
        levels = Levels(leq_db=frame.rms_db(channel), crest_db=crest_db)
        if meters := frame.reading(cls):
            levels = replace(
                levels,
                max_fast_db=frame.calibrated_db(meters.max_fast[channel], channel),
                max_slow_db=frame.calibrated_db(meters.max_slow[channel], channel),
            )
        return Explained(levels)
