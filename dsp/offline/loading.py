"""Reading a span of a source into memory, for work that cannot go block by block."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.wording import with_flags
from dsp.offline.span import span_blocks
from dsp.sources.base import Source

MAX_FRAMES = 2**27  # 46 minutes at 48 kHz, which is 1 GB a channel


def read_channels(
    source: Source, channels: list[int], start_s: float = 0, seconds: float | None = None
) -> Floats:
    """Return a span's samples as frames by `channels`, which count from 1.

    Raises InputError if the span has a gap, or is longer than MAX_FRAMES.
    """
    info, end, frames = source.info, 0, 0
    if max(channels) > info.channels:
        raise InputError(f"{info.name} has no channel {max(channels)}", f"It has {info.channels}.")
    parts: list[Floats] = []
    for block in span_blocks(source, start_s, seconds):
        if not len(block.samples):
            continue
        if parts and block.position != end:
            raise InputError(
                f"{info.name} has a gap at {end / info.rate_hz:g} s",
                with_flags("Choose a stretch without one, by --start and --seconds."),
            )
        parts.append(block.samples[:, [channel - 1 for channel in channels]])
        end, frames = block.end, frames + len(block.samples)
        if frames > MAX_FRAMES:
            raise InputError(
                f"{info.name} is too long to hold at once",
                with_flags("Choose the stretch that matters, by --start and --seconds."),
            )
    return np.concatenate(parts)
