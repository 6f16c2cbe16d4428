"""A copy of a whole span in bounded memory: the longer the span, the lower its sample rate."""

import functools
from collections.abc import Iterator

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.settings import SIZES
from dsp.basics.stream import Block, StreamInfo

MAX_SAMPLES = 2**22  # kept over all channels: 32 MB
FACTOR = 16  # by which each decimator lowers the rate
TAPS = 12 * FACTOR
KAISER_BETA = 12.5  # for a stopband 120 dB down
PASSBAND = 0.15  # of the lowered rate; below it the filter is flat and nothing aliases
BASS_FRAMES = 256  # means of so many frames keep the tones too low for the default window
MIN_BASS_SHARE = 0.1  # of the power; with less, no such tone is the strongest sound


@functools.cache
def _polyphase_taps() -> Floats:
    """Return the low-pass filter, a Kaiser-windowed sinc, in rows of FACTOR taps."""
    taps = np.sinc((np.arange(TAPS) - (TAPS - 1) / 2) / FACTOR) * np.kaiser(TAPS, KAISER_BETA)
    return np.asarray(taps / taps.sum()).reshape(-1, FACTOR)


class _Decimator:
    """Lowers a stream's rate by FACTOR. Its first output lies at the middle of the first TAPS."""

    def __init__(self, channels: int) -> None:
        self._pending = np.empty((channels, 0))

    def process(self, samples: Floats) -> Floats:
        """Return the outputs that `samples` complete. Both are channels by time."""
        taps, (channels, held) = _polyphase_taps(), self._pending.shape
        joined = np.empty((channels, held + samples.shape[1]))
        joined[:, :held], joined[:, held:] = self._pending, samples
        rows = joined.shape[1] // FACTOR
        count = max(0, rows - len(taps) + 1)
        self._pending = joined[:, count * FACTOR :].copy()
        by_row = joined[:, : rows * FACTOR].reshape(channels, rows, FACTOR)
        products = taps @ by_row.swapaxes(1, 2)
        output = np.zeros((channels, count))
        for row in range(len(taps)):
            output += products[:, row, row : row + count]
        return output


def _lacks_bass(parts: list[Floats]) -> bool:
    """Return whether every channel has too little low sound for a low tone to be its strongest."""
    samples = np.hstack(parts)
    whole = samples.shape[1] // BASS_FRAMES * BASS_FRAMES
    bass = samples[:, :whole].reshape(len(samples), -1, BASS_FRAMES).mean(axis=2)
    power = np.einsum("ct,ct->c", samples, samples) / samples.shape[1]
    return bool(power.any() and ((bass**2).mean(axis=1) <= MIN_BASS_SHARE * power).all())


class SpanCopy:
    """Keeps all of a span, decimated as often as it takes to fit in the largest window.

    A span with a gap is not kept, since no window may cross one. Nor, to save time, is a recording
    whose first seconds lack bass: it holds no steady low tone. A table's may only be slower still.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._capacity = min(SIZES[-1], MAX_SAMPLES // info.channels)
        self._is_recording = info.is_sound and info.units is None
        self._decimators: list[_Decimator] = []
        self._parts: list[Floats] = []
        self._length = 0
        self._end: int | None = None
        self.is_kept = True

    @property
    def factor(self) -> int:
        """The span's sample rate over the copy's."""
        return int(FACTOR ** len(self._decimators))

    @property
    def delay_frames(self) -> float:
        """How many of the span's frames lie before the copy's first sample."""
        return (TAPS - 1) / 2 * (self.factor - 1) / (FACTOR - 1)

    def samples(self, channel: int) -> Floats:
        return np.concatenate([part[channel] for part in self._parts])

    def passing(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """Pass `blocks` on, and keep their samples."""
        for block in blocks:
            if len(block.samples):
                self.is_kept &= self._end in (None, block.position)
                self._end = block.end
                if self.is_kept:
                    self._add(block.samples.T)
            yield block

    def _add(self, samples: Floats) -> None:
        if not np.isfinite(samples).all():  # they are zero in every spectrum
            samples = np.nan_to_num(samples, posinf=0, neginf=0)
        for decimator in self._decimators:
            samples = decimator.process(samples)
        self._parts.append(np.array(samples, np.float64, order="C"))
        self._length += samples.shape[1]
        if self._length > self._capacity and self._is_recording and not self._decimators:
            self.is_kept = not _lacks_bass(self._parts)
        while self.is_kept and self._length > self._capacity:
            self._decimators.append(_Decimator(len(samples)))
            self._parts = [self._decimators[-1].process(part) for part in self._parts]
            self._length = sum(part.shape[1] for part in self._parts)
