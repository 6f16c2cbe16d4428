"""The calibration tone: added to the input or played, and checked against what is measured."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.errors import FftopError
from dsp.frame import Frame
from dsp.sources.signals.generator import make_wave
from dsp.sources.signals.waves import Wave
from dsp.spec import SIGNALS, parse_spec
from dsp.stream import Block
from dsp.units import level_db

SEARCH_BINS = 3  # from the tone; further off, a peak is some other sound


@dataclass(frozen=True)
class ToneCheck:
    """Levels are as sampled. Without a frequency, as for noise, they are RMS."""

    expected_hz: float | None
    expected_db: float | None
    measured_hz: float | None
    measured_db: float | None


def check_tone(text: str, frame: Frame) -> ToneCheck:
    spec = parse_spec(text, SIGNALS)
    if spec.kind not in ("sine", "square"):
        expected_db = spec.values["db"] if spec.kind in ("white", "pink", "sweep") else None
        return ToneCheck(None, expected_db, None, frame.recent_levels_db(frame.channel)[0])
    hz, db = spec.values["hz"], spec.values["db"]
    if spec.kind == "square":
        db += float(20 * np.log10(4 / np.pi))  # its fundamental
    components = frame.spectrum.components(frame.channel) if frame.spectrum else []
    reach_hz = max(SEARCH_BINS * frame.info.rate_hz / frame.grid.size, hz / 1000)
    if found := next((c for c in components if abs(c.frequency_hz - hz) < reach_hz), None):
        return ToneCheck(hz, db, found.frequency_hz, level_db(found.amplitude**2))
    return ToneCheck(hz, db, None, None)


class Tone:
    def __init__(self, text: str, failed: Callable[[str], None]) -> None:
        self.text, self._failed = text, failed
        self._wave: Wave | None = None
        self._playing: tuple[threading.Event, threading.Thread] | None = None

    @property
    def is_added(self) -> bool:
        return self._wave is not None

    @property
    def is_playing(self) -> bool:
        return self._playing is not None and not self._playing[0].is_set()

    def toggle_added(self, rate_hz: float) -> None:
        self._wave = None if self._wave else make_wave([self.text], rate_hz)

    def add_to(self, block: Block) -> Block:
        if self._wave is None or not len(block.samples):
            return block
        return Block(
            block.samples + self._wave(block.position, len(block.samples))[:, None], block.position
        )

    def toggle_playing(self, rate_hz: float) -> None:
        if self.is_playing:
            self.stop_playing(0)
            return
        wave, stop = make_wave([self.text], rate_hz), threading.Event()

        def play() -> None:
            from dsp.sources.devices.playback import Player

            try:
                player = Player(wave, rate_hz)
            except FftopError as error:
                stop.set()
                self._failed(str(error))
                return
            while not stop.wait(0.25):
                if player.has_stalled():
                    stop.set()
                    self._failed("The output stopped taking sound, so the tone is off.")
            player.stop()

        self._playing = stop, threading.Thread(target=play, daemon=True, name="fftop-tone")
        self._playing[1].start()

    def stop_playing(self, wait_s: float) -> None:
        if self._playing:
            self._playing[0].set()
            self._playing[1].join(wait_s)
