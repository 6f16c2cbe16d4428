"""What the worker hands to the screen."""

from dataclasses import dataclass

from dsp.measures.frame import Frame
from dsp.sources.base import State


@dataclass(frozen=True)
class Status:
    """All that makes the frame other than the plain live input."""

    state: State
    is_held: bool  # frozen, rewound or paused
    is_silent: bool  # digital silence, for some seconds now
    tone_added: bool
    tone_playing: bool
    is_recording: bool
    filter: str | None
    events: int
    captures_full: bool
    lost_frames: int
    is_working: bool = False  # on measures that the frame still lacks


@dataclass(frozen=True)
class View:
    frame: Frame
    status: Status
    behind_s: float  # how far the frame lies before the newest sound
    history_s: float
