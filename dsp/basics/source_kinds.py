"""The kinds of source (device, pipe, file...), each described by its capabilities."""

from dataclasses import dataclass

from dsp.basics.errors import InputError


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
    can_listen: bool = False  # may be played through an output: it cannot be a microphone nearby
    is_downloaded: bool = False  # read once: it can pause, but can seek only in the history
    is_anonymous: bool = False  # a caller's samples, to which no stored calibration belongs

    @property
    def is_stored(self) -> bool:
        return self.is_played or self.is_shown_whole


def check_can_listen(kind: SourceKind) -> None:
    """Raise an InputError that says why, if this kind of source may not be played."""
    if kind.can_listen:
        return
    if not kind.is_live:
        cause = "cannot listen to a table, which is shown whole and not played"
    elif kind.has_path:
        cause = "cannot listen to a pipe: it may carry a microphone, which would howl"
    else:
        cause = "cannot listen to a device: a microphone would howl, and an output would echo"
    raise InputError(cause, "Open a sound file or a stream.")


DEVICE = SourceKind(is_live=True, is_self_paced=True, is_endless=True)
APPLICATION = SourceKind(is_live=True, is_self_paced=True, is_endless=True, may_pause=True)
PIPE = SourceKind(is_live=True, has_path=True)
FILE = SourceKind(has_path=True, is_played=True, can_listen=True)
LIVE_STREAM = SourceKind(is_live=True, is_self_paced=True, is_endless=True, can_listen=True)
REMOTE_FILE = SourceKind(can_listen=True, is_downloaded=True)
TABLE = SourceKind(has_path=True, is_shown_whole=True)
SIGNAL = SourceKind(is_endless=True, is_generated=True, badge="SIGNAL", can_listen=True)
DEMO = SourceKind(
    is_endless=True, is_generated=True, badge="DEMO", is_fallback=True, can_listen=True
)
ARRAY = SourceKind(is_anonymous=True)
