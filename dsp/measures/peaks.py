"""The components of a spectrum: what stands out of the noise and is no sidelobe."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dsp.arrays import Bools, Floats, Ints
from dsp.measures import sinusoids
from dsp.transforms.windows import main_lobe_bins
from dsp.units import wrap_deg

if TYPE_CHECKING:
    from dsp.measures.spectrum import Spectrum

MAX_PEAKS = 16
RANGE_DB = 120  # below the strongest; further down lies the rounding of 24 bits
FLOOR_DBFS = -200
FUNDAMENTAL_RANGE_DB = 30
_SURROUNDINGS = np.linspace(-1, 1, 33)


@dataclass(frozen=True)
class Component:
    frequency_hz: float
    level_db: float  # weighted and calibrated
    amplitude: float  # as sampled
    bin: int  # the highest one, unpadded
    phase_deg: float | None
    harmonic: int | None = None
    harmonic_phase_deg: float | None = None  # its phase less `harmonic` times the fundamental's
    channel_phase_deg: float | None = None  # against channel 1; on channel 1, that of channel 2


def stands_out(spectrum: "Spectrum", channel: int, bins: Ints) -> Bools:
    """Whether unpadded bins lie further above their surroundings than noise does by chance."""
    power, lobe = spectrum.even_power(channel), main_lobe_bins(spectrum.window)
    if len(power) <= 6 * lobe:  # one main lobe can fill most of so short a spectrum
        floor = power.min()
    else:
        reach = np.clip(bins, max(12, 3 * lobe), 32)
        around = bins[:, None] + np.rint(reach[:, None] * _SURROUNDINGS).astype(np.int64)
        quartile = len(_SURROUNDINGS) // 4
        values = power[sinusoids.fold(around, spectrum.size)]
        floor = np.partition(values, quartile, axis=1)[:, quartile]
    margin_db = 6 + 15 / spectrum.independent_windows**0.5
    lowest = power[1:].max(initial=0) * 10 ** (-RANGE_DB / 10)
    if spectrum.info.units is None:
        lowest = max(lowest, 10 ** (FLOOR_DBFS / 10))
    return np.asarray(power[bins] > np.maximum(floor * 10 ** (margin_db / 10), lowest))


def _peak_bins(spectrum: "Spectrum", channel: int) -> Ints:
    power, size = spectrum.even_power(channel), spectrum.size
    bins = np.arange(1, len(power))
    after = power[sinusoids.fold(bins + 1, size)]
    bins = bins[(power[1:] > power[:-1]) & (power[1:] >= after)]
    lobe = main_lobe_bins(spectrum.window)
    bins = bins[bins > (lobe // 2 if lobe >= 5 else 0)]  # lower, a flat top merges with its twin
    bins = bins[stands_out(spectrum, channel, bins)]
    return bins[np.argsort(-power[bins], kind="stable")[: 8 * MAX_PEAKS]]


def _not_leakage(spectrum: "Spectrum", channel: int, bins: Ints) -> Bools:
    """For bins in falling order: above twice what DC and any stronger one can leak there."""
    power, window, size = spectrum.even_power(channel), spectrum.window, spectrum.size
    amplitude, lobe = np.sqrt(power[bins]), main_lobe_bins(window)
    three = power[sinusoids.fold(bins[:, None] + sinusoids.neighbours(window), size)]
    offset = sinusoids.interpolate(three, window, size)[0]
    distance = bins[:, None] - (bins + offset)
    # Beyond its main lobe a steady sinusoid on a bin leaks nothing.
    off_bin = np.where(abs(distance) < lobe, 1, 0.1 + abs(np.sin(np.pi * offset)))
    leaked = np.tril(sinusoids.leakage(window, size, distance) * off_bin * amplitude, -1)
    from_dc = np.where(bins < lobe, np.sqrt(power[0]) / 2, 0)
    return np.asarray(amplitude > np.maximum(2 * leaked.max(axis=1), from_dc))


def find_components(spectrum: "Spectrum", channel: int) -> list[Component]:
    """Strongest first."""
    if spectrum.size < 4 or not len(bins := _peak_bins(spectrum, channel)):
        return []
    size, bin_hz = spectrum.size, spectrum.info.rate_hz / spectrum.size
    bins = bins[_not_leakage(spectrum, channel, bins)]
    even = spectrum.even_power(channel)
    shown = even[bins] * 10 ** (spectrum.correction_db(bins.astype(float) * bin_hz) / 10)
    if not len(bins := bins[np.argsort(-shown, kind="stable")[:MAX_PEAKS]]):
        return []
    frequency, power = sinusoids.fit(even, bins, spectrum.window, size)
    at_nyquist = 2 * bins == size  # where a sinusoid and its twin are one
    frequency[at_nyquist], power[at_nyquist] = size / 2, even[-1] / 4
    level_db = 10 * np.log10(power) + spectrum.correction_db(frequency * bin_hz)
    phase_deg = _phases(spectrum, channel, frequency, power)
    harmonic, harmonic_deg = _against_fundamental(frequency, power, phase_deg)
    channel_deg = _against_channel_one(spectrum, channel, bins, frequency, phase_deg)
    return [
        Component(
            float(frequency[i] * bin_hz),
            float(level_db[i]),
            float(power[i] ** 0.5),
            int(bins[i]),
            _angle(phase_deg[i]),
            int(harmonic[i]) or None,
            _angle(harmonic_deg[i]),
            _angle(channel_deg[i]),
        )
        for i in np.argsort(-level_db, kind="stable")
    ]


def _angle(degrees: float) -> float | None:
    return None if np.isnan(degrees) else wrap_deg(float(degrees))


def _phases(spectrum: "Spectrum", channel: int, frequency: Floats, power: Floats) -> Floats:
    """NaN for a component of the average that the one window with the phases does not hold."""
    bins, size = spectrum.bins(channel)[:: spectrum.pad], spectrum.size
    phasors = sinusoids.phasors(bins, frequency, spectrum.window, size)
    phasors[2 * frequency == size] = bins[-1]
    degrees = np.degrees(np.angle(phasors)) + spectrum.phase_offset_deg
    return np.where(abs(phasors) ** 2 > power / 10, degrees, np.nan)


def _against_fundamental(
    frequency: Floats, power: Floats, phase_deg: Floats
) -> tuple[Ints, Floats]:
    """The fundamental is the strong component whose harmonics hold the most power."""
    numbers = np.rint(frequency / frequency[:, None])
    error_bins = abs(frequency - numbers * frequency[:, None])
    member = (numbers >= 1) & (error_bins < 0.05 + 0.01 * np.minimum(numbers, 10))
    strong = power > power.max() * 10 ** (-FUNDAMENTAL_RANGE_DB / 10)
    first = int((strong * (member * power).sum(axis=1)).argmax())
    harmonic = (numbers[first] * member[first]).astype(np.int64)
    # At the window's centre the phases do not depend on errors in the frequencies.
    centre_deg = phase_deg + 180 * frequency
    return harmonic, np.where(harmonic > 0, centre_deg - harmonic * centre_deg[first], np.nan)


def _against_channel_one(
    spectrum: "Spectrum", channel: int, bins: Ints, frequency: Floats, phase_deg: Floats
) -> Floats:
    if spectrum.info.channels == 1:
        return np.full(len(bins), np.nan)
    other = 0 if channel else 1
    other_deg = _phases(spectrum, other, frequency, spectrum.even_power(other)[bins])
    difference = (phase_deg - other_deg) * (1 if channel else -1)
    return np.where(stands_out(spectrum, other, bins), difference, np.nan)
