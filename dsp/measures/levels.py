"""The sound level meter (IEC 61672-1): Leq, fast and slow levels, percentile levels and C-peak."""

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
from dsp.measures.history import HistorySnapshot
from dsp.measures.reported import C_LEVEL_UNIT, LEVEL_UNIT, ReportedMeasure, quantity
from dsp.measures.time_weighting import TimeWeighting, mean_square_before_start
from dsp.measures.weighted import WeightedSquares
from dsp.transforms.compiled import kernel
from dsp.transforms.reductions import dot, max_abs, total
from dsp.transforms.welch_kernels import FLUSH_TO_ZERO_POWER

# A sine's crest factor, which dBFS leaves out: a sine's RMS level reads the same as its peak.
SINE_CREST_DB = 10 * math.log10(2)
PEAK_STEP_S, PEAK_STEPS = 0.25, 6  # a peak stays on the meter for so many steps
# The opening is the first sound, from which the level before the start is estimated.
OPENING_S, MAX_OPENING_VALUES = 1.0, 2**22
PERCENTS = 10, 50, 90
# A level further below the highest than 24 bits reach is only the fast average decaying in silence.
MAX_DEPTH_DB = 150
MAX_INVALID_SHARE = 0.01  # of the samples; as zeros, so many lower the fast level by 0.04 dB

