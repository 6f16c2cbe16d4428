"""The kinds of source (device, pipe, file...), each described by its capabilities."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Kind:
    """What one kind of source can do. Other code tests these flags, never the kind itself."""

    is_live: bool = False  # samples arrive in real time, and are lost if they are not read
    has_own_pace: bool = False  # reads block until samples arrive; else the monitor paces them
    is_endless: bool = False
    is_generated: bool = False
    is_at_a_path: bool = False  # the source's name is a file path
    is_played: bool = False  # the monitor plays through it in real time, and can pause and seek
    is_shown_whole: bool = False  # the monitor reads all of it at once
    badge: str = ""  # a label in the status line, for a source that is not a real input
    is_stand_in: bool = False  # may be shown in place of an input that was not found

    @property
    def is_stored(self) -> bool:
        return self.is_played or self.is_shown_whole


DEVICE = Kind(is_live=True, has_own_pace=True, is_endless=True)
PIPE = Kind(is_live=True, is_at_a_path=True)
FILE = Kind(is_at_a_path=True, is_played=True)
TABLE = Kind(is_at_a_path=True, is_shown_whole=True)
SIGNAL = Kind(is_endless=True, is_generated=True, badge="SIGNAL")
DEMO = Kind(is_endless=True, is_generated=True, badge="DEMO", is_stand_in=True)
ARRAY = Kind()
