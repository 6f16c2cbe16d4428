"""Reads the parts of a concatenated file one after another, as one stream."""

import bisect
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

from dsp.basics.errors import InputError
from dsp.basics.source import Source
from dsp.basics.stream import Block, StreamInfo
from dsp.basics.units import si

Opener = Callable[[], Source]


def _describe_format(info: StreamInfo) -> str:
    return f"{si(info.rate_hz, 'Hz', 7)} in {info.channels} channels"


def _part_info(opener: Opener) -> StreamInfo | None:
    """Open a part to get its format; None if it cannot be read or has no known length."""
    try:
        with opener() as source:
            return source.info if source.info.frames is not None else None
    except InputError:
        return None


def _why_left_out(first: StreamInfo, rest: Sequence[StreamInfo | None], kept_s: float) -> str:
    """Explain why the parts in `rest`, which follow `kept_s` seconds of sound, are not read."""
    seconds = sum((info.frames or 0) / info.rate_hz for info in rest if info)
    amount = f"{seconds:.1f} s" if all(rest) else f"{len(rest)} joined parts"
    change = (
        f"goes from {_describe_format(first)} to {_describe_format(rest[0])}"
        if rest[0]
        else "cannot be read on"
    )
    return (
        f"after {kept_s:.1f} s the file {change}, so the last {amount} are left out; "
        "`ffmpeg -i FILE whole.wav` converts all of it"
    )


class JoinedSource(Source):
    """Several parts read in turn. It ends, with a warning, where the rate or channels change."""

    seekable = True

    def __init__(self, openers: Sequence[Opener]) -> None:
        self._openers, self._index, self._part = openers, 0, openers[0]()
        first = self._part.info
        infos = [first, *map(_part_info, openers[1:])]
        alike = itertools.takewhile(
            lambda info: info and _describe_format(info) == _describe_format(first), infos
        )
        self._starts = [0, *itertools.accumulate(info.frames or 0 for info in alike if info)]
        count, frames = len(self._starts) - 1, self._starts.pop()
        super().__init__(replace(first, frames=frames))
        self.format, self.subtype = self._part.format, self._part.subtype
        if count < len(infos):
            self.leave_out(_why_left_out(first, infos[count:], frames / first.rate_hz))

    def _open(self, index: int) -> None:
        self._part.close()
        self._index, self._part = index, self._openers[index]()

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        while (block := self._part.read(frames, wait_s)) is None:
            for message in self._part.messages:
                self.add_message(message)
            if self._index + 1 == len(self._starts):
                return None
            self._open(self._index + 1)
        return self._next_block(block.samples)

    def seek(self, position: int) -> None:
        self._open(bisect.bisect_right(self._starts, position) - 1)
        self._part.seek(position - self._starts[self._index])
        self.position = position

    def close(self) -> None:
        self._part.close()
