"""`dsp.Sound`: samples in memory with all that their source knew, and a source that replays one."""

import bisect
import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics import source_kinds
from dsp.basics.arrays import Floats, frames_by_channels
from dsp.basics.errors import InputError
from dsp.basics.messages import python_texts_of
from dsp.basics.settings import RATE, checked_argument
from dsp.basics.source import Source
from dsp.basics.stream import MAX_CHANNELS, Block, StreamInfo
from dsp.offline.integer_samples import UNSCALED, warn_if_unscaled

MAX_NAMES_SHOWN = 8  # in a repr


class SoundGap(NamedTuple):
    """Frames that are missing from a sound, just before the row `row` of its samples."""

    row: int
    lost_frames: int


def checked_samples(samples: ArrayLike) -> np.ndarray:
    """Return a caller's samples as frames by channels, without copying if possible."""
    array = frames_by_channels(samples, "real numbers as `samples`")
    if array.shape[1] > MAX_CHANNELS:
        raise InputError(
            f"samples has {array.shape[1]} channels, and fftop takes {MAX_CHANNELS}",
            "Give frames by channels: transpose channels by frames with `samples.T`.",
        )
    return array


class Sound:
    """Samples in memory, with their sample rate and whatever else their source stated.

    `read`, `record`, `generate` and `stimulus` return one, and `analyze`, `check` and `response`
    take one. `numpy.asarray(sound)` gives its samples.

    Parameters
    ----------
    samples : array_like, shape (frames,) or (frames, channels)
        The signal. Full scale is 1, whatever the type, so scale integer samples first.
    rate : float
        The sample rate, in Hz.
    source : str, default "samples"
        The name that reports give as their source.

    Attributes
    ----------
    samples : ndarray of float64, shape (frames, channels)
        Sound has its full scale at 1. A table's values are as written, in `units`.
    rate_hz, frames, channels, duration_s, source
        The sample rate, the shape of `samples`, their length in seconds, and the source's name.
    names : tuple of str
        Each channel's column name or speaker, or else its number from 1.
    units : tuple of str
        Each channel's unit: "FS" (full scale) for sound, and for a table such as "V", or "".
    unit : str or None
        The unit of all channels, or None if they differ.
    gaps : tuple of (row, lost_frames)
        Where frames are missing. Nothing stands in for them in `samples`.
    start_s, times_s
        The time of the first frame, and an array of that of each, in seconds into the source.
    bits, clip_level, speakers
        The size of a stored sample, the magnitude at which one clips, and the channels' speakers.
        `bits` and `speakers` are None unless the source states them.
    warnings, messages
        What the reader had to say, as texts and as messages with codes. Reports repeat them.

    Examples
    --------
    >>> import numpy as np
    >>> import dsp
    >>> sound = dsp.Sound(np.zeros((24000, 2)), 48000)
    >>> sound.duration_s, sound.names, sound.unit
    (0.5, ('1', '2'), 'FS')
    """

    def __init__(self, samples: ArrayLike, rate: float, *, source: str = "samples") -> None:
        self._samples: Floats = np.asarray(checked_samples(samples), dtype=np.float64)
        rate_hz = checked_argument("rate", rate, RATE)
        self.info = StreamInfo(source, source_kinds.ARRAY, rate_hz, self.channels, self.frames)
        self.messages = warn_if_unscaled("samples", samples)
        self.start_s = 0.0
        # The first row and the position of each block. Sums depend in their last digits on where
        # blocks end, so a sound is replayed in the blocks that it was read in.
        self._block_rows, self._block_positions = [0], [0]
        self._source_has_gaps = False

    @classmethod
    def _from_blocks(cls, source: Source, blocks: list[Block], start_s: float) -> Self:
        """Join the blocks, none empty, that were read from `source` from `start_s` on."""
        sound = cls(np.concatenate([block.samples for block in blocks]), source.info.rate_hz)
        sound.info, sound.messages, sound.start_s = source.info, list(source.messages), start_s
        sound._block_rows = np.cumsum([0, *(len(block.samples) for block in blocks[:-1])]).tolist()
        sound._block_positions = [block.position for block in blocks]
        sound._source_has_gaps = source.has_gaps
        return sound

    def with_samples(self, samples: ArrayLike) -> Self:
        """Return a sound with other samples of the same shape, and the same units, names and gaps.

        >>> import dsp
        >>> tone = dsp.generate("sine:db=-20", seconds=1)
        >>> round(dsp.analyze(tone.with_samples(tone.samples / 10)).channels[0].rms_db, 1)
        -40.0
        """
        array = np.asarray(checked_samples(samples), dtype=np.float64)
        if array.shape != self._samples.shape:
            raise InputError(
                f"samples has the shape {array.shape}, and the sound {self._samples.shape}",
                "Make a new one with dsp.Sound(samples, rate).",
            )
        sound = copy.copy(self)
        still_true = [message for message in self.messages if message.code != UNSCALED]
        sound._samples, sound.messages = array, still_true + warn_if_unscaled("samples", samples)
        sound.info = replace(self.info, bits=None, is_float=False)  # they were never stored
        return sound

    @property
    def samples(self) -> Floats:
        return self._samples

    @property
    def rate_hz(self) -> float:
        return self.info.rate_hz

    @property
    def frames(self) -> int:
        return len(self._samples)

    @property
    def channels(self) -> int:
        return int(self._samples.shape[1])

    @property
    def duration_s(self) -> float:
        return self.frames / self.rate_hz

    @property
    def source(self) -> str:
        return self.info.name

    @property
    def names(self) -> tuple[str, ...]:
        stated = self.info.names or self.info.speakers or ("",) * self.channels
        return tuple(name or str(number) for number, name in enumerate(stated, 1))

    @property
    def units(self) -> tuple[str, ...]:
        return self.info.units or ("FS",) * self.channels

    @property
    def unit(self) -> str | None:
        return self.units[0] if len(set(self.units)) == 1 else None

    @property
    def bits(self) -> int | None:
        return self.info.bits

    @property
    def clip_level(self) -> float:
        return self.info.clip_level

    @property
    def speakers(self) -> tuple[str, ...] | None:
        return self.info.speakers

    @property
    def warnings(self) -> list[str]:
        return python_texts_of(self.messages)

    @property
    def gaps(self) -> tuple[SoundGap, ...]:
        lost = np.diff(self._block_positions) - np.diff(self._block_rows)
        later_rows = self._block_rows[1:]
        return tuple(SoundGap(later_rows[i], int(lost[i])) for i in np.flatnonzero(lost))

    @property
    def times_s(self) -> Floats:
        lengths = np.diff([*self._block_rows, self.frames])
        skipped = np.repeat(np.subtract(self._block_positions, self._block_rows), lengths)
        return np.asarray((np.arange(self.frames) + skipped) / self.rate_hz)

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._samples, dtype) if copy else np.asarray(self._samples, dtype)

    def __repr__(self) -> str:
        pairs = zip(self.names, self.units, strict=True)
        labels = [f"{name} ({unit})" if unit else name for name, unit in pairs]
        if len(labels) > MAX_NAMES_SHOWN:
            labels[MAX_NAMES_SHOWN:] = [f"and {len(labels) - MAX_NAMES_SHOWN} more"]
        length = f"{self.frames} frames at {self.rate_hz:.7g} Hz, {self.duration_s:.6g} s"
        lines = [f"<Sound {self.source!r}: {length}", f"channels: {', '.join(labels)}"]
        if gaps := self.gaps:
            lost_frames = sum(gap.lost_frames for gap in gaps)
            lines.append(f"gaps: {len(gaps)}, of {lost_frames} frames in all")
        if self.messages:
            lines.append(f"warnings: {len(self.messages)}, the first: {self.warnings[0]}")
        return "\n  ".join(lines) + ">"


class SoundSource(Source):
    """Delivers a Sound as its source did: the same blocks and positions, and its messages."""

    def __init__(self, sound: Sound) -> None:
        super().__init__(sound.info)
        self.messages, self.has_gaps = list(sound.messages), sound._source_has_gaps
        self._samples, self._positions = sound.samples, sound._block_positions
        self._rows, self._row = [*sound._block_rows, sound.frames], 0

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        if self._row == len(self._samples):
            return None
        index = bisect.bisect_right(self._rows, self._row) - 1
        self.position = self._positions[index] + self._row - self._rows[index]
        first, self._row = self._row, min(self._row + frames, self._rows[index + 1])
        return self._next_block(self._samples[first : self._row])
