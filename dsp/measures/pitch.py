"""The fundamental frequency, from the periods of a stream's frames.

Short frames follow speech and vibrato; long ones hold enough periods of low notes.
"""

import functools
import math
from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.formatting import (
    hertz,
    note,
)
from dsp.basics.messages import SILENCE, Message, WithMessages
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.units import nearest_note, next_power_of_two, si
from dsp.measures.frame import Frame
from dsp.measures.periods import AS_GOOD_FACTOR, AS_GOOD_MARGIN, LEAST_PERIODS, Period, PeriodFinder
from dsp.measures.reported import ReportedMeasure, figure
from dsp.transforms.sums import squares_about, total

FRAME_S = 0.085
FRAME_SIZES = (256, 2**15)  # whatever the rate
LONG_FRAMES = 4  # short ones in a long one: 8 periods of 25 Hz
AMPLE_PERIODS = 12  # in a short frame; with fewer, hum and the frame's ends pull at the period
LEAST_SAMPLES = 32
LEAST_VOICED_SHARE = 0.2  # of a span's power
CLASSES_PER_OCTAVE = 120_000  # the span's median is found to 0.01 cent
GROUP_CLASSES = 1024  # about the root of their number, so that both steps to the median are short
OCTAVES = 20  # from a period of the longest frame to one of under a sample


@dataclass(frozen=True)
class Pitch:
    frequency_hz: float | None = figure("pitch", "Hz", column="pitch_hz")
    note: str | None = figure("note", "")
    cents: float | None = figure("off the note", "cents")


def _is_beyond_doubt(period: Period | None, frame_size: int) -> bool:
    if period is None:
        return False
    return period.unlike <= AS_GOOD_MARGIN and AMPLE_PERIODS * period.samples <= frame_size


def _better(short: Period | None, long: Period | None, frame_size: int) -> Period | None:
    """The long frame's, where it is about as clear and the short one held few periods."""
    if short is None or long is None:
        return short or long
    is_as_clear = long.unlike <= AS_GOOD_FACTOR * short.unlike + AS_GOOD_MARGIN
    is_same_note = long.samples < 1.5 * short.samples
    is_far_clearer = short.unlike > AS_GOOD_FACTOR * long.unlike + AS_GOOD_MARGIN
    if (
        AMPLE_PERIODS * long.samples > frame_size
        and is_as_clear
        and (is_same_note or is_far_clearer)
    ):
        return long
    return short


def _class_of(hz: float) -> int:
    return round(math.log2(hz) * CLASSES_PER_OCTAVE)