IN_SILENCE = Message.note(
    "percentile-in-silence",
    f"a percentile level lies in digital silence, or over {MAX_DEPTH_DB} dB under the highest",
    "measure a span without the silence",
)
TOO_SMALL = Message.note(
    "values-too-small", "the values are too small for the meters", "scale them up"
)
NO_C_PEAK = Message.note(
    "no-c-weighted-sound", "nothing is left after C weighting, so there is no C-peak"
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
class SoundLevelReading:
    """The sound level meter's state, with one value for each channel.

    Levels are frequency-weighted mean squares, not yet calibrated. Peak and DC are unweighted.
    """

    fast: Floats
    slow: Floats
    leq: Floats
    max_fast: Floats
    max_slow: Floats
    peak: Floats  # of the last PEAK_STEPS steps, as are the next two
    unweighted_mean_square: Floats
    dc: Floats
    seconds: float
    history: HistorySnapshot[None]  # of the fast level, in seconds from the meters' start
    exceeded: Floats  # the fast level exceeded for PERCENTS of the time; channels first
    c_peak: Floats


@dataclass(frozen=True)
class Levels:
    """One channel's sound levels. L10 is the fast level exceeded for 10% of the time, and so on."""

    leq_db: float | None = quantity("Leq", LEVEL_UNIT)
    max_fast_db: float | None = quantity("max fast", LEVEL_UNIT)
    max_slow_db: float | None = quantity("max slow", LEVEL_UNIT)
    crest_db: float | None = quantity("crest", "dB")
    l10_db: float | None = quantity("L10", LEVEL_UNIT, is_late_column=True)
    l50_db: float | None = quantity("L50", LEVEL_UNIT, is_late_column=True)
    l90_db: float | None = quantity("L90", LEVEL_UNIT, is_late_column=True)
    c_peak_db: float | None = quantity("C-peak", C_LEVEL_UNIT, is_late_column=True)


def _percentiles_db(
    frame: Frame, meters: SoundLevelReading, channel: int
) -> WithMessages[list[float | None]]:
    """Return L10, L50 and L90, calibrated."""
    highest, missing = meters.max_fast[channel], [None] * len(PERCENTS)
    if frame.invalid(channel) > MAX_INVALID_SHARE * frame.frames:
        return WithMessages([*missing], (INVALID_IN_PERCENTILES,))
    if highest <= FLUSH_TO_ZERO_POWER:
        return WithMessages([*missing], (TOO_SMALL,))
    floor = max(FLUSH_TO_ZERO_POWER, highest * 10 ** (-MAX_DEPTH_DB / 10))
    levels = [
        frame.calibrated_db(min(power, highest), channel) if power > floor else None
        for power in meters.exceeded[channel]
    ]
    return WithMessages(levels, (IN_SILENCE,) if None in levels else ())


def _c_peak_db(frame: Frame, meters: SoundLevelReading, channel: int) -> WithMessages[float | None]:
    """Return the C-weighted peak level, calibrated. It is 3 dB above a sine's RMS level."""
    if frame.invalid(channel):
        return WithMessages(None, (INVALID_IN_PEAK,))
    peak_db = level_db(float(meters.c_peak[channel]) ** 2)
    if peak_db is None:
        return WithMessages(None, (NO_C_PEAK,))
    mic_gain = frame.spectrum.mic_gain(channel, "C") if frame.spectrum else 1.0
    offset_db = (level_db(mic_gain) or 0) + (frame.grid.calibration.spl_offset_db or 0)
    return WithMessages(peak_db + SINE_CREST_DB + offset_db)


def noise_statistics(frame: Frame, channel: int) -> WithMessages[Levels]:
    """Return Levels with only the percentile levels and C-peak, which need no other measure."""
    meters = frame.reading(SoundLevelMeter)
    if meters is None:
        return WithMessages(Levels())
    if frame.peak_db(channel) is None:  # any level is only the decay of earlier sound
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
    """Add one channel's samples to `step`, whose rows are count, sum, sum of squares and peak."""
    step[0, channel] += len(samples)
    step[1, channel] += total(samples)
    step[2, channel] += dot(samples, samples)
    step[3, channel] = max(step[3, channel], max_abs(samples))


class SoundLevelMeter(WeightedSquares[SoundLevelReading], ReportedMeasure[SoundLevelReading]):
    """Measures each channel's time-weighted and equivalent levels, peaks and level statistics."""

    result_type = Levels
    is_printed_first = True
    lookback_s = 60
    continues_across_rows = True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        self._time_weighting = TimeWeighting(info, np.zeros(info.channels))
        self._c_peak = CPeak(info)
        # The squares so far, until the opening is complete.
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
        self._time_weighting.start_row()
        self._c_peak.start_row()
        if self._opening is not None and self._opening.size:
            self._opening = None  # the first row is written, so its levels cannot be revised

    def end_row(self) -> None:
        self._c_peak.end_row()

    def mark_gap(self) -> None:
        super().mark_gap()
        self._c_peak.flush()

    def mark_lost(self, frames: int) -> None:
        """Leave the history empty for the length of the gap."""
        if self._opening is None:  # during the opening, the history is rebuilt with each block
            self._time_weighting.position += frames

    def _add_squares(self, squares: Floats) -> None:
        super()._add_squares(squares)
        if self._opening is not None:
            # Until the opening is complete, each block may change the level before the start.
            squares = np.hstack([self._opening, squares])
            before = mean_square_before_start(squares[:, : self._opening_frames], self.info.rate_hz)
            self._time_weighting = TimeWeighting(self.info, before)
            self._opening = squares if squares.shape[1] < self._opening_frames else None
        self._time_weighting.add(squares, with_history=self.is_on_screen)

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

    def reading(self) -> SoundLevelReading | None:
        if not self._frames:
            return None
        steps, time_weighting = np.array(self._steps), self._time_weighting
        frames, sums, squares, _ = steps.sum(axis=0)
        return SoundLevelReading(
            fast=time_weighting.current[0].copy(),
            slow=time_weighting.current[1].copy(),
            leq=self._squares / self._frames,
            max_fast=time_weighting.highest[0],
            max_slow=time_weighting.highest[1],
            peak=steps[:, 3].max(axis=0),
            unweighted_mean_square=squares / frames,
            dc=sums / frames,
            seconds=self._frames / self.info.rate_hz,
            history=time_weighting.history.snapshot(),
            exceeded=time_weighting.fast_histogram.exceeded(PERCENTS),
            c_peak=self._c_peak.highest,
        )

    @classmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Levels]:
        peak_db, rms_db = frame.peak_db(channel), frame.sampled_rms_db(channel)
        crest_db = None if peak_db is None or rms_db is None else peak_db - rms_db + SINE_CREST_DB
        statistics = noise_statistics(frame, channel)
        levels = replace(statistics.values, leq_db=frame.rms_db(channel), crest_db=crest_db)
        if meters := frame.reading(cls):
            levels = replace(
                levels,
                max_fast_db=frame.calibrated_db(meters.max_fast[channel], channel),
                max_slow_db=frame.calibrated_db(meters.max_slow[channel], channel),
            )
        return WithMessages(levels, statistics.messages)
