"""A buffer of a stream's latest samples, and the search for digital silence in them."""

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.transforms.compiled import kernel

MIN_SILENCE_S = 0.002  # fewer zeros than this are wrong samples, or the sound's own
MIN_RATE_HZ = 4000  # below this, 2 ms hold too few samples to judge


class RecentSamples:
    """The latest samples of an unbroken stream, channels by time, found by stream position.

    `append` takes up to `block` frames at a time, and keeps at least `history` earlier ones.
    """

    def __init__(self, channels: int, history: int, block: int) -> None:
        self._history = history
        self._samples = np.empty((channels, 3 * history + block))
        self.start = 0  # the position of the oldest frame that is held
        self.end = 0

    def restart(self, position: int) -> None:
        self.start = self.end = position

    def append(self, samples: Floats) -> None:
        held = self.end - self.start
        count = samples.shape[1]
        if held + count > self._samples.shape[1]:
            for row in self._samples:
                row[: self._history] = row[held - self._history : held]
            held = self._history
            self.start = self.end - held
        self._samples[:, held : held + count] = samples
        self.end += count

    def between(self, channel: int, start: int, end: int) -> Floats:
        """Return a view of a channel (from 0) between two positions, as far as it is held."""
        first = max(start, self.start) - self.start
        last = min(end, self.end) - self.start
        return self._samples[channel, first : max(first, last)]


@kernel
def _fill_silences(samples: Floats, min_frames: int, out: Ints) -> int:
    count = 0
    probe = min_frames - 1  # every run that is long enough holds one of the probes
    while probe < len(samples):
        if samples[probe] == 0:
            start = probe
            while start > 0 and samples[start - 1] == 0:
                start -= 1
            while probe < len(samples) and samples[probe] == 0:
                probe += 1
            if probe - start >= min_frames:
                out[count, 0] = start
                out[count, 1] = probe
                count += 1
        probe += min_frames
    return count


def silences(samples: Floats, rate_hz: float) -> list[tuple[int, int]]:
    """Return the start and end index of each run of zeros that lasts `MIN_SILENCE_S` or more."""
    min_frames = int(MIN_SILENCE_S * rate_hz)
    runs = np.empty((len(samples) // min_frames + 1, 2), dtype=np.int64)
    count = _fill_silences(samples, min_frames, runs)
    return [(start, end) for start, end in runs[:count].tolist()]
