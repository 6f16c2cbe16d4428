"""Fast and slow exponential time weighting (IEC 61672-1), and its state before the first sample."""

import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.settings import AVERAGE_SECONDS
from dsp.basics.stream import StreamInfo
from dsp.measures.history import SLICE_S, SLICES_PER_TIER, SPARE_SLICES, MaximumHistory
from dsp.measures.percentiles import PowerHistogram
from dsp.transforms.compiled import kernel
from dsp.transforms.welch_kernels import FLUSH_TO_ZERO_POWER

TIME_CONSTANTS_S = AVERAGE_SECONDS["fast"], AVERAGE_SECONDS["slow"]
OPENING_SEGMENT_S = 0.1  # two periods of 20 Hz, so a segment's mean is a tone's level
# The low point of the fast level's ripple on 20 Hz, relative to its mean; started any higher, the
# level could overshoot.
FAST_RIPPLE_TROUGH = 0.968
# The opening's mean over its quietest segment; above this, the sound starts or stops.
MAX_STEADY_RATIO = 2


def mean_square_before_start(squares: Floats, rate_hz: float) -> Floats:
    """Estimate each channel's mean square before the first sample, from the opening.

    `squares` are the first squared samples, channels by time. A steady sound was cut out of a
    longer one, so a meter would already have stood at its level. Of a sound that starts or stops,
    only the level of the quietest segment is taken to have been there before.
    """
    segment_count = int(min(squares.shape[1], squares.shape[1] / (OPENING_SEGMENT_S * rate_hz)))
    segments = np.array_split(squares, max(min(2, squares.shape[1]), segment_count), axis=1)
    quietest = np.min([segment.mean(axis=1) for segment in segments], axis=0)
    mean = squares.mean(axis=1)
    return np.asarray(np.where(mean <= MAX_STEADY_RATIO * quietest, mean, quietest))


def _slice_s(info: StreamInfo) -> float:
    """Return the length of a slice of the level history: a whole number of frames, in seconds.

    A source that is shown whole may last a microsecond or a century, so its slices are scaled.
    """
    frames = SLICE_S * info.rate_hz
    if info.kind.is_shown_whole and info.frames:
        frames = info.frames / (SLICES_PER_TIER - SPARE_SLICES)
    return math.ceil(frames) / info.rate_hz


@kernel
def _exponential_average(
    squares: Floats, decays: tuple[float, float], current: Floats, highest: Floats, fast_out: Floats
) -> None:
    """Run the fast and slow averages over `squares` (channels by time), in place.

    `current` and `highest` are 2 by channels: fast, then slow. `fast_out` receives the fast average
    at every sample.
    """
    fast_decay, slow_decay = decays
    for channel in range(len(squares)):
        row, out = squares[channel], fast_out[channel]
        fast, slow = current[0, channel], current[1, channel]
        max_fast, max_slow = highest[0, channel], highest[1, channel]
        for i in range(len(row)):
            fast = fast_decay * fast + (1 - fast_decay) * row[i]
            slow = slow_decay * slow + (1 - slow_decay) * row[i]
            max_fast = fast if fast > max_fast else max_fast
            max_slow = slow if slow > max_slow else max_slow
            out[i] = fast
        current[0, channel] = fast if fast > FLUSH_TO_ZERO_POWER else 0.0
        current[1, channel] = slow if slow > FLUSH_TO_ZERO_POWER else 0.0
        highest[0, channel], highest[1, channel] = max_fast, max_slow


class TimeWeighting:
    """The fast (125 ms) and slow (1 s) levels of each channel, as mean squares.

    It also keeps their maxima, and a history and a histogram of the fast level. `before` is each
    channel's mean square before the first sample.
    """

    def __init__(self, info: StreamInfo, before: Floats) -> None:
        fast, slow = (math.exp(-1 / (seconds * info.rate_hz)) for seconds in TIME_CONSTANTS_S)
        self._decays = fast, slow
        self._rate_hz, self.position = info.rate_hz, 0
        # 2 by channels: fast, then slow.
        self.current = np.array([before * FAST_RIPPLE_TROUGH, before])
        self.highest = np.zeros_like(self.current)
        self.history = MaximumHistory[None](_slice_s(info))
        self.fast_histogram = PowerHistogram(info.channels)  # of the fast level

    def start_row(self) -> None:
        self.highest = np.zeros_like(self.current)
        self.fast_histogram.clear()

    def add(self, squares: Floats, *, with_history: bool) -> None:
        """Take the next squared samples, channels by time."""
        fast = np.empty(squares.shape)
        self.highest = self.highest.copy()  # earlier readings still hold the old array
        _exponential_average(
            np.ascontiguousarray(squares), self._decays, self.current, self.highest, fast
        )
        self.fast_histogram.add(fast)
        if with_history:
            self._add_to_history(fast)

    def _add_to_history(self, fast: Floats) -> None:
        """Add the fast level's maximum in each slice to the history.

        Slices are counted from the start of the stream, so the size of the blocks does not matter.
        """
        step = max(1, round(self.history.slice_s * self._rate_hz))
        head = min(fast.shape[1], -self.position % step)
        body = (fast.shape[1] - head) // step * step
        for part in (fast[:, :head], fast[:, head : head + body], fast[:, head + body :]):
            frames = min(step, part.shape[1])
            if frames:
                highest = part.reshape(len(part), -1, frames).max(axis=2).T
                first_s = (self.position + frames / 2) / self._rate_hz
                self.history.add(first_s, frames / self._rate_hz, highest, None)
                self.position += part.shape[1]
