"""Reading a source ahead of the analysis, so that its sound can be on its way to an output."""

from collections import deque

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.source import Source
from dsp.basics.stream import Block


class ReadAhead:
    """Reads a source, and keeps the blocks that `fill` has read early until `read` takes them."""

    def __init__(self, source: Source) -> None:
        self._source, self.info = source, source.info
        self._blocks: deque[Block] = deque()  # consecutive
        self._after_gap: Block | None = None  # nothing more is read until this is taken
        self._has_source_ended = False
        self._position = source.position

    @property
    def position(self) -> int:
        """The end of what `read` has returned."""
        return self._position if self._blocks or self._after_gap else self._source.position

    @property
    def end(self) -> int:
        """The end of the consecutive sound that is waiting."""
        return self._blocks[-1].end if self._blocks else self.position

    @property
    def is_cut_off(self) -> bool:
        """Whether a gap or the source's end follows the sound that is waiting."""
        return self._has_source_ended or self._after_gap is not None

    def fill(self, stop: int) -> None:
        """Read on to the position `stop`, as far as the source has sound ready without a gap."""
        self._position = self.position
        while not self.is_cut_off and self.end < stop:
            end = self.end
            block = self._source.read(min(stop - end, self.info.block_frames), 0)
            if block is None:
                self._has_source_ended = True
            elif block.position > end:
                self._after_gap = block
            elif len(block.samples):
                self._blocks.append(block)
            else:
                return

    def waiting_from(self, start: int) -> list[Floats]:
        """Return the waiting samples from the position `start` on, each frames by channels."""
        later = (block for block in self._blocks if block.end > start)
        return [block.samples[max(0, start - block.position) :] for block in later]

    def read(self, frames: int) -> Block | None:
        """Return up to `frames` without waiting, as `Source.read` does."""
        if not self._blocks and self._after_gap:
            self._blocks.append(self._after_gap)
            self._after_gap = None
        if not self._blocks:
            return None if self._has_source_ended else self._source.read(frames, 0)
        parts = [self._blocks.popleft()]
        while self._blocks and parts[-1].end - parts[0].position < frames:
            parts.append(self._blocks.popleft())
        block = parts[0]
        if len(parts) > 1:
            block = Block(np.vstack([part.samples for part in parts]), block.position)
        if len(block.samples) > frames:
            self._blocks.appendleft(Block(block.samples[frames:], block.position + frames))
            block = Block(block.samples[:frames], block.position)
        self._position = block.end
        return block

    def seek(self, position: int) -> None:
        self._blocks.clear()
        self._after_gap, self._has_source_ended = None, False
        self._source.seek(position)
