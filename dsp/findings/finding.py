"""The results of checking sound: findings, and the single occurrences that they count."""

from dataclasses import dataclass

MAX_TIMES = 1000  # listed in one finding; its count goes on beyond that


@dataclass(frozen=True)
class Finding:
    """All that was found of one kind on one channel. The fields are the keys of its JSON."""

    kind: str
    is_fault: bool  # if not, it is a note
    channel: int | None  # from 1; None where it is of a pair or of all channels
    count: int | None = None
    times_s: tuple[float, ...] = ()  # since the start of the source
    frequency_hz: float | None = None
    level_db: float | None = None  # dBFS
    text: str = ""  # what was found, where and when, and its likely cause


@dataclass(frozen=True)
class Occurrence:
    """One glitch, dropout or stretch of clipping."""

    kind: str
    channel: int  # from 1
    position: int  # of its first frame in the stream
    frames: int = 1
