"""The pitch measure: the fundamental frequency, and the nearest note.

The stream is cut into frames (here stretches of samples, not the analyzer's `Frame`), and `periods`
finds each one's period by autocorrelation. Short frames follow speech and vibrato; long ones hold
enough periods of low notes.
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
from dsp.basics.messages import Message, WithMessages
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.units import nearest_note, next_power_of_two, si
from dsp.measures.frame import Frame
from dsp.measures.periods import AS_GOOD_FACTOR, AS_GOOD_MARGIN, MIN_PERIODS, Period, PeriodFinder
from dsp.measures.reported import ReportedMeasure, quantity
from dsp.transforms.reductions import sum_squared_deviations, total

FRAME_S = 0.085
FRAME_SIZES = (256, 2**15)  # the bounds of a short frame in samples, whatever the rate
LONG_FRAMES = 4  # short frames in a long one, which then holds 8 periods of 25 Hz
AMPLE_PERIODS = 12  # in a short frame; with fewer, hum and the frame's ends bias the period
MIN_SAMPLES = 32  # in the last frame before a gap
MIN_VOICED_SHARE = 0.2  # of a span's power must have a pitch, or the span has none
# The histogram is so fine that a span's median is found to 0.01 cent.
BINS_PER_OCTAVE = 120_000
# A group has about the square root of the number of bins, so both steps to the median are short.
GROUP_BINS = 1024
OCTAVES = 20  # from a period of the longest frame to one of under a sample


@dataclass(frozen=True)
class Pitch:
    """A fundamental frequency, the nearest note, and the distance from that note."""

    frequency_hz: float | None = quantity("pitch", "Hz", column="pitch_hz")
    note: str | None = quantity("note", "")
    cents: float | None = quantity("off the note", "cents")


def _is_certain(period: Period | None, frame_size: int) -> bool:
    """Return whether a short frame's period is so clear that the long frame can be skipped."""
    if period is None:
        return False
    return period.aperiodicity <= AS_GOOD_MARGIN and AMPLE_PERIODS * period.samples <= frame_size


def _choose_period(short: Period | None, long: Period | None, frame_size: int) -> Period | None:
    """Prefer the long frame's period if about as clear, where the short one held few periods."""
    if short is None or long is None:
        return short or long
    is_as_clear = long.aperiodicity <= AS_GOOD_FACTOR * short.aperiodicity + AS_GOOD_MARGIN
    is_same_note = long.samples < 1.5 * short.samples
    is_far_clearer = short.aperiodicity > AS_GOOD_FACTOR * long.aperiodicity + AS_GOOD_MARGIN
    holds_few_periods = AMPLE_PERIODS * long.samples > frame_size
    if holds_few_periods and is_as_clear and (is_same_note or is_far_clearer):
        return long
    return short


def _histogram_bin(hz: float) -> int:
    return round(math.log2(hz) * BINS_PER_OCTAVE)


