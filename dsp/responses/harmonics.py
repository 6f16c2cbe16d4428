"""Measures harmonic distortion in a deconvolved sweep, by Farina's method.

Deconvolving an exponential sweep puts the impulse response of harmonic n before the linear one, by
growth_s * ln(n). A window around each then gives that harmonic's spectrum.
"""

import math

import numpy as np

from dsp.averaging.calibration import MicResponse
from dsp.basics.arrays import Floats
from dsp.basics.units import next_power_of_two
from dsp.responses.cells import mean_by_cell, mic_power
from dsp.responses.curve_types import HarmonicSpectra
from dsp.responses.impulses import window
from dsp.responses.long_fft import long_rfft, power, zero_padded_slice
from dsp.responses.measured import FADE_SHARE, MeasuredImpulse, useful_samples
from dsp.responses.result import HARMONICS
from dsp.responses.stimulus import MARKER_PERIOD_S, MARKER_S

WINDOW_BEFORE, WINDOW_AFTER = 0.25, 0.7  # of the way to the next higher and lower harmonic
GUARD_ORDER = 0.55  # the spill's window starts where a harmonic this much higher would lie
MARKER_LAGS_S = 0.8, 1.4, 2.2  # after the peak, where the marker's leftover decay is estimated
LEAK = 1e-13  # of the linear response, which the arithmetic spreads over all times
START_BLURS, START_MARGIN = 3, 10  # near the start, a strong harmonic's onset rings on both sides
MIN_HARMONIC_CYCLES = 1.5  # of the fundamental, in a harmonic's window


def harmonic_spectra(
    measured: MeasuredImpulse,
    order: int,
    cell_hz: Floats,
    gate: int | None,
    mic: MicResponse | None,
) -> HarmonicSpectra:
    """Return the power of harmonic `order` by cell, with the noise and spill that could imitate it.

    `cell_hz` is the frequency played. `gate` limits the window after the harmonic's peak, in
    samples.
    """
    assert measured.played and measured.noise and measured.wire is not None
    rate_hz, peak = measured.rate_hz, round(measured.peak)
    growth_samples = measured.played.growth_s * rate_hz
    # The samples to the neighbouring harmonics, between which the window must fit.
    to_higher = growth_samples * math.log(1 + 1 / order)
    to_lower = -growth_samples * math.log(1 - 1 / order)
    before = max(2, round(WINDOW_BEFORE * to_higher))
    after = max(2, min(round(WINDOW_AFTER * to_lower), gate or peak, len(measured.samples) - peak))
    after = min(after, useful_samples(measured))
    fall = round(FADE_SHARE * after)
    n = next_power_of_two(2 * (before + after))

    def cell_powers(samples: Floats, first: int, shape: Floats, hz: Floats) -> Floats:
        bins = long_rfft(zero_padded_slice(samples, first, len(shape)) * shape, n)
        return mean_by_cell(power(bins), hz, rate_hz)

    shape, guard = window(before, after, before, fall), np.hanning(before + 2)
    harmonic_peak, harmonic_hz = peak - round(growth_samples * math.log(order)), order * cell_hz
    wire = np.maximum(cell_powers(measured.wire, peak - before, shape, cell_hz), 1e-30)
    harmonic_mic = mic_power(mic, harmonic_hz)

    # The spill is measured in short windows between the harmonics, where nothing should be.
    guard_starts = [
        peak - round(growth_samples * math.log(other + GUARD_ORDER)) for other in HARMONICS
    ]
    spills = [cell_powers(measured.samples, first, guard, harmonic_hz) for first in guard_starts]
    # One short window may be empty by chance, so those before the other harmonics count too.
    spill = np.maximum(spills[HARMONICS.index(order)], np.sort(spills, axis=0)[1])
    spill *= (shape @ shape) / (guard @ guard)
    played = measured.played
    if played.markers and measured.ringing_s > MARKER_PERIOD_S - MARKER_S:
        # The marker before the sweep still rings as the response does that long after its peak.
        since_s = MARKER_PERIOD_S - MARKER_S + played.growth_s * np.log(cell_hz / played.start_hz)
        share = MARKER_S / played.growth_s / math.log(played.high_hz / played.low_hz)
        marker_decay = np.zeros(len(cell_hz))
        for lag_s in MARKER_LAGS_S:
            late = cell_powers(
                measured.samples, peak + round(lag_s * rate_hz) - before, shape, harmonic_hz
            )
            marker_decay = np.where(since_s >= lag_s, late, marker_decay)
        spill = np.maximum(spill, share * marker_decay)

    # The band's edges ring as far as the harmonics, and by as much as a wire shows.
    fundamental = cell_powers(measured.samples, peak - before, shape, cell_hz) / wire
    leak = cell_powers(measured.wire, harmonic_peak - before, shape, harmonic_hz) + LEAK
    leak *= np.maximum(fundamental, np.interp(harmonic_hz, cell_hz, fundamental))
    low_hz, high_hz = measured.range_hz
    blur_hz = played.blur_hz(low_hz)
    spill[cell_hz < low_hz + START_BLURS * blur_hz] *= START_MARGIN
    low_hz += blur_hz  # harmonics fade in later than the fundamental
    level = cell_powers(measured.samples, harmonic_peak - before, shape, harmonic_hz)
    return HarmonicSpectra(
        level=level / harmonic_mic,
        fundamental=fundamental / mic_power(mic, cell_hz),
        noise=(measured.noise.at(harmonic_hz) * (shape @ shape) + leak) / harmonic_mic,
        spill=spill / harmonic_mic,
        range_hz=(max(low_hz, MIN_HARMONIC_CYCLES * rate_hz / after), high_hz / order),
    )
