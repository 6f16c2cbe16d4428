"""The calibration tone: added to the input or played, and checked against what is measured."""

import math
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsp.basics.errors import FftopError
from dsp.basics.settings import Settings
from dsp.basics.spec import SIGNALS, parse_spec
from dsp.basics.stream import Block
from dsp.basics.threads import BackgroundThread
from dsp.basics.units import level_db
from dsp.measures.frame import Frame
from dsp.sources.signals.generator import make_wave
from dsp.sources.signals.waves import Wave

MAX_SPANS = 1000
SEARCH_BINS = 3  # from the tone; further off, a peak is some other sound
CLOCK_ERROR_RATIO = 1000  # the clocks of an output and an input differ by less than 1 part in this
STALL_CHECK_S = 0.25


@dataclass(frozen=True)
class ToneCheck:
    """The calibration tone's expected and measured frequency and level.

    Levels are of the samples, without calibration. A signal with no one frequency, such as noise,
    has only RMS levels.
    """

    expected_hz: float | None
    expected_db: float | None
    measured_hz: float | None
    measured_db: float | None


def check_tone(text: str, frame: Frame) -> ToneCheck:
    """Compare the signal that `text` specifies, such as "sine:hz=1000", with what `frame` shows."""
    spec = parse_spec(text, SIGNALS)
    if spec.kind not in ("sine", "square"):
        expected_db = spec.values["db"] if spec.kind in ("white", "pink", "sweep") else None
        return ToneCheck(None, expected_db, None, frame.recent_levels_db(frame.channel)[0])
    hz, db = spec.values["hz"], spec.values["db"]
    if spec.kind == "square":
        db += float(20 * np.log10(4 / np.pi))  # its fundamental
    components = frame.spectrum.components(frame.channel) if frame.spectrum else []
    tolerance_hz = max(SEARCH_BINS * frame.info.rate_hz / frame.grid.size, hz / CLOCK_ERROR_RATIO)
    for component in components:
        if abs(component.frequency_hz - hz) < tolerance_hz:
            return ToneCheck(hz, db, component.frequency_hz, level_db(component.amplitude**2))
    return ToneCheck(hz, db, None, None)


@dataclass
class _Span:
    """A range of stream positions during which the tone was on.

    `stop` is infinite while it lasts.
    """

    how: str  # added or played
    start: int
    stop: float = math.inf


class CalibrationTone:
    """The calibration tone's two switches (added, played), and a record of when each was on.

    Saved files use that record to state that they hold the tone. `on_failure` is given the text of
    an error in playback, on the playing thread.
    """

    def __init__(self, settings: Settings, on_failure: Callable[[str], None]) -> None:
        self.text, self._settings, self._on_failure = settings.tone, settings, on_failure
        self._wave: Wave | None = None
        self._playing: BackgroundThread | None = None
        self._spans: deque[_Span] = deque(maxlen=MAX_SPANS)

    @property
    def is_added(self) -> bool:
        return self._wave is not None

    @property
    def is_playing(self) -> bool:
        return self._playing is not None and not self._playing.stop_requested.is_set()

    def toggle_added(self, rate_hz: float) -> None:
        self._wave = None if self._wave else make_wave([self.text], rate_hz)

    def forget_spans(self) -> None:
        """Clear the record of when the tone was on, because the stream's positions start again."""
        self._spans.clear()

    def _update_spans(self, how: str, position: int, *, is_on: bool) -> None:
        """Open or close the span of the kind `how`, if its switch has changed."""
        last = next((span for span in reversed(self._spans) if span.how == how), None)
        was_on = last is not None and last.stop == math.inf
        if is_on and not was_on:
            self._spans.append(_Span(how, position))
        elif last and was_on and not is_on:
            last.stop = position

    def add_to(self, block: Block) -> Block:
        """Return the block, with the tone added to every channel if that is on.

        Call it for each block.
        """
        self._update_spans("added", block.position, is_on=self.is_added)
        self._update_spans("played", block.position, is_on=self.is_playing)
        if self._wave is None or not len(block.samples):
            return block
        tone = self._wave(block.position, len(block.samples))
        return Block(block.samples + tone[:, None], block.position)

    def describe(self, start: int, stop: int, rate_hz: float) -> dict[str, Any]:
        """Return the metadata that says when the tone was on between two stream positions."""
        spans = [
            {
                "start_s": max(start, span.start) / rate_hz,
                "stop_s": min(stop, span.stop) / rate_hz,
                "how": span.how,
            }
            for span in self._spans
            if span.start < stop and start < span.stop
        ]
        was_played = any(span["how"] == "played" for span in spans)
        metadata: dict[str, Any] = {"tone": bool(spans), "tone_playing": was_played}
        if spans:
            metadata |= {"tone_spec": self.text, "tone_spans": spans}
        return metadata

    def toggle_playing(self) -> None:
        if self.is_playing:
            self.stop_playing(0)
            return
        thread: BackgroundThread = BackgroundThread(
            "tone", lambda: self._play(thread.stop_requested)
        )
        self._playing = thread.start()

    def _play(self, stop: threading.Event) -> None:
        from dsp.sources.devices.playback import PlaybackOutput, Player

        try:
            output = PlaybackOutput.named(self._settings.play_device, self._settings.play_channel)
            rate_hz = output.device.rate_hz
            player = Player(output, make_wave([self.text], rate_hz), rate_hz)
        except FftopError as error:
            stop.set()
            self._on_failure(error.text)
            return
        while not stop.wait(STALL_CHECK_S):
            if player.has_stalled():
                stop.set()
                self._on_failure("The output stopped taking sound, so the tone is off.")
        player.stop()

    def stop_playing(self, wait_s: float) -> None:
        if self._playing:
            self._playing.stop(wait_s)
