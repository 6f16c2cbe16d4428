"""The base class of detectors that judge a stream in segments of a fixed length."""

from abc import abstractmethod

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.basics.units import next_power_of_two
from dsp.findings.detector import Detector
from dsp.findings.finding import Occurrence

MIN_RATE_HZ = 200  # a slower stream is a sensor's, whatever file it comes in
SEGMENT_S = 0.08  # rounded up to a power of two of frames: 4096 at 44.1 and 48 kHz
SEGMENT_FRAMES = (64, 16384)  # the least and the most
ALL_PICKED = 64  # of the first segments, so that a short file is analysed whole
PICK_STRIDE = 17  # of the later segments; a prime, which does not keep step with a beat


class SegmentDetector(Detector):
    """Regroups blocks into segments, so that results cannot depend on the blocks' lengths.

    Segments are counted from the first frame, and anew after lost frames. A stream that is not
    sound gives none.
    """

    needs_full_scale = False  # its thresholds are in dBFS, which a table does not have

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        least, most = SEGMENT_FRAMES
        self.size = min(most, max(least, next_power_of_two(SEGMENT_S * info.rate_hz)))
        self.frames = 0  # in the segments so far
        self.is_finished = False
        has_scale = info.units is None or not self.needs_full_scale
        self.applies = info.is_sound and info.rate_hz >= MIN_RATE_HZ and has_scale
        self._partial = np.zeros((info.channels, self.size if self.applies else 0))
        self._filled = 0
        self._end = 0

    @abstractmethod
    def add_segments(self, segments: Floats, position: int) -> list[Occurrence]:
        """Take consecutive segments, with shape (channels, segments, frames).

        They have `size` frames, but for a single shorter one before a gap or the end.
        """

    def add(self, samples: Floats, position: int) -> list[Occurrence]:
        if not self.applies or not samples.shape[1]:
            return []
        found = self._flush() if position != self._end else []
        self._end = position
        if self._filled:
            missing = self.size - self._filled
            self._store(samples[:, :missing])
            samples = samples[:, missing:]
            if self._filled == self.size:
                found += self._flush()
        whole = samples.shape[1] // self.size * self.size
        if whole:
            body = samples[:, :whole]
            if body.strides[1] != body.itemsize:
                body = np.ascontiguousarray(body)
            found += self.add_segments(body.reshape(len(body), -1, self.size), self._end)
            self.frames += whole
            self._end += whole
        self._store(samples[:, whole:])
        return found

    def finish(self) -> list[Occurrence]:
        self.is_finished = True
        return self._flush()

    def picked(self, count: int) -> list[tuple[int, int]]:
        """Choose which of the next `count` segments get a spectrum.

        Returns the index of each, and the number of segments that it stands for.
        """
        first = self.frames // self.size
        return [
            (number - first, 1 if number < ALL_PICKED else PICK_STRIDE)
            for number in range(first, first + count)
            if number < ALL_PICKED or number % PICK_STRIDE == 0
        ]

    def _store(self, samples: Floats) -> None:
        count = samples.shape[1]
        self._partial[:, self._filled : self._filled + count] = samples
        self._filled += count
        self._end += count

    def _flush(self) -> list[Occurrence]:
        count, self._filled = self._filled, 0
        if not count:
            return []
        found = self.add_segments(self._partial[:, None, :count], self._end - count)
        self.frames += count
        return found
