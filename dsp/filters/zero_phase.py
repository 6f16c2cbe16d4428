"""Zero-phase low-pass, high-pass and notch FIR filters for a stream."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.spec import FILTERS, Spec, parse_spec
from dsp.basics.units import next_power_of_two
from dsp.filters.convolution import Convolver
from dsp.transforms.fourier import rfft

STOPBAND_DB = 86  # designed for, so that a notch's two edges together keep 80 dB
MAX_TAPS = 2**22


def _stopband(spec: Spec, rate_hz: float) -> tuple[float, float, float]:
    """Return the stopband's two -6 dB edges and the width of each transition, all in Hz."""
    if "hz" not in spec.values:
        raise InputError(f"{spec.text} names no frequency", f"Write {spec.kind}:hz=NUMBER.")
    hz, nyquist_hz = spec.values["hz"], rate_hz / 2
    margin_hz = min(hz, nyquist_hz - hz)
    width_hz = spec.values.get("width", min(hz / 5, margin_hz))
    if width_hz / 2 > margin_hz or margin_hz <= 0:
        raise InputError(
            f"{spec.text} does not fit between 0 and {nyquist_hz:g} Hz",
            "Give a frequency, and a width, within them.",
        )
    if spec.kind == "notch":
        return hz - width_hz / 2, hz + width_hz / 2, width_hz / 2
    return (hz, nyquist_hz, width_hz) if spec.kind == "lowpass" else (0, hz, width_hz)


def _design_taps(spec: Spec, rate_hz: float) -> Floats:
    """Design a windowed-sinc filter: a unit impulse less a band-pass over the stopband.

    The length and the shape of the Kaiser window come from Kaiser's formulas (1974).
    """
    low, high, transition = (hz / rate_hz for hz in _stopband(spec, rate_hz))
    half = math.ceil((STOPBAND_DB - 7.95) / (14.36 * transition) / 2)
    if 2 * half > MAX_TAPS:
        raise InputError(
            f"{spec.text} is too sharp for a rate of {rate_hz:g} Hz",
            f"Give width={transition * rate_hz * 4.1 * half / MAX_TAPS:.3g} or more.",
        )
    t = np.arange(-half, half + 1)
    band = 2 * high * np.sinc(2 * high * t) - 2 * low * np.sinc(2 * low * t)
    return np.asarray((t == 0) - band * np.kaiser(len(t), 0.1102 * (STOPBAND_DB - 8.7)))


def _continuation(samples: Floats, bands: list[tuple[float, float]], frames: int) -> Floats:
    """Extend the strongest tone in each notch by `frames` after `samples` (channels by time).

    `bands` are the notches' edges, as fractions of the sample rate. All other sound is continued as
    silence. A tone that just stops is a click, which would make the notch ring.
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
            left, middle, right = level[top - 1 : top + 2]
            if middle > max(left, right):
                peak_bin = top + (right - left) / (2 * (2 * middle - left - right))  # a parabola
                phasor = np.exp(2j * np.pi * peak_bin / size * n)
                tone = 2 * (row * phasor[:length].conj()).sum() / window.sum()
                out += (tone * phasor[length:]).real
    return following


class ZeroPhaseFilter:
    """Applies the filters in `specs`, such as "notch:hz=50", in series and with zero phase.

    The output is aligned with the input, so it comes `delay` samples late; `flush` gives the rest.
    """

    def __init__(self, specs: Sequence[str], rate_hz: float, channels: int) -> None:
        parsed = [parse_spec(text, FILTERS) for text in specs]
        taps = np.ones(1)
        for spec in parsed:
            next_taps = _design_taps(spec, rate_hz)
            taps = Convolver(taps, 1)(np.pad(next_taps, (0, len(taps) - 1))[None])[0]
        self.delay = len(taps) // 2
        edges = [_stopband(spec, rate_hz) for spec in parsed if spec.kind == "notch"]
        self._notches = [(low / rate_hz, high / rate_hz) for low, high, _ in edges]
        self._convolve = Convolver(taps, channels)
        self._buffer = np.zeros((channels, 0))  # the first samples, then the latest
        self._frames_to_drop: int | None = None

    def __call__(self, samples: Floats) -> Floats:
        """Filter the next block, channels by time, and return the output that is ready."""
        self._buffer = np.hstack([self._buffer, samples])
        if self._frames_to_drop is None:
            return self._begin() if self._buffer.shape[1] >= self.delay else samples[:, :0]
        self._buffer = self._buffer[:, -self.delay :]
        return self._run(samples)

    def _begin(self) -> Floats:
        """Start the filter on the notched tones extended backwards, then the buffered samples."""
        samples, self._frames_to_drop = self._buffer, 2 * self.delay
        before = _continuation(samples[:, : self.delay][:, ::-1], self._notches, self.delay)
        return self._run(np.hstack([before[:, ::-1], samples]))

    def _run(self, samples: Floats) -> Floats:
        drop = min(self._frames_to_drop or 0, samples.shape[1])
        self._frames_to_drop = (self._frames_to_drop or 0) - drop
        return self._convolve(samples)[:, drop:]

    def flush(self) -> Floats:
        """Return the remaining output at the end of the stream."""
        start = self._begin() if self._frames_to_drop is None else self._buffer[:, :0]
        after = _continuation(self._buffer[:, -self.delay :], self._notches, self.delay)
        return np.hstack([start, self._run(after)])
