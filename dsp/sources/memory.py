"""A source for samples that are already in memory, such as a caller's array or a table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.basics.source import Source
from dsp.basics.stream import Block, StreamInfo


class ArraySource(Source):
    """Reads from an array of frames by channels, converting each block to float64."""

    seekable = seeks_exactly = True

    def __init__(self, info: StreamInfo, samples: NDArray[Any]) -> None:
        super().__init__(info)
        self._samples = samples

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        part = self._samples[self.position : self.position + frames]
        return self._next_block(np.asarray(part, dtype=np.float64)) if len(part) else None

    def seek(self, position: int) -> None:
        self.position = position
