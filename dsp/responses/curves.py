"""Turns an impulse response into an unsmoothed frequency response: gain, phase and group delay."""

import math

import numpy as np

from dsp.averaging.calibration import MicResponse
from dsp.basics.arrays import Complexes, Floats
from dsp.basics.messages import Message
from dsp.basics.units import next_power_of_two
from dsp.responses.cells import frequency_grid, mean_by_cell, mic_power
from dsp.responses.curve_types import FrequencyGap, ResponseCurves
from dsp.responses.harmonics import harmonic_spectra
from dsp.responses.impulses import window
from dsp.responses.long_fft import at_frequencies, long_rfft, power
from dsp.responses.measured import FADE_SHARE, MeasuredImpulse, useful_samples
from dsp.responses.result import HARMONICS

MAX_LEAD_S = 0.3  # of the window, before the peak
TOWARD_HARMONIC = 0.45  # the window reaches at most this share of the way to the second harmonic
RISE_SHARE = 0.6  # of the window's length before the peak, over which it fades in
# FFT bins under the lowest frequency, so that linear interpolation is accurate.
FINE_BINS = 100
MIN_CYCLES = 5.7  # in the sweep's `growth_s`; with fewer, no window separates the harmonics


def frequency_curves(
    measured: MeasuredImpulse,
    gate_s: float | None,
    mic: MicResponse | None,
    messages: list[Message],
) -> ResponseCurves:
    """Window the impulse response, and transform it to the points and cells of the grid.

    `gate_s` ends the window that long after the peak. The microphone's response is divided out.
    `messages` are passed on in the result.
    """
    rate_hz, peak, played = measured.rate_hz, round(measured.peak), measured.played
    point_hz, cell_hz = frequency_grid(measured.range_hz, rate_hz, played is not None)
    gaps = list(measured.gaps)
    available = len(measured.samples) - peak
    gate = None if gate_s is None else max(1, round(gate_s * rate_hz))
    after = min(available, gate or useful_samples(measured))
    before = min(peak, round(MAX_LEAD_S * rate_hz))
    if played:
        before = min(before, round(TOWARD_HARMONIC * math.log(2) * played.growth_s * rate_hz))
        outside = Message.note("outside-sweep", "outside the sweep; widen it to measure there")
        gaps = [
            FrequencyGap(0, played.low_hz, outside),
            FrequencyGap(played.high_hz, math.inf, outside),
            *gaps,
        ]
        too_fast = Message.note("sweep-too-fast", "the sweep is too fast; lengthen it")
        gaps.append(FrequencyGap(0, MIN_CYCLES / played.growth_s, too_fast))
    if gate_s:
        gated = Message.note("below-gate", f"below what a gate of {gate_s * 1000:g} ms can tell")
        gaps.append(FrequencyGap(0, 1 / gate_s, gated))
    # An impulse response given whole is taken as it is: its first sample may be its peak.
    rise = round(RISE_SHARE * before) if played or before < peak else 0
    fall = round(FADE_SHARE * after) if played or after < available else 0
    shape = window(before, after, rise, fall)
    times_s = (np.arange(-before, after) + peak - measured.peak) / rate_hz
    n = next_power_of_two(max(2 * len(shape), FINE_BINS * rate_hz / max(point_hz[0], 20)))

    def transforms(samples: Floats, times_s: Floats) -> tuple[Complexes, Floats, Floats, Floats]:
        """Return the spectrum and group delay at the points, then the power and weighted delay by
        cell.

        The group delay is Re(DFT(t h) / DFT(h)), which needs no unwrapped phase.
        """
        windowed = samples[peak - before : peak + after] * shape
        exact, time_weighted = at_frequencies(
            np.array([windowed, windowed * times_s]), point_hz / rate_hz
        )
        exact_delay_s = (time_weighted * exact.conj()).real / np.maximum(power(exact), 1e-300)
        bins = long_rfft(windowed, n)
        weighted = (long_rfft(windowed * times_s, n) * bins.conj()).real
        return (
            exact * np.exp(-2j * np.pi * point_hz * times_s[0]),
            exact_delay_s,
            mean_by_cell(power(bins), cell_hz, rate_hz),
            mean_by_cell(weighted, cell_hz, rate_hz),
        )

    exact, exact_delay_s, level, weighted = transforms(measured.samples, times_s)
    divisor = mic_power(mic, cell_hz)
    if measured.wire is not None:
        # The band's edges ring for longer than the window; a wire shows what that costs.
        wire, wire_delay_s, wire_level, wire_weighted = transforms(
            measured.wire, np.arange(-before, after) / rate_hz
        )
        wire_level = np.maximum(wire_level, 1e-30)
        exact, exact_delay_s = exact / np.where(wire == 0, 1, wire), exact_delay_s - wire_delay_s
        weighted -= level * wire_weighted / wire_level
        divisor = divisor * wire_level
    noise = measured.noise.at(cell_hz) * (shape @ shape) / divisor if measured.noise else None
    orders = HARMONICS if played else ()
    return ResponseCurves(
        point_hz=point_hz,
        exact=exact / np.sqrt(mic_power(mic, point_hz)),
        exact_delay_s=exact_delay_s,
        cell_hz=cell_hz,
        level=level / divisor,
        weighted_delay_s=weighted / divisor,
        noise=noise,
        harmonics=[harmonic_spectra(measured, order, cell_hz, gate, mic) for order in orders],
        gaps=gaps,
        is_timed=measured.delay_s is not None,
        messages=messages,
    )
