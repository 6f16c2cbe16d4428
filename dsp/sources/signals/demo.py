"""The demo source: a synthetic scene that gives every pane something to show.

A bowed string plays a few notes over mains hum and room noise, with a tick on each change. Channel
2 is the same sound 2.5 ms later, low-passed, and with some independent noise.
"""

import numpy as np

from dsp.basics import source_kinds
from dsp.basics.source import Source
from dsp.basics.stream import Block, StreamInfo
from dsp.sources.signals.generator import DEFAULT_RATE_HZ, make_wave

NOTES_HZ = np.array([220.0, 261.63, 329.63, 440.0, 392.0, 293.66])
NOTE_S, FADE_S, DELAY_FRAMES = 4.0, 0.04, 120
HARMONICS_DB = np.array([-12, -25, -21, -36, -31, -45, -40, -54, -50, -62, -60, -70])
_HARMONIC_NUMBERS = np.arange(1, len(HARMONICS_DB) + 1)[:, None]
_LOW_PASS_TAPS = np.array([0.2, 0.3, 0.2, 0.1])


class DemoSource(Source):
    """An endless two-channel source of the demo scene."""

    def __init__(self) -> None:
        super().__init__(StreamInfo("Demo scene", source_kinds.DEMO, DEFAULT_RATE_HZ, 2))
        room = ["sine:hz=50,db=-44", "pink:db=-52,seed=1", f"impulse:hz={1 / NOTE_S},db=-14"]
        self._room = make_wave(room, DEFAULT_RATE_HZ)
        self._hiss = make_wave(["white:db=-74,seed=2"], DEFAULT_RATE_HZ)
        self._delay_line = np.zeros(DELAY_FRAMES + len(_LOW_PASS_TAPS) - 1)

    def read(self, frames: int, wait_s: float = 0.1) -> Block:
        note, time_s = np.divmod((self.position + np.arange(frames)) / DEFAULT_RATE_HZ, NOTE_S)
        angle = 2 * np.pi * NOTES_HZ.take(note.astype(np.int64), mode="wrap") * time_s
        partials = 10 ** (HARMONICS_DB[:, None] / 20) * np.sin(
            _HARMONIC_NUMBERS * angle + 0.3 * _HARMONIC_NUMBERS**2
        )
        fade = np.minimum(1, np.minimum(time_s, NOTE_S - time_s) / FADE_S)
        envelope = np.sin(fade * np.pi / 2) ** 2 * (1 - 0.08 * time_s)
        near = partials.sum(axis=0) * envelope + self._room(self.position, frames)
        history = np.concatenate([self._delay_line, near])
        self._delay_line = history[frames:]
        far = np.convolve(history, _LOW_PASS_TAPS, "valid")[:frames] + self._hiss(
            self.position, frames
        )
        return self._next_block(np.column_stack([near, far]))