class _ChannelPitches:
    """The pitches of one channel's frames: the latest three, and a histogram of all.

    Each frame counts by its power, so a quiet tail does not outvote a note.
    """

    def __init__(self, rate_hz: float) -> None:
        self.latest_hz: deque[float] = deque(maxlen=3)
        # Power by bin and by group of bins, so the median's cost does not grow with the bins used.
        self._lowest_bin = _histogram_bin(rate_hz / (LONG_FRAMES * FRAME_SIZES[1]))
        self._groups = np.zeros(OCTAVES * BINS_PER_OCTAVE // GROUP_BINS)
        self._bins: defaultdict[int, Floats] = defaultdict(lambda: np.zeros(GROUP_BINS))
        self.power = self.latest_power = 0.0

    def add(self, hz: float | None, power: float, *, keeps_all: bool) -> None:
        """Take one frame's pitch, or None if it has none. `keeps_all` adds it to the histogram."""
        self.power += power
        self.latest_power = power
        if hz is None or not power:
            self.latest_hz.clear()
            return
        self.latest_hz.append(hz)
        if keeps_all:
            group, member = divmod(_histogram_bin(hz) - self._lowest_bin, GROUP_BINS)
            self._groups[group] += power
            self._bins[group][member] += power

    def recent_hz(self) -> float | None:
        """Return the median of the latest frames, or None unless two in a row had a pitch."""
        latest = sorted(self.latest_hz)
        return latest[len(latest) // 2] if len(latest) > 1 else None

    def median_hz(self) -> float | None:
        """Return the power-weighted median of all frames, or None if too few had a pitch."""
        voiced = self._groups.cumsum()
        if voiced[-1] <= MIN_VOICED_SHARE * self.power:
            return None
        group = int(np.searchsorted(voiced, voiced[-1] / 2))
        within = (voiced[group - 1] if group else 0) + self._bins[group].cumsum()
        member = int(np.searchsorted(within, min(voiced[-1] / 2, within[-1])))
        key = self._lowest_bin + group * GROUP_BINS + member
        return float(2 ** (key / BINS_PER_OCTAVE))


class PitchTracker(ReportedMeasure[tuple[WithMessages[Pitch], ...]]):
    """Measures each channel's pitch: the latest, or with averaging `all` the span's median."""

    result_type = Pitch
    depends_on_settings = ("average",)
    lookback_s = 1

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._size = int(np.clip(next_power_of_two(FRAME_S * info.rate_hz), *FRAME_SIZES))
        self._keeps_all = settings.average == "all"
        self._channels = [_ChannelPitches(info.rate_hz) for _ in range(info.channels)]
        self._finder = functools.lru_cache(maxsize=4)(PeriodFinder)  # by length
        self._samples = np.zeros((info.channels, 0))
        self._analysed = 0  # how many of `_samples` have been analysed
        self._longest_frame = 0  # the length of the longest frame so far

    def add_samples(self, samples: Floats) -> None:
        long_size = LONG_FRAMES * self._size
        self._samples = np.ascontiguousarray(np.hstack([self._samples, samples]))
        # When averaging over everything, wait until a long frame is buffered.
        if not self._keeps_all or self._samples.shape[1] >= long_size:
            self._add_whole_frames()
        spent = max(0, self._analysed - long_size)
        self._samples, self._analysed = self._samples[:, spent:], self._analysed - spent

    def _add_whole_frames(self) -> None:
        while self._analysed + self._size <= self._samples.shape[1]:
            self._add_frame(self._analysed + self._size)

    def _add_frame(self, stop: int) -> None:
        """Add the pitch of the frames ending at `stop`, weighted by the new samples' power."""
        long_stop = max(stop, LONG_FRAMES * self._size)
        for row, pitches in zip(self._samples, self._channels, strict=True):
            short = row[max(0, stop - self._size) : stop]
            long = row[long_stop - LONG_FRAMES * self._size : long_stop]
            period = self._finder(len(short))(short)
            if len(long) > len(short) and not _is_certain(period, len(short)):
                period = _choose_period(period, self._finder(len(long))(long), len(short))
            power = sum_squared_deviations(row[self._analysed : stop], total(short) / len(short))
            hz = None if period is None else self.info.rate_hz / period.samples
            pitches.add(hz, power, keeps_all=self._keeps_all)
            self._longest_frame = max(self._longest_frame, len(long))
        self._analysed = stop

    def mark_gap(self) -> None:
        self._add_whole_frames()
        if self._keeps_all and self._samples.shape[1] >= max(self._analysed + 1, MIN_SAMPLES):
            self._add_frame(self._samples.shape[1])
        self._samples, self._analysed = self._samples[:, :0], 0

    def finish(self) -> None:
        self.mark_gap()

    def _why_none(self, pitches: _ChannelPitches) -> Message:
        if not self._longest_frame:
            return Message.note(
                "pitch-too-short", "there is too little sound for a pitch", "measure for longer"
            )
        if not (pitches.power if self._keeps_all else pitches.latest_power):
            return Message.note(
                "pitch-of-silence",
                "the input is silent or constant",
                prefix="no pitch",
            )
        lowest = si(MIN_PERIODS * self.info.rate_hz / self._longest_frame, "Hz", 2)
        if self._longest_frame < LONG_FRAMES * self._size:
            cause = f"no pitch above {lowest}, and the sound is too short for a lower one"
            return Message.note("low-pitch-too-short", cause, "measure one note for longer")
        return Message.note(
            "no-steady-period",
            f"the sound has no steady period above {lowest}",
            "it needs one note at a time",
            prefix="no pitch",
        )

    def _pitch(self, pitches: _ChannelPitches) -> WithMessages[Pitch]:
        hz = pitches.median_hz() if self._keeps_all else pitches.recent_hz()
        if hz is None:
            return WithMessages(Pitch(), (self._why_none(pitches),))
        note = nearest_note(hz, self.settings.a4 if self.info.is_sound else None)
        if note is None:
            cause = "the pitch has no note, as this is not audible sound"
            return WithMessages(Pitch(hz), (Message.note("pitch-not-audible", cause),))
        return WithMessages(Pitch(hz, *note))

    def reading(self) -> tuple[WithMessages[Pitch], ...]:
        return tuple(map(self._pitch, self._channels))

    @classmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Pitch]:
        reading = frame.reading(cls)
        return reading[channel] if reading else WithMessages(Pitch())

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        result = cls.report(frame, channel)
        hz = result.values.frequency_hz
        if hz is None:
            return ["pitch: none"]
        line = f"pitch: {hertz(hz, frame.info.rate_hz)}"
        return [f"{line}, {note(hz, frame.a4_hz)}" if result.values.note else line]
