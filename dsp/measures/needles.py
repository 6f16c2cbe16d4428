"""Fast and slow time weighting, and where the needles stood before the first sample."""

import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.settings import AVERAGE_SECONDS
from dsp.basics.stream import StreamInfo
from dsp.measures.history import SLICE_S, SLICES, SPARE_SLICES, History
from dsp.measures.percentiles import PowerHistogram
from dsp.transforms.compiled import kernel
from dsp.transforms.hops import FADED_POWER

TIME_CONSTANTS_S = AVERAGE_SECONDS["fast"], AVERAGE_SECONDS["slow"]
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


@kernel
def _swing(
    squares: Floats, decays: tuple[float, float], now: Floats, highest: Floats, fasts: Floats
) -> None:
    """`now` and `highest` are fast and slow by channel. `fasts` receives every fast level."""
    fast_decay, slow_decay = decays
    for channel in range(len(squares)):
        row, out = squares[channel], fasts[channel]
        fast, slow = now[0, channel], now[1, channel]
        top_fast, top_slow = highest[0, channel], highest[1, channel]
        for i in range(len(row)):
            fast = fast_decay * fast + (1 - fast_decay) * row[i]
            slow = slow_decay * slow + (1 - slow_decay) * row[i]
            top_fast = fast if fast > top_fast else top_fast
            top_slow = slow if slow > top_slow else top_slow
            out[i] = fast
        now[0, channel] = fast if fast > FADED_POWER else 0.0
        now[1, channel] = slow if slow > FADED_POWER else 0.0
        highest[0, channel], highest[1, channel] = top_fast, top_slow


class Needles:
    """Fast and slow time weighting (IEC 61672-1), their maxima, and the fast one's history."""

    def __init__(self, info: StreamInfo, before: Floats) -> None:
        fast, slow = (math.exp(-1 / (seconds * info.rate_hz)) for seconds in TIME_CONSTANTS_S)
        self._decays = fast, slow
        self._rate_hz, self.position = info.rate_hz, 0
        self.now = np.array([before * FAST_TROUGH, before])
        self.highest = np.zeros_like(self.now)
        self.history = History[None](_slice_s(info))
        self.spread = PowerHistogram(info.channels)  # of the fast level

    def start_row(self) -> None:
        self.highest = np.zeros_like(self.now)
        self.spread.clear()

    def add(self, squares: Floats, *, with_history: bool) -> None:
        fast, self.highest = np.empty(squares.shape), self.highest.copy()  # readings hold the old
        _swing(np.ascontiguousarray(squares), self._decays, self.now, self.highest, fast)
        self.spread.add(fast)
        if with_history:
            self._remember(fast)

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
