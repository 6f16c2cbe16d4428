"""The immutable values that the worker thread publishes for the screen."""

from dataclasses import dataclass

from dsp.basics.source import SourceState
from dsp.live.findings_history import FaultExcerpt, FindingsView
from dsp.measures.frame import Frame


@dataclass(frozen=True)
class Status:
    """The state of the input and its switches, from which the screen makes badges and remarks."""

    state: SourceState
    is_held: bool  # frozen, rewound or paused
    is_silent: bool  # digital silence, for some seconds now
    tone_added: bool
    tone_playing: bool
    is_recording: bool
    filter: str | None
    events: int
    captures_full: bool
    lost_frames: int
    is_working: bool = False  # the frame lacks measures that are still being computed
    is_listening: bool = False  # the source is played through the output


@dataclass(frozen=True)
class View:
    """Everything that the screen needs to draw one update."""

    frame: Frame
    status: Status
    behind_s: float  # how far the frame lies before the newest sound
    history_s: float
    findings: FindingsView | None = None  # None while they are not sought
    excerpt: FaultExcerpt | None = None  # while the frame is held at an occurrence
    first_reachable: int = 0  # the earliest position that the user can go back to
    started: float = 0  # the Unix time of position 0
