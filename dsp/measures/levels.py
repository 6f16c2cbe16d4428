"""Sound level meters: weighted RMS, fast and slow, their statistics, and C-peak."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.messages import SILENCE, Message, WithMessages
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.units import level_db
from dsp.measures.c_peak import CPeak
from dsp.measures.frame import Frame
from dsp.measures.history import Past
from dsp.measures.needles import Needles, level_before
from dsp.measures.reported import C_LEVEL, LEVEL, ReportedMeasure, figure
from dsp.measures.weighted import WeightedSquares
from dsp.transforms.compiled import kernel
from dsp.transforms.hops import FADED_POWER
from dsp.transforms.sums import dot, largest_size, total

SINE_CREST_DB = 10 * math.log10(2)  # which levels leave out, as a sine's RMS reads as its peak
PEAK_STEP_S, PEAK_STEPS = 0.25, 6  # how long a peak stays on the meter
OPENING_S, MAX_OPENING_VALUES = 1.0, 2**22  # from which the level before the start is judged
PERCENTS = 10, 50, 90
# Further under the highest fast level than 24 bits reach, it is only the needle falling in silence.
DEEPEST_DB = 150
MOST_INVALID = 0.01  # of the samples; as zeros, so many lower the fast level by 0.04 dB

IN_SILENCE = Message.note(
    "percentile-in-silence",
    f"a percentile level lies in digital silence, or over {DEEPEST_DB} dB under the highest",
    "measure a span without the silence",
)
TOO_SMALL = Message.note(
    "values-too-small", "the values are too small for the meters", "scale them up"
)
NO_C_PEAK = Message.note(
    "no-c-weighted-sound",
    "nothing is left after C weighting, so there is no C-peak",
    "check the input",
)
INVALID_IN_PEAK = Message.note(
    "invalid-samples-in-c-peak",
    "NaN or infinite samples would be clicks in C-peak",
    "measure around them",
)
INVALID_IN_PERCENTILES = Message.note(
    "invalid-samples-in-percentiles",
    "so many NaN or infinite samples would lower L10, L50 and L90",
    "measure around them",
)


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
    exceeded: Floats  # the fast level, channels by PERCENTS of the time
    c_peak: Floats


@dataclass(frozen=True)
class Levels:
    leq_db: float | None = figure("Leq", LEVEL)
    max_fast_db: float | None = figure("max fast", LEVEL)
    max_slow_db: float | None = figure("max slow", LEVEL)
    crest_db: float | None = figure("crest", "dB")
    l10_db: float | None = figure("L10", LEVEL, is_later=True)
    l50_db: float | None = figure("L50", LEVEL, is_later=True)
    l90_db: float | None = figure("L90", LEVEL, is_later=True)
    c_peak_db: float | None = figure("C-peak", C_LEVEL, is_later=True)


def _percentiles_db(
    frame: Frame, meters: MetersReading, channel: int
) -> WithMessages[list[float | None]]:
    highest, missing = meters.max_fast[channel], [None] * len(PERCENTS)
    if frame.invalid(channel) > MOST_INVALID * frame.frames:
        return WithMessages([*missing], (INVALID_IN_PERCENTILES,))
    if highest <= FADED_POWER:
        return WithMessages([*missing], (TOO_SMALL,))
    floor = max(FADED_POWER, highest * 10 ** (-DEEPEST_DB / 10))
    levels = [
        frame.calibrated_db(min(power, highest), channel) if power > floor else None
        for power in meters.exceeded[channel]
    ]
    return WithMessages(levels, (IN_SILENCE,) if None in levels else ())


def _c_peak_db(frame: Frame, meters: MetersReading, channel: int) -> WithMessages[float | None]:
    if frame.invalid(channel):
        return WithMessages(None, (INVALID_IN_PEAK,))
    if (peak_db := level_db(float(meters.c_peak[channel]) ** 2)) is None:
        return WithMessages(None, (NO_C_PEAK,))
    mic_gain = frame.spectrum.mic_gain(channel, "C") if frame.spectrum else 1.0
    offset_db = (level_db(mic_gain) or 0) + (frame.grid.calibration.spl_offset_db or 0)
    return WithMessages(peak_db + SINE_CREST_DB + offset_db)


def noise_statistics(frame: Frame, channel: int) -> WithMessages[Levels]:
    """Only the percentiles and C-peak, which need no other measure."""
    if (meters := frame.reading(Meters)) is None:
        return WithMessages(Levels())
    if frame.peak_db(channel) is None:  # the meters only ring from earlier sound
        return WithMessages(Levels(), (SILENCE,))
    percentiles = _percentiles_db(frame, meters, channel)
    c_peak = _c_peak_db(frame, meters, channel)
    l10_db, l50_db, l90_db = percentiles.values
    return WithMessages(
        Levels(l10_db=l10_db, l50_db=l50_db, l90_db=l90_db, c_peak_db=c_peak.values),
        percentiles.messages + c_peak.messages,
    )


@kernel
def _add_to_step(samples: Floats, step: Floats, channel: int) -> None:
    step[0, channel] += len(samples)
    step[1, channel] += total(samples)
    step[2, channel] += dot(samples, samples)
    step[3, channel] = max(step[3, channel], largest_size(samples))


class Meters(WeightedSquares[MetersReading], ReportedMeasure[MetersReading]):
    figures_type, leads_text = Levels, True
    looks_back_s, outlasts_rows = 60, True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        self._needles = Needles(info, np.zeros(info.channels))
        self._c_peak = CPeak(info)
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
        self._needles.start_row()
        self._c_peak.start_row()
        if self._opening is not None and self._opening.size:
            self._opening = None  # its row is written, and cannot be gone over again

    def end_row(self) -> None:
        self._c_peak.end_row()

    def mark_gap(self) -> None:
        super().mark_gap()
        self._c_peak.flush()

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
            self._needles = Needles(self.info, before)
            self._opening = squares if squares.shape[1] < self._opening_frames else None
        self._needles.add(squares, with_history=self.is_on_screen)

    def add_samples(self, samples: Floats) -> None:
        super().add_samples(samples)
        self._c_peak.add(samples)
        while samples.shape[1]:
            if not self._steps or self._steps[-1][0, 0] == self._step_frames:
                self._steps.append(np.zeros((4, self.info.channels)))
            step = self._steps[-1]
            part, samples = np.hsplit(samples, [self._step_frames - int(step[0, 0])])
            for channel, row in enumerate(part):
                _add_to_step(np.ascontiguousarray(row), step, channel)

    def reading(self) -> MetersReading | None:
        if not self._frames:
            return None
        steps, needles = np.array(self._steps), self._needles
        frames, sums, squares, _ = steps.sum(axis=0)
        return MetersReading(
            needles.now[0].copy(),
            needles.now[1].copy(),
            self._squares / self._frames,
            needles.highest[0],
            needles.highest[1],
            steps[:, 3].max(axis=0),
            squares / frames,
            sums / frames,
            self._frames / self.info.rate_hz,
            needles.history.past(),
            needles.spread.exceeded(PERCENTS),
            self._c_peak.highest,
        )

    @classmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Levels]:
        peak_db, plain_db = frame.peak_db(channel), frame.sampled_rms_db(channel)
        crest_db = (
            None if peak_db is None or plain_db is None else peak_db - plain_db + SINE_CREST_DB
        )
        statistics = noise_statistics(frame, channel)
        levels = replace(statistics.values, leq_db=frame.rms_db(channel), crest_db=crest_db)
        if meters := frame.reading(cls):
            levels = replace(
                levels,
                max_fast_db=frame.calibrated_db(meters.max_fast[channel], channel),
                max_slow_db=frame.calibrated_db(meters.max_slow[channel], channel),
            )
        return WithMessages(levels, statistics.messages)
