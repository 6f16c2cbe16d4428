"""The commands that the interface sends to the worker thread, with `Monitor.submit`.

A command that changes a setting states a step ("the next window") and not a value. The worker
applies the step to its own settings, which quick keys may have moved past those on screen.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from dsp.basics.messages import Message
from dsp.basics.settings import AVERAGE_SECONDS, BANDS, SIZES, WEIGHTINGS, WINDOWS
from dsp.basics.source import Source
from dsp.basics.stream import Block
from dsp.equalization.filters import FilterSet
from dsp.live.choices import next_choice, step_choice
from dsp.live.session import Session
from dsp.measures.base import MeasureType
from dsp.measures.findings import FindingsMeter
from dsp.measures.frame import Frame
from dsp.responses.result import Response

SETTING_CHOICES: dict[str, tuple[Any, ...]] = {
    "window": WINDOWS,
    "average": tuple(AVERAGE_SECONDS),
    "max_hold": (False, True),
    "multi_resolution": (False, True),
    "bands": BANDS,
    "weighting": WEIGHTINGS,
}
FILTER_KINDS = ("notch", "lowpass", "highpass", None)
# A filter's limits, as fractions of the Nyquist frequency.
MIN_FILTER_FREQUENCY = 1 / 2400  # 10 Hz at a rate of 48 kHz
MAX_FILTER_FREQUENCY = 0.98
MIN_NOTCH_WIDTH = 1 / 1200  # a narrower notch takes seconds to settle, too long for a live screen


class Command(ABC):
    """A request to the worker. An FftopError that it raises is shown to the user."""

    @abstractmethod
    def apply(self, session: Session) -> None:
        """Carry out the request. Called on the worker thread."""


class SaveCommand(Command):
    """A command that writes files, and that fftop therefore waits for before it exits."""

    label: ClassVar[str]  # what it saves, for the message shown during that wait


def _change_settings(session: Session, **changes: Any) -> None:
    settings = replace(session.setup.settings, **changes)
    session.timeline.configure(replace(session.setup, settings=settings))


@dataclass(frozen=True)
class ShowMessage(Command):
    """Show a message, in order with those of the commands before and after."""

    message: Message

    def apply(self, session: Session) -> None:
        session.notify(self.message)


@dataclass(frozen=True)
class SetMeasures(Command):
    """Run these measures, and stop the others."""

    measures: frozenset[MeasureType]

    def apply(self, session: Session) -> None:
        session.set_measures(self.measures)


@dataclass(frozen=True)
class StartFindings(Command):
    """Run the measure `findings` beside the others, beginning with the sound in the history."""

    def apply(self, session: Session) -> None:
        session.set_measures(session.setup.measures | {FindingsMeter})


@dataclass(frozen=True)
class ResizeWindow(Command):
    """Double the window size (`step` 1) or halve it (-1)."""

    step: int

    def apply(self, session: Session) -> None:
        _change_settings(session, size=step_choice(SIZES, session.setup.settings.size, self.step))


@dataclass(frozen=True)
class CycleSetting(Command):
    """Give a setting its next value in SETTING_CHOICES."""

    name: str

    def apply(self, session: Session) -> None:
        value = next_choice(SETTING_CHOICES[self.name], getattr(session.setup.settings, self.name))
        _change_settings(session, **{self.name: value})


@dataclass(frozen=True)
class SetSettings(Command):
    """Give several settings, by name, these values at once, as a preset does."""

    values: Mapping[str, Any]

    def apply(self, session: Session) -> None:
        _change_settings(session, **self.values)


@dataclass(frozen=True)
class NextChannel(Command):
    """Show the next channel, and after the last the first."""

    def apply(self, session: Session) -> None:
        channel = session.setup.settings.channel % session.source.info.channels + 1
        _change_settings(session, channel=channel)


@dataclass(frozen=True)
class CycleFilter(Command):
    """Switch to the next of FILTER_KINDS. The first is put at `hz`, and the others stay there."""

    hz: float

    def apply(self, session: Session) -> None:
        nyquist_hz = session.source.info.rate_hz / 2
        hz = min(max(self.hz, MIN_FILTER_FREQUENCY * nyquist_hz), MAX_FILTER_FREQUENCY * nyquist_hz)
        old_kind, _, old_arguments = (session.setup.filter or "").partition(":")
        kind = next_choice(FILTER_KINDS, old_kind or None)
        frequency = old_arguments.split(",")[0] or f"hz={hz:.6g}"
        spec = f"{kind}:{frequency}" if kind else None
        if kind == "notch":
            width_hz = max(hz / 10, MIN_NOTCH_WIDTH * nyquist_hz)
            spec = f"{spec},width={min(width_hz, hz, nyquist_hz - hz):.2g}"
        session.timeline.configure(replace(session.setup, filter=spec))


@dataclass(frozen=True)
class Reset(Command):
    """Restart the holds, the clip indicator and the measures."""

    def apply(self, session: Session) -> None:
        session.reset()


@dataclass(frozen=True)
class ToggleHold(Command):
    """Pause a file, or freeze a live input at the frame `shown`; or else go on again."""

    shown: Frame

    def apply(self, session: Session) -> None:
        session.toggle_held(self.shown)


@dataclass(frozen=True)
class Seek(Command):
    """Move back (`direction` -1) or forward (1) by a second, or if `fine` by half a window."""

    direction: int
    fine: bool = False

    def apply(self, session: Session) -> None:
        session.step(self.direction, fine=self.fine)


@dataclass(frozen=True)
class GoToOccurrence(Command):
    """Hold at the previous (`direction` -1) or next (1) glitch, dropout or stretch of clipping."""

    direction: int

    def apply(self, session: Session) -> None:
        session.go_to_occurrence(self.direction)


@dataclass(frozen=True)
class SwitchSource(Command):
    """Analyse another open source, and close the present one."""

    source: Source

    def apply(self, session: Session) -> None:
        session.switch_source(self.source)


@dataclass(frozen=True)
class TapInput(Command):
    """Pass each block of the input to `on_block` too, as a sweep needs. None ends that."""

    on_block: Callable[[Block], object] | None

    def apply(self, session: Session) -> None:
        session.tap_input(self.on_block)


@dataclass(frozen=True)
class ToggleAddedTone(Command):
    """Start or stop adding the calibration tone to the input's samples."""

    def apply(self, session: Session) -> None:
        session.toggle_tone()


