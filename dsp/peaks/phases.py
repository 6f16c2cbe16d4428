"""The phases of peaks: absolute, relative to the fundamental, and relative to another channel."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints
from dsp.basics.units import wrap_deg
from dsp.peaks import sinusoids
from dsp.peaks.detection import TonePower
from dsp.peaks.finding import SpectralPeak
from dsp.transforms.windows import main_lobe_bins, window_response

FUNDAMENTAL_RANGE_DB = 30  # the fundamental is at most this far below the strongest peak
MIN_PRESENT_SHARE = 0.1  # of a peak's averaged power, in the one window that the phases are from
# How far a harmonic may lie from a whole multiple, for the fit's error: fixed, and per order.
HARMONIC_BINS, HARMONIC_BINS_EACH = 0.05, 0.01


@dataclass(frozen=True)
class Component(SpectralPeak):
    """A spectral peak with its phases. A broad peak has only `channel_phase_deg`."""

    phase_deg: float | None
    harmonic: int | None  # 1 for the fundamental; None if it is no harmonic
    harmonic_phase_deg: float | None  # its phase less `harmonic` times the fundamental's
    channel_phase_deg: float | None  # against channel 1; on channel 1, that of channel 2


@dataclass(frozen=True, eq=False)
class PhaseWindow:
    """One channel's averaged power, and the complex bins of the window that gives its phases.

    `bins` are unpadded, and scaled to amplitude.
    """

    tones: TonePower
    bins: Complexes

    def degrees(self, frequency: Floats, power: Floats) -> Floats:
        """Return the phase in degrees, at the window's start, of a cosine at each `frequency`.

        Frequencies are in bins. The phase is NaN where the window holds too little of `power`.
        """
        grid, bins = self.tones.grid, self.bins.copy()
        low = np.arange(1, min(main_lobe_bins(grid.window), len(bins)))
        bins[low] -= (
            2 * self.tones.offset * window_response(grid.window, grid.size, low.astype(float))
        )
        phasors = sinusoids.phasors(bins, frequency, grid.window, grid.size)
        phasors[np.isclose(2 * frequency, grid.size, rtol=1e-12)] = bins[-1]
        is_present = abs(phasors) ** 2 > MIN_PRESENT_SHARE * power
        return np.where(is_present, np.degrees(np.angle(phasors)), np.nan)


def measure_phases(
    peaks: list[SpectralPeak], this_channel: PhaseWindow, other: PhaseWindow | None, sign: int
) -> tuple[Floats, Floats]:
    """Return the degrees of `peaks` at the window's start, and against the `other` channel.

    `sign` is 1 for the phase of `this_channel` relative to `other`, and -1 for the reverse. A phase
    that cannot be measured is NaN.
    """
    frequency = np.array([peak.frequency_hz for peak in peaks]) / this_channel.tones.grid.step_hz
    power = np.array([peak.amplitude for peak in peaks]) ** 2
    degrees = this_channel.degrees(frequency, power)
    channel_deg = np.full(len(peaks), np.nan)
    if other is not None:
        tops = np.array([peak.bin for peak in peaks])
        difference = sign * (degrees - other.degrees(frequency, other.tones.power[tops]))
        channel_deg = np.where(other.tones.stands_out(tops), difference, np.nan)
    return degrees, channel_deg


def with_phases(
    peaks: list[SpectralPeak], degrees: Floats, channel_deg: Floats, step_hz: float
) -> list[Component]:
    """Add measured phases to `peaks`, and work out their harmonics.

    `degrees` are at the start of a window whose bins are `step_hz` apart.
    """
    frequency = np.array([peak.frequency_hz for peak in peaks]) / step_hz
    power = np.array([peak.amplitude for peak in peaks]) ** 2
    phase_deg = np.where([peak.width_hz is None for peak in peaks], degrees, np.nan)
    harmonic, harmonic_deg = _harmonic_phases(frequency, power, phase_deg)
    return [
        Component(
            **vars(peak),
            phase_deg=_wrapped_or_none(phase_deg[index]),
            harmonic=int(harmonic[index]) or None,
            harmonic_phase_deg=_wrapped_or_none(harmonic_deg[index]),
            channel_phase_deg=_wrapped_or_none(channel_deg[index]),
        )
        for index, peak in enumerate(peaks)
    ]


def _wrapped_or_none(degrees: float) -> float | None:
    return None if np.isnan(degrees) else wrap_deg(float(degrees))


def find_fundamental(peaks: list[SpectralPeak], step_hz: float) -> SpectralPeak | None:
    """Return the strongest of the peaks that `with_phases` would number as harmonic 1."""
    if not peaks:
        return None
    frequency = np.array([peak.frequency_hz for peak in peaks]) / step_hz
    harmonic = _harmonic_numbers(frequency, np.array([peak.amplitude for peak in peaks]) ** 2)[0]
    return next((peak for peak, number in zip(peaks, harmonic, strict=True) if number == 1), None)


def _harmonic_numbers(frequency: Floats, power: Floats) -> tuple[Ints, int]:
    """Return each peak's harmonic number (0 for none), and the index of the fundamental.

    The fundamental is the strong peak whose harmonics hold the most power.
    """
    numbers = np.rint(frequency / frequency[:, None])
    error_bins = abs(frequency - numbers * frequency[:, None])
    allowed_bins = HARMONIC_BINS + HARMONIC_BINS_EACH * np.minimum(numbers, 10)
    is_harmonic = (numbers >= 1) & (error_bins < allowed_bins)
    is_strong = power > power.max() * 10 ** (-FUNDAMENTAL_RANGE_DB / 10)
    fundamental = int((is_strong * (is_harmonic * power).sum(axis=1)).argmax())
    harmonic_numbers = np.where(is_harmonic[fundamental], numbers[fundamental], 0)
    return harmonic_numbers.astype(np.int64), fundamental


def _harmonic_phases(frequency: Floats, power: Floats, phase_deg: Floats) -> tuple[Ints, Floats]:
    """Return each peak's harmonic number (0 for none), and its phase against the fundamental."""
    harmonic, fundamental = _harmonic_numbers(frequency, power)
    # At the window's centre the phases do not depend on errors in the frequencies.
    centre_deg = phase_deg + 180 * frequency
    return harmonic, np.where(harmonic > 0, centre_deg - harmonic * centre_deg[fundamental], np.nan)
