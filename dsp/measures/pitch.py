"""The fundamental frequency: the shortest lag at which the sound repeats about as well as at any.

The autocorrelation is divided by the window's own (Boersma 1993), and interpolated by padding
its spectrum.
"""

import functools
import math
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.measures.base import Measure
from dsp.settings import Settings
from dsp.stream import StreamInfo
from dsp.transforms.fourier import irfft, rfft
from dsp.transforms.windows import window_samples
from dsp.units import nearest_note, next_power_of_two

FRAME_S = 0.085  # three periods of 35 Hz
UPSAMPLING = 4
LEAST_CLARITY = 0.85
LEAST_VOICED_SHARE = 0.2  # of a span's sounding frames
CLASSES_PER_OCTAVE = 120_000  # the span's median is found to 0.01 cent


@dataclass(frozen=True)
class Pitch:
    frequency_hz: float | None = None
    note: str | None = None
    cents: float | None = None


def _autocorrelation(samples: Floats) -> Floats:
    size = next_power_of_two(2 * len(samples))
    power = abs(rfft(np.pad(samples, (0, size - len(samples))))) ** 2
    lags = irfft(power, UPSAMPLING * size)[: UPSAMPLING * len(samples) // 3]
    return np.asarray(lags / lags[0])


@functools.lru_cache(maxsize=4)
def _window_autocorrelation(size: int) -> Floats:
    return _autocorrelation(window_samples("hann", size))


def period_samples(samples: Floats) -> float | None:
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
    if unlike.min() > 1 - LEAST_CLARITY:
        return None
    # Noise lowers every top alike; half a period of a weak fundamental lowers its own further.
    first = int((unlike <= 1.6 * unlike.min() + 0.006).argmax())
    lags = (tops + 1 + shift) / UPSAMPLING
    # The same error in the lag of several periods is that much smaller in one.
    period = float(lags[first])
    for multiple in (2, 4, 8, 16, 32):
        near = int(abs(lags - multiple * period).argmin())
        if abs(lags[near] / period - multiple) > 0.1 or lags[near] > len(samples) / 8:
            break
        period = float(lags[near]) / multiple
    return period


class PitchTracker(Measure):
    """Reads one Pitch a channel: the latest, or with averaging `all` the median of the span."""

    depends = ("average",)
    looks_back_s = 1

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._size = min(2**15, max(256, next_power_of_two(FRAME_S * info.rate_hz)))
        self._latest: list[deque[float]] = [deque(maxlen=3) for _ in range(info.channels)]
        self.mark_gap()
        self.start_interval()

    def mark_gap(self) -> None:
        self._waiting = np.zeros((self.info.channels, 0))

    def start_interval(self) -> None:
        self._classes: list[Counter[int]] = [Counter() for _ in range(self.info.channels)]
        self._sounding = np.zeros(self.info.channels)

    def add_samples(self, samples: Floats) -> None:
        self._waiting = np.hstack([self._waiting, samples])
        while self._waiting.shape[1] >= self._size:
            self._add_frame(self._waiting[:, : self._size])
            self._waiting = self._waiting[:, self._size :]

    def _add_frame(self, frame: Floats) -> None:
        self._sounding += frame.any(axis=1)
        for samples, latest, classes in zip(frame, self._latest, self._classes, strict=True):
            if (period := period_samples(samples)) is None:
                latest.clear()
                continue
            latest.append(self.info.rate_hz / period)
            if self.settings.average == "all":
                classes[round(math.log2(latest[-1]) * CLASSES_PER_OCTAVE)] += 1

    def finish(self) -> None:
        if not self._sounding.any() and self._waiting.shape[1] >= 32:
            self._add_frame(self._waiting)

    def _frequency_hz(self, channel: int) -> float | None:
        if self.settings.average != "all":
            latest = sorted(self._latest[channel])
            return latest[len(latest) // 2] if len(latest) > 1 else None
        classes = self._classes[channel]
        if classes.total() <= LEAST_VOICED_SHARE * self._sounding[channel]:
            return None
        keys = sorted(classes)
        middle = np.searchsorted(np.cumsum([classes[key] for key in keys]), classes.total() / 2)
        return float(2 ** (keys[middle] / CLASSES_PER_OCTAVE))

    def reading(self) -> tuple[Pitch, ...]:
        found = map(self._frequency_hz, range(self.info.channels))
        return tuple(
            Pitch(hz, *(nearest_note(hz) or (None, None))) if hz else Pitch() for hz in found
        )
