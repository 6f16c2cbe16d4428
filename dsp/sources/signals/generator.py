"""The signal generator: turns SPECs such as "sine:hz=1000,db=-20" into samples, and sums them."""

from collections.abc import Iterator, Sequence

import numpy as np

from dsp.basics import source_kinds
from dsp.basics.arrays import Floats
from dsp.basics.errors import ArgumentTypeError
from dsp.basics.source import Source
from dsp.basics.spec import SIGNALS, parse_spec
from dsp.basics.stream import Block, StreamInfo
from dsp.sources.signals import noise, waves

DEFAULT_RATE_HZ = 48000
_WAVES = {
    "sine": waves.sine,
    "square": waves.square,
    "sweep": waves.sweep,
    "impulse": waves.impulse,
}
_NOISES = {"white": noise.white, "pink": noise.pink, "gaussian": noise.gaussian}


def _wave_from_chunks(chunks: Iterator[Floats]) -> waves.Wave:
    """Wrap a noise's chunks as a Wave, which ignores the position and so must be read in order."""
    buffered = np.zeros(0)

    def wave(_position: int, frames: int) -> Floats:
        nonlocal buffered
        while len(buffered) < frames:
            buffered = np.concatenate([buffered, next(chunks)])
        taken, buffered = buffered[:frames], buffered[frames:]
        return taken

    return wave


def checked_specs(name: str, given: str | Sequence[str]) -> tuple[str, ...]:
    """Return a call's argument `name`, which is one SPEC or several, as a tuple of at least one."""
    specs = tuple(given) if isinstance(given, list | tuple) else (given,)
    texts = tuple(spec for spec in specs if isinstance(spec, str))
    if not specs or len(texts) < len(specs):
        raise ArgumentTypeError(
            f"{name} is no text or list of texts", 'Give one such as "sine:hz=1000,db=-20".'
        )
    return texts


def make_wave(specs: Sequence[str], rate_hz: float) -> waves.Wave:
    """Return a function of (position, frames) that gives the sum of the signals in `specs`."""
    parts = []
    for spec in (parse_spec(text, SIGNALS) for text in specs):
        if spec.kind in _WAVES:
            parts.append(_WAVES[spec.kind](spec, rate_hz))
        else:
            seed = int(spec.values["seed"]) if "seed" in spec.values else None
            parts.append(
                _wave_from_chunks(_NOISES[spec.kind](spec, rate_hz, np.random.default_rng(seed)))
            )
    return lambda position, frames: np.sum([part(position, frames) for part in parts], axis=0)


class SignalSource(Source):
    """An endless source of generated signals, with the same samples on every channel."""

    def __init__(self, specs: Sequence[str], rate_hz: float | None, channels: int | None) -> None:
        name = " + ".join(specs)
        super().__init__(
            StreamInfo(name, source_kinds.SIGNAL, rate_hz or DEFAULT_RATE_HZ, channels or 1)
        )
        self._wave = make_wave(specs, self.info.rate_hz)

    def read(self, frames: int, wait_s: float = 0.1) -> Block:
        samples = self._wave(self.position, frames)
        return self._next_block(np.repeat(samples[:, None], self.info.channels, axis=1))
