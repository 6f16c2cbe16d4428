"""The fundamental frequency: the shortest lag at which the sound repeats about as well as at any.

The autocorrelation is divided by the window's own (Boersma 1993), and interpolated by padding
its spectrum. Short frames follow speech and vibrato; long ones hold enough periods of low notes.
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
from dsp.basics.reasons import SILENCE, Explained, Reason
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.units import nearest_note, next_power_of_two, si
from dsp.measures.frame import Frame
from dsp.measures.reported import ReportedMeasure, figure
from dsp.transforms.fourier import irfft, rfft
from dsp.transforms.windows import window_samples

FRAME_S = 0.085
FRAME_SIZES = (256, 2**15)  # whatever the rate
LONG_FRAMES = 4  # short ones in a long one: 8 periods of 25 Hz
LEAST_PERIODS = 3  # in a frame
AMPLE_PERIODS = 12  # in a short frame; with fewer, hum and the frame's ends pull at the period
LEAST_SAMPLES = 32
UPSAMPLING = 4
MOST_UNLIKE = 0.15  # one less the correlation a period on, for the sound to have a pitch
# Noise lowers every top alike, and hum 20 dB down lowers some by 0.02. Half a period of a weak
# fundamental is lower still, so it is not taken for the period.
AS_GOOD_FACTOR, AS_GOOD_MARGIN = 1.6, 0.03
LEAST_VOICED_SHARE = 0.2  # of a span's power
CLASSES_PER_OCTAVE = 120_000  # the span's median is found to 0.01 cent


@dataclass(frozen=True)
class Pitch:
    frequency_hz: float | None = figure("pitch", "Hz", column="pitch_hz")
    note: str | None = figure("note", "")
    cents: float | None = figure("off the note", "cents")


@dataclass(frozen=True)
class Period:
    samples: float
    unlike: float  # one less the correlation a period on


def _autocorrelation(samples: Floats) -> Floats:
    size = next_power_of_two(2 * len(samples))
    power = abs(rfft(np.pad(samples, (0, size - len(samples))))) ** 2
    lags = irfft(power, UPSAMPLING * size)[: UPSAMPLING * len(samples) // LEAST_PERIODS]
    return np.asarray(lags / lags[0])


@functools.lru_cache(maxsize=8)
def _window_autocorrelation(size: int) -> Floats:
    return _autocorrelation(window_samples("hann", size))


def find_period(samples: Floats) -> Period | None:
    window = window_samples("hann", len(samples))
    centred = (samples - np.average(samples, weights=window)) * window
    if not (size := abs(centred).max()) > 1e-9 * abs(samples).max():
        return None
    r = _autocorrelation(centred / size) / _window_autocorrelation(len(samples))
    before, at, after = r[:-2], r[1:-1], r[2:]
    tops = np.flatnonzero((at > before) & (at >= after) & (np.minimum.accumulate(at) < 0))
    if not len(tops):
        return None
    before, at, after = before[tops], at[tops], after[tops]
    shift = (after - before) / (2 * (2 * at - before - after))
    unlike = np.maximum(0, 1 - (at + (after - before) * shift / 4))
    if unlike.min() > MOST_UNLIKE:
        return None
    first = int((unlike <= AS_GOOD_FACTOR * unlike.min() + AS_GOOD_MARGIN).argmax())
    lags = (tops + 1 + shift) / UPSAMPLING
    # The same error in the lag of several periods is that much smaller in one.
    period = float(lags[first])
    for multiple in (2, 4, 8, 16, 32):
        near = int(abs(lags - multiple * period).argmin())
        if abs(lags[near] / period - multiple) > 0.1 or lags[near] > len(samples) / 8:
            break
        period = float(lags[near]) / multiple
    return Period(period, float(unlike[first]))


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


class _Voice:
    """One channel's frames. Each counts by its power, so a quiet tail does not outvote a note."""

    def __init__(self) -> None:
        self.latest_hz: deque[float] = deque(maxlen=3)
        self.classes: defaultdict[int, float] = defaultdict(float)
        self.power = self.latest_power = 0.0

    def add(self, hz: float | None, power: float, *, keeps_all: bool) -> None:
        self.power += power
        self.latest_power = power
        if hz is None or not power:
            self.latest_hz.clear()
            return
        self.latest_hz.append(hz)
        if keeps_all:
            self.classes[round(math.log2(hz) * CLASSES_PER_OCTAVE)] += power

    def recent_hz(self) -> float | None:
        latest = sorted(self.latest_hz)
        return latest[len(latest) // 2] if len(latest) > 1 else None

    def median_hz(self) -> float | None:
        keys = sorted(self.classes)
        voiced = np.cumsum([self.classes[key] for key in keys])
        if not keys or voiced[-1] <= LEAST_VOICED_SHARE * self.power:
            return None
        return float(2 ** (keys[np.searchsorted(voiced, voiced[-1] / 2)] / CLASSES_PER_OCTAVE))


class PitchTracker(ReportedMeasure[tuple[Explained[Pitch], ...]]):
    """Reads one Pitch a channel: the latest, or with averaging `all` the median of the span."""

    figures_type, depends = Pitch, ("average",)
    looks_back_s = 1

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._size = int(np.clip(next_power_of_two(FRAME_S * info.rate_hz), *FRAME_SIZES))
        self._keeps_all = settings.average == "all"
        self._voices = [_Voice() for _ in range(info.channels)]
        self._heard = np.zeros((info.channels, 0))
        self._done = 0  # of the frames in `_heard`
        self._longest = 0  # frame so far

    def add_samples(self, samples: Floats) -> None:
        long_size = LONG_FRAMES * self._size
        self._heard = np.hstack([self._heard, samples])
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
            period = find_period(short)
            if len(long) > len(short) and not _is_beyond_doubt(period, len(short)):
                period = _better(period, find_period(long), len(short))
            power = float(((row[self._done : stop] - short.mean()) ** 2).sum())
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

    def _why_none(self, voice: _Voice) -> Reason:
        if not self._longest:
            return Reason("there is too little sound for a pitch", "measure for longer")
        if not (voice.power if self._keeps_all else voice.latest_power):
            return Reason("no pitch: the input is silent or constant", SILENCE.remedy)
        lowest = si(LEAST_PERIODS * self.info.rate_hz / self._longest, "Hz", 2)
        if self._longest < LONG_FRAMES * self._size:
            cause = f"no pitch above {lowest}, and the sound is too short for a lower one"
            return Reason(cause, "measure one note for longer")
        return Reason(f"no pitch: the sound has no steady period above {lowest}", "play one note")

    def _pitch(self, voice: _Voice) -> Explained[Pitch]:
        hz = voice.median_hz() if self._keeps_all else voice.recent_hz()
        if hz is None:
            return Explained(Pitch(), (self._why_none(voice),))
        note = nearest_note(hz, self.settings.a4 if self.info.is_sound else None)
        if note is None:
            cause = "the pitch has no note, as this is not audible sound"
            return Explained(Pitch(hz), (Reason(cause, "read its frequency"),))
        return Explained(Pitch(hz, *note))

    def reading(self) -> tuple[Explained[Pitch], ...]:
        return tuple(map(self._pitch, self._voices))

    @classmethod
    def report(cls, frame: Frame, channel: int) -> Explained[Pitch]:
        reading = frame.reading(cls)
        return reading[channel] if reading else Explained(Pitch())

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        found = cls.report(frame, channel)
        if (hz := found.figures.frequency_hz) is None:
            return [f"pitch: none ({found.reasons[0].cause.removeprefix('no pitch: ')})"]
        line = f"pitch: {hertz(hz, frame.info.rate_hz)}"
        return [f"{line}, {note(hz, frame.a4_hz)}" if found.figures.note else line]