class _Voice:
    """One channel's frames. Each counts by its power, so a quiet tail does not outvote a note."""

    def __init__(self, rate_hz: float) -> None:
        self.latest_hz: deque[float] = deque(maxlen=3)
        # Power by class and by group of classes: the median costs the same however many are used.
        self._lowest_class = _class_of(rate_hz / (LONG_FRAMES * FRAME_SIZES[1]))
        self._groups = np.zeros(OCTAVES * CLASSES_PER_OCTAVE // GROUP_CLASSES)
        self._classes: defaultdict[int, Floats] = defaultdict(lambda: np.zeros(GROUP_CLASSES))
        self.power = self.latest_power = 0.0

    def add(self, hz: float | None, power: float, *, keeps_all: bool) -> None:
        self.power += power
        self.latest_power = power
        if hz is None or not power:
            self.latest_hz.clear()
            return
        self.latest_hz.append(hz)
        if keeps_all:
            group, member = divmod(_class_of(hz) - self._lowest_class, GROUP_CLASSES)
            self._groups[group] += power
            self._classes[group][member] += power

    def recent_hz(self) -> float | None:
        latest = sorted(self.latest_hz)
        return latest[len(latest) // 2] if len(latest) > 1 else None

    def median_hz(self) -> float | None:
        voiced = self._groups.cumsum()
        if voiced[-1] <= LEAST_VOICED_SHARE * self.power:
            return None
        group = int(np.searchsorted(voiced, voiced[-1] / 2))
        within = (voiced[group - 1] if group else 0) + self._classes[group].cumsum()
        member = int(np.searchsorted(within, min(voiced[-1] / 2, within[-1])))
        key = self._lowest_class + group * GROUP_CLASSES + member
        return float(2 ** (key / CLASSES_PER_OCTAVE))


class PitchTracker(ReportedMeasure[tuple[WithMessages[Pitch], ...]]):
    """Reads one Pitch a channel: the latest, or with averaging `all` the median of the span."""

    figures_type, depends = Pitch, ("average",)
    looks_back_s = 1

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._size = int(np.clip(next_power_of_two(FRAME_S * info.rate_hz), *FRAME_SIZES))
        self._keeps_all = settings.average == "all"
        self._voices = [_Voice(info.rate_hz) for _ in range(info.channels)]
        self._finder = functools.lru_cache(maxsize=4)(PeriodFinder)  # by length
        self._heard = np.zeros((info.channels, 0))
        self._done = 0  # of the frames in `_heard`
        self._longest = 0  # frame so far

    def add_samples(self, samples: Floats) -> None:
        long_size = LONG_FRAMES * self._size
        self._heard = np.ascontiguousarray(np.hstack([self._heard, samples]))
        if not self._keeps_all or self._heard.shape[1] >= long_size:  # a span can wait for it
            self._add_whole_frames()
        spent = max(0, self._done - long_size)
        self._heard, self._done = self._heard[:, spent:], self._done - spent

    def _add_whole_frames(self) -> None:
        while self._done + self._size <= self._heard.shape[1]:
            self._add_frame(self._done + self._size)

    def _add_frame(self, stop: int) -> None:
        """The samples from `_done` to `stop` vote for the period of the frames that hold them."""
        long_stop = max(stop, LONG_FRAMES * self._size)
        for row, voice in zip(self._heard, self._voices, strict=True):
            short = row[max(0, stop - self._size) : stop]
            long = row[long_stop - LONG_FRAMES * self._size : long_stop]
            period = self._finder(len(short))(short)
            if len(long) > len(short) and not _is_beyond_doubt(period, len(short)):
                period = _better(period, self._finder(len(long))(long), len(short))
            power = squares_about(row[self._done : stop], total(short) / len(short))
            hz = None if period is None else self.info.rate_hz / period.samples
            voice.add(hz, power, keeps_all=self._keeps_all)
            self._longest = max(self._longest, len(long))
        self._done = stop

    def mark_gap(self) -> None:
        self._add_whole_frames()
        if self._keeps_all and self._heard.shape[1] >= max(self._done + 1, LEAST_SAMPLES):
            self._add_frame(self._heard.shape[1])
        self._heard, self._done = self._heard[:, :0], 0

    def finish(self) -> None:
        self.mark_gap()

    def _why_none(self, voice: _Voice) -> Message:
        if not self._longest:
            return Message.note(
                "pitch-too-short", "there is too little sound for a pitch", "measure for longer"
            )
        if not (voice.power if self._keeps_all else voice.latest_power):
            return Message.note(
                "pitch-of-silence",
                "the input is silent or constant",
                SILENCE.remedy,
                prefix="no pitch",
            )
        lowest = si(LEAST_PERIODS * self.info.rate_hz / self._longest, "Hz", 2)
        if self._longest < LONG_FRAMES * self._size:
            cause = f"no pitch above {lowest}, and the sound is too short for a lower one"
            return Message.note("low-pitch-too-short", cause, "measure one note for longer")
        return Message.note(
            "no-steady-period",
            f"the sound has no steady period above {lowest}",
            "play one note",
            prefix="no pitch",
        )

    def _pitch(self, voice: _Voice) -> WithMessages[Pitch]:
        hz = voice.median_hz() if self._keeps_all else voice.recent_hz()
        if hz is None:
            return WithMessages(Pitch(), (self._why_none(voice),))
        note = nearest_note(hz, self.settings.a4 if self.info.is_sound else None)
        if note is None:
            cause = "the pitch has no note, as this is not audible sound"
            return WithMessages(
                Pitch(hz), (Message.note("pitch-not-audible", cause, "read its frequency"),)
            )
        return WithMessages(Pitch(hz, *note))

    def reading(self) -> tuple[WithMessages[Pitch], ...]:
        return tuple(map(self._pitch, self._voices))

    @classmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Pitch]:
        reading = frame.reading(cls)
        return reading[channel] if reading else WithMessages(Pitch())

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        found = cls.report(frame, channel)
        if (hz := found.values.frequency_hz) is None:
            return [f"pitch: none ({found.messages[0].cause})"]
        line = f"pitch: {hertz(hz, frame.info.rate_hz)}"
        return [f"{line}, {note(hz, frame.a4_hz)}" if found.values.note else line]