@dataclass(frozen=True)
class TogglePlayedTone(Command):
    """Start or stop playing the calibration tone through the output."""

    def apply(self, session: Session) -> None:
        session.tone.toggle_playing()


@dataclass(frozen=True)
class ToggleListening(Command):
    """Start or stop playing the source through the output."""

    def apply(self, session: Session) -> None:
        session.toggle_listening()


@dataclass(frozen=True)
class SaveSnapshot(SaveCommand):
    """Save the spectrum of the frame `shown` as CSV, with more metadata such as its markers."""

    label = "snapshot"
    shown: Frame
    extra_metadata: Mapping[str, Any]

    def apply(self, session: Session) -> None:
        session.save_snapshot(self.shown, self.extra_metadata)


@dataclass(frozen=True)
class SaveImage(SaveCommand):
    """Save the PNG that `draw` returns. It is called on the saver's thread, and may be slow."""

    label = "image"
    draw: Callable[[], bytes]

    def apply(self, session: Session) -> None:
        session.saves.save_image(self.draw)


@dataclass(frozen=True)
class SaveResponse(SaveCommand):
    """Save a measured response as JSON, FRD and an impulse response in WAV."""

    label = "response"
    response: Response

    def apply(self, session: Session) -> None:
        session.saves.save_response(self.response)


@dataclass(frozen=True)
class SavePositions(SaveCommand):
    """Save each position's response as FRD, and any filters for them in every format.

    `on_saved` is given the files' paths, on the saver's thread, in place of the usual message.
    """

    label = "positions"
    responses: Sequence[Response]
    filter_set: FilterSet | None = None
    on_saved: Callable[[list[Path]], object] | None = None

    def apply(self, session: Session) -> None:
        session.saves.save_positions(self.responses, self.filter_set, self.on_saved)


@dataclass(frozen=True)
class SaveHistory(SaveCommand):
    """Save the sound in the history as WAV."""

    label = "history"

    def apply(self, session: Session) -> None:
        session.save_history()


@dataclass(frozen=True)
class ToggleRecording(SaveCommand):
    """Start or stop recording a spectrum every --every seconds."""

    label = "recording"

    def apply(self, session: Session) -> None:
        session.toggle_recording()
