"""Counts the bits that the samples really use, where the file has more."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.findings.finding import Finding, Occurrence
from dsp.findings.segments import SegmentDetector
from dsp.transforms.compiled import kernel

WORD_BITS = 32
FLOAT_BITS = 24  # a floating-point file is noted if it holds integers of no more than this
# The low bits of a few values, such as a square wave's, can be 0 by chance.
MIN_VALUES = 8
MIN_ZERO_BITS = 20  # over all the distinct values: one chance in a million


@kernel
def _used_bits(samples: Floats) -> int:
    """Return the bits set in any sample as a 32-bit integer; the lowest if one is finer still."""
    used = 0
    for value in samples:
        scaled = min(abs(value), 2.0**20) * 2.0 ** (WORD_BITS - 1)
        word = int(scaled)
        used |= word | (word != scaled)
    return used


class BitDepthDetector(SegmentDetector):
    """Finds low bits that are 0 in every sample."""

    needs_full_scale = True

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self.applies &= info.bits is not None
        self._file_bits = min(WORD_BITS, info.bits or 0)
        self._most_noted = FLOAT_BITS if info.is_float else self._file_bits - 1
        self._used = [0] * info.channels
        # Each channel's first distinct magnitudes, until there are enough to be sure.
        self._values: list[set[float]] = [set() for _ in range(info.channels)]

    def _depth(self, channel: int) -> int:
        """Return the bits down to the lowest that a channel has used; 0 if it is silent."""
        used = self._used[channel]
        lowest_bit = used & -used
        return WORD_BITS + 1 - lowest_bit.bit_length() if used else 0

    def add_segments(self, segments: Floats, position: int) -> list[Occurrence]:
        for channel, values in enumerate(self._values):
            if self._depth(channel) > self._most_noted:
                continue
            row = segments[channel].reshape(-1)
            self._used[channel] |= _used_bits(row)
            if self._used[channel] and len(values) < MIN_ZERO_BITS:
                magnitudes = np.unique(abs(row))
                values.update(magnitudes[magnitudes > 0][:MIN_ZERO_BITS].tolist())
        return []

    def findings(self) -> list[Finding]:
        found = {}
        for channel, values in enumerate(self._values):
            depth = self._depth(channel)
            unused = max(1, self._file_bits - depth)
            is_sure = len(values) >= max(MIN_VALUES, MIN_ZERO_BITS / unused)
            if is_sure and 0 < depth <= self._most_noted:
                found[channel + 1] = depth
        if len(found) == self.info.channels > 1 and len(set(found.values())) == 1:
            return [self._finding(None, found[1])]
        return [self._finding(number, depth) for number, depth in found.items()]

    def _finding(self, number: int | None, depth: int) -> Finding:
        stored = f"{self.info.bits}-bit {'floating-point ' if self.info.is_float else ''}samples"
        text = (
            f"{f'Channel {number}' if number else 'The sound'} uses {depth} bits of its {stored}. "
            f"It was probably recorded or stored with {depth} bits at an earlier stage."
        )
        return Finding("bits", False, number, count=depth, text=text)
