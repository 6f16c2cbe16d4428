"""Detects a DC offset, and tells it from the mean that low tones and rumble leave by chance."""

import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.formatting import fixed
from dsp.basics.stream import StreamInfo
from dsp.findings.finding import Finding, Occurrence
from dsp.findings.segments import SegmentDetector
from dsp.transforms.compiled import summing_kernel
from dsp.transforms.windows import window_samples

FAULT_DB = -40  # 1% of full scale
NOTE_DB = -60  # nearly every converter has a smaller offset
MAX_MEAN_DIFFERENCE = 0.01  # as a share, between the plain and the windowed mean, besides chance
BATCHES = 64  # when there are this many, neighbours are merged
MIN_BATCHES = 3
# The mean must be this many standard errors, and more from few batches, as in Student's test.
MIN_ERRORS, FEW_BATCHES_ERRORS = 3, 30


@summing_kernel
def _sum_segments(samples: Floats, window: Floats, weighted: Floats) -> float:
    """Write each segment's windowed sum to `weighted`, and return the plain sum of all."""
    size = len(window)
    total = 0.0
    for number in range(len(weighted)):
        segment = samples[number * size : (number + 1) * size]
        plain = windowed = 0.0
        for i in range(size):
            plain += segment[i]
            windowed += segment[i] * window[i]
        weighted[number] = windowed
        total += plain
    return total


class OffsetDetector(SegmentDetector):
    """Reports each channel's mean where it is steady, by the method of batch means."""

    needs_full_scale = True

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self._window = window_samples("hann", self.size) * 2 / self.size
        self._sums = np.zeros(info.channels)
        self._batches = np.zeros((BATCHES, info.channels))  # sums of the segments' means
        self._batch_segments = 1
        self._segments = 0

    def add_segments(self, segments: Floats, position: int) -> list[Occurrence]:
        channels, count, size = segments.shape
        if size < self.size:
            self._sums += segments.sum(axis=(1, 2))
            return []
        means = np.empty((channels, count))
        for channel in range(channels):
            row = segments[channel].reshape(-1)
            self._sums[channel] += _sum_segments(row, self._window, means[channel])
        for mean in means.T:
            self._batches[self._segments // self._batch_segments] += mean
            self._segments += 1
            if self._segments == BATCHES * self._batch_segments:
                self._batches[: BATCHES // 2] = self._batches[::2] + self._batches[1::2]
                self._batches[BATCHES // 2 :] = 0
                self._batch_segments *= 2
        return []

    def findings(self) -> list[Finding]:
        count = self._segments // self._batch_segments
        if count < MIN_BATCHES:
            return []
        batches = self._batches[:count] / self._batch_segments
        errors = batches.std(axis=0, ddof=1) / math.sqrt(count)
        windowed, means = batches.mean(axis=0), self._sums / self.frames
        is_steady = abs(windowed) > (MIN_ERRORS + FEW_BATCHES_ERRORS / count) * errors
        # Where the two differ, the plain mean holds part of a low tone's cycle.
        agrees = abs(means - windowed) < MAX_MEAN_DIFFERENCE * abs(windowed) + MIN_ERRORS * errors
        offsets = np.where(agrees, means, windowed)
        is_large = np.minimum(abs(means), abs(offsets)) > 10 ** (NOTE_DB / 20)
        return [
            _finding(channel + 1, float(offsets[channel]))
            for channel in np.flatnonzero(is_steady & is_large).tolist()
        ]


def _finding(number: int, offset: float) -> Finding:
    level_db = 20 * math.log10(abs(offset))
    is_fault = level_db > FAULT_DB
    text = (
        f"Channel {number} has a DC offset of {100 * offset:+.2f}% of full scale "
        f"({fixed(level_db, 1)} dBFS), probably from the input's converter or preamplifier. "
    )
    text += "A high-pass filter removes it." if is_fault else "It is too small to do harm."
    return Finding("offset", is_fault, number, level_db=level_db, text=text)
