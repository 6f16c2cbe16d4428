"""The kinds of source (device, pipe, file...), each described by its capabilities."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SourceKind:
    """What one kind of source can do. Other code tests these flags, never the kind itself."""

    is_live: bool = False  # samples arrive in real time, and are lost if they are not read
    is_self_paced: bool = False  # reads block until samples arrive; else the monitor paces them
    is_endless: bool = False
    may_pause: bool = False  # a lost input is no fault of a device, so every command waits for it
    is_generated: bool = False
    has_path: bool = False  # the source's name is a file path
    is_played: bool = False  # the monitor plays through it in real time, and can pause and seek
    is_shown_whole: bool = False  # the monitor reads all of it at once
    badge: str = ""  # a label in the status line, for a source that is not a real input
    is_fallback: bool = False  # may be shown in place of an input that was not found

    @property
    def is_stored(self) -> bool:
        return self.is_played or self.is_shown_whole


DEVICE = SourceKind(is_live=True, is_self_paced=True, is_endless=True)
APPLICATION = SourceKind(is_live=True, is_self_paced=True, is_endless=True, may_pause=True)
PIPE = SourceKind(is_live=True, has_path=True)
FILE = SourceKind(has_path=True, is_played=True)
LIVE_STREAM = SourceKind(is_live=True, is_self_paced=True, is_endless=True)
REMOTE_FILE = SourceKind()
TABLE = SourceKind(has_path=True, is_shown_whole=True)
SIGNAL = SourceKind(is_endless=True, is_generated=True, badge="SIGNAL")
DEMO = SourceKind(is_endless=True, is_generated=True, badge="DEMO", is_fallback=True)
ARRAY = SourceKind()
