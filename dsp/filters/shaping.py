"""Low-pass, high-pass and notch filters with no phase shift, over a stream."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.spec import FILTERS, Spec, parse_spec
from dsp.basics.units import next_power_of_two
from dsp.filters.convolution import Convolver
from dsp.transforms.fourier import rfft

STOP_DB = 86  # aimed at, so that a notch's two edges together keep 80
MAX_TAPS = 2**22


def _edges(spec: Spec, rate_hz: float) -> tuple[float, float, float]:
    """The band removed, between its -6 dB points, and the width of each slope."""
    if "hz" not in spec.values:
        raise InputError(f"{spec.text} names no frequency", f"Write {spec.kind}:hz=NUMBER.")
    hz, nyquist_hz = spec.values["hz"], rate_hz / 2
    room_hz = min(hz, nyquist_hz - hz)
    width_hz = spec.values.get("width", min(hz / 5, room_hz))
    if width_hz / 2 > room_hz or room_hz <= 0:
        raise InputError(
            f"{spec.text} does not fit between 0 and {nyquist_hz:g} Hz",
            "Give a frequency, and a width, within them.",
        )
    if spec.kind == "notch":
        return hz - width_hz / 2, hz + width_hz / 2, width_hz / 2
    return (hz, nyquist_hz, width_hz) if spec.kind == "lowpass" else (0, hz, width_hz)


def _taps(spec: Spec, rate_hz: float) -> Floats:
    """All frequencies less the band, smoothed by a Kaiser window (Kaiser's own formulas)."""
    low, high, slope = (hz / rate_hz for hz in _edges(spec, rate_hz))
    half = math.ceil((STOP_DB - 7.95) / (14.36 * slope) / 2)
    if 2 * half > MAX_TAPS:
        raise InputError(
            f"{spec.text} is too sharp for a rate of {rate_hz:g} Hz",
            f"Give width={slope * rate_hz * 4.1 * half / MAX_TAPS:.3g} or more.",
        )
    t = np.arange(-half, half + 1)
    band = 2 * high * np.sinc(2 * high * t) - 2 * low * np.sinc(2 * low * t)
    return np.asarray((t == 0) - band * np.kaiser(len(t), 0.1102 * (STOP_DB - 8.7)))


def _continuation(samples: Floats, bands: list[tuple[float, float]], frames: int) -> Floats:
    """What a steady tone in each notch would do after `samples`; silence otherwise.

    A tone that just stops is a click, and the notch would let the click's hum through.
    """
    length = samples.shape[1]
    n, window = np.arange(length + frames), np.hanning(length + 2)[1:-1]
    size = next_power_of_two(8 * length)
    following = np.zeros((len(samples), frames))
    for low, high in bands:
        if (high - low) * length < 1:  # too short to tell the tone from its neighbours
            continue
        for row, out in zip(samples * window, following, strict=True):
            level = np.log(abs(rfft(np.pad(row, (0, size - length)))) + 1e-300)
            first = max(1, math.ceil(low * size))
            top = first + int(level[first : int(high * size)].argmax())
            a, b, c = level[top - 1 : top + 2]
            if b > max(a, c):
                phasor = np.exp(2j * np.pi * (top + (c - a) / (2 * (2 * b - a - c))) / size * n)
                tone = 2 * (row * phasor[:length].conj()).sum() / window.sum()
                out += (tone * phasor[length:]).real
    return following


class StreamFilter:
    """Output keeps the input's timing, so it comes `delay` samples late; `flush` gives the rest."""

    def __init__(self, specs: Sequence[str], rate_hz: float, channels: int) -> None:
        parsed = [parse_spec(text, FILTERS) for text in specs]
        taps = np.ones(1)
        for spec in parsed:
            more = _taps(spec, rate_hz)
            taps = Convolver(taps, 1)(np.pad(more, (0, len(taps) - 1))[None])[0]
        self.delay = len(taps) // 2
        edges = [_edges(spec, rate_hz) for spec in parsed if spec.kind == "notch"]
        self._notches = [(low / rate_hz, high / rate_hz) for low, high, _ in edges]
        self._convolve = Convolver(taps, channels)
        self._held = np.zeros((channels, 0))  # the first samples, then the latest
        self._to_drop: int | None = None

    def __call__(self, samples: Floats) -> Floats:
        """Channels by time."""
        self._held = np.hstack([self._held, samples])
        if self._to_drop is None:
            return self._begin() if self._held.shape[1] >= self.delay else samples[:, :0]
        self._held = self._held[:, -self.delay :]
        return self._run(samples)

    def _begin(self) -> Floats:
        samples, self._to_drop = self._held, 2 * self.delay
        before = _continuation(samples[:, : self.delay][:, ::-1], self._notches, self.delay)
        return self._run(np.hstack([before[:, ::-1], samples]))

    def _run(self, samples: Floats) -> Floats:
        drop = min(self._to_drop or 0, samples.shape[1])
        self._to_drop = (self._to_drop or 0) - drop
        return self._convolve(samples)[:, drop:]

    def flush(self) -> Floats:
        start = self._begin() if self._to_drop is None else self._held[:, :0]
        after = _continuation(self._held[:, -self.delay :], self._notches, self.delay)
        return np.hstack([start, self._run(after)])
