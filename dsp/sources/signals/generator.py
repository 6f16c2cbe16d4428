"""Signals from SPECs, summed, as a source and as the calibration tone."""

from collections.abc import Iterator, Sequence

import numpy as np

from dsp.basics import kinds
from dsp.basics.arrays import Floats
from dsp.basics.spec import SIGNALS, parse_spec
from dsp.basics.stream import Block, StreamInfo
from dsp.sources.base import Source
from dsp.sources.signals import noise, waves

DEFAULT_RATE_HZ = 48000
_WAVES = {
    "sine": waves.sine,
    "square": waves.square,
    "sweep": waves.sweep,
    "impulse": waves.impulse,
}
_NOISES = {"white": noise.white, "pink": noise.pink, "gaussian": noise.gaussian}


def _in_order(chunks: Iterator[Floats]) -> waves.Wave:
    spare = np.zeros(0)

    def wave(_position: int, frames: int) -> Floats:
        nonlocal spare
        while len(spare) < frames:
            spare = np.concatenate([spare, next(chunks)])
        taken, spare = spare[:frames], spare[frames:]
        return taken

    return wave


def make_wave(specs: Sequence[str], rate_hz: float) -> waves.Wave:
    parts = []
    for spec in (parse_spec(text, SIGNALS) for text in specs):
        if spec.kind in _WAVES:
            parts.append(_WAVES[spec.kind](spec, rate_hz))
        else:
            seed = int(spec.values["seed"]) if "seed" in spec.values else None
            parts.append(_in_order(_NOISES[spec.kind](spec, rate_hz, np.random.default_rng(seed))))
    return lambda position, frames: np.sum([part(position, frames) for part in parts], axis=0)


class SignalSource(Source):
    """Endless; every channel carries the same samples."""

    def __init__(self, specs: Sequence[str], rate_hz: float | None, channels: int | None) -> None:
        name = " + ".join(specs)
        super().__init__(StreamInfo(name, kinds.SIGNAL, rate_hz or DEFAULT_RATE_HZ, channels or 1))
        self._wave = make_wave(specs, self.info.rate_hz)

    def read(self, frames: int, wait_s: float = 0.1) -> Block:
        samples = self._wave(self.position, frames)
        return self._deliver(np.repeat(samples[:, None], self.info.channels, axis=1))
