"""The phases of peaks: their own, against their fundamental, and against another channel."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints
from dsp.basics.units import wrap_deg
from dsp.peaks import sinusoids
from dsp.peaks.detection import TonePower
from dsp.peaks.finding import Peak
from dsp.transforms.windows import main_lobe_bins, window_response

FUNDAMENTAL_RANGE_DB = 30  # below the strongest peak
PRESENT_SHARE = 0.1  # of a peak's averaged power, in the one window that the phases are from
HARMONIC_BINS, HARMONIC_BINS_EACH = 0.05, 0.01  # off a whole multiple: the fit's own error


@dataclass(frozen=True)
class Component(Peak):
    """A peak with its phases. A broad one has only that against the other channel."""

    phase_deg: float | None
    harmonic: int | None
    harmonic_phase_deg: float | None  # its phase less `harmonic` times the fundamental's
    channel_phase_deg: float | None  # against channel 1; on channel 1, that of channel 2


@dataclass(frozen=True, eq=False)
class PhaseWindow:
    """One channel: its averaged power, and one window's unpadded bins, scaled to amplitude."""

    tones: TonePower
    bins: Complexes

    def degrees(self, frequency: Floats, power: Floats) -> Floats:
        """Of cosines at the window's start; NaN where the window does not hold that `power`."""
        grid, bins = self.tones.grid, self.bins.copy()
        low = np.arange(1, min(main_lobe_bins(grid.window), len(bins)))
        bins[low] -= (
            2 * self.tones.offset * window_response(grid.window, grid.size, low.astype(float))
        )
        phasors = sinusoids.phasors(bins, frequency, grid.window, grid.size)
        phasors[np.isclose(2 * frequency, grid.size, rtol=1e-12)] = bins[-1]
        is_present = abs(phasors) ** 2 > PRESENT_SHARE * power
        return np.where(is_present, np.degrees(np.angle(phasors)), np.nan)


def with_phases(
    peaks: list[Peak], own: PhaseWindow, other: PhaseWindow | None, sign: int, offset_deg: float
) -> list[Component]:
    """`sign` is 1 for `own` against `other`, and -1 for the reverse."""
    frequency = np.array([peak.frequency_hz for peak in peaks]) / own.tones.grid.step_hz
    power = np.array([peak.amplitude for peak in peaks]) ** 2
    degrees = own.degrees(frequency, power)
    channel_deg = np.full(len(peaks), np.nan)
    if other is not None:
        tops = np.array([peak.bin for peak in peaks])
        difference = sign * (degrees - other.degrees(frequency, other.tones.power[tops]))
        channel_deg = np.where(other.tones.stands_out(tops), difference, np.nan)
    phase_deg = np.where([peak.width_hz is None for peak in peaks], degrees + offset_deg, np.nan)
    harmonic, harmonic_deg = _against_fundamental(frequency, power, phase_deg)
    return [
        Component(
            **vars(peak),
            phase_deg=_angle(phase_deg[index]),
            harmonic=int(harmonic[index]) or None,
            harmonic_phase_deg=_angle(harmonic_deg[index]),
            channel_phase_deg=_angle(channel_deg[index]),
        )
        for index, peak in enumerate(peaks)
    ]


def _angle(degrees: float) -> float | None:
    return None if np.isnan(degrees) else wrap_deg(float(degrees))


def _against_fundamental(
    frequency: Floats, power: Floats, phase_deg: Floats
) -> tuple[Ints, Floats]:
    """The fundamental is the strong component whose harmonics hold the most power."""
    numbers = np.rint(frequency / frequency[:, None])
    error_bins = abs(frequency - numbers * frequency[:, None])
    allowed_bins = HARMONIC_BINS + HARMONIC_BINS_EACH * np.minimum(numbers, 10)
    member = (numbers >= 1) & (error_bins < allowed_bins)
    strong = power > power.max() * 10 ** (-FUNDAMENTAL_RANGE_DB / 10)
    first = int((strong * (member * power).sum(axis=1)).argmax())
    harmonic = (numbers[first] * member[first]).astype(np.int64)
    # At the window's centre the phases do not depend on errors in the frequencies.
    centre_deg = phase_deg + 180 * frequency
    return harmonic, np.where(harmonic > 0, centre_deg - harmonic * centre_deg[first], np.nan)
