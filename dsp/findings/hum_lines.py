"""Finds the lines of mains hum in a group of spectra, and tells them from notes and test tones."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats

MAINS_HZ = (50, 60)
MAINS_ERROR_HZ = 0.35  # a grid stays within 0.2 Hz; the nearest note, G1, is 1 Hz away
HARMONIC_ERROR_HZ = 0.06  # of the mains frequency that a harmonic implies
HARMONICS = 8
TOP_HZ = 980  # of the spectra: just under half the lowest rate after decimation
# A synthetic tone's aliases and rounding errors are a comb of like lines, which hum's are not.
COMB_HARMONICS = range(HARMONICS + 1, 20)
COMB_SOUND_RATIO = 10  # of the sound that causes it; a comb on its own is buzz
COMB_ERROR_HZ = 0.01  # such a comb is exact
COMB_RATIO = 3  # lines whose amplitudes differ by less are of like size
MAX_LIKE_LINES, LIKE_LINES_HZ = 3, (10, 200)  # more between the harmonics there are a comb
SIDEBAND_HZ = 2.6  # a line this near to one of twice its size is a sideband of a repeated note
MIN_AMPLITUDE = 10 ** (-90 / 20)  # about one step of 16 bits
# A line's surroundings, in bins of the window. Their upper quartile is the floor, so that the
# comb of lines that a beat makes is its own floor.
SURROUNDINGS_BINS = (2.5, 14)
PROMINENCE_DB, ONE_WINDOW_EXTRA_DB = 7, 5  # above the floor; noise varies more in few windows
MIN_STEADINESS = 0.5  # the line's lower quartile over time, as a share of its median
TONE_RATIO = 10  # a harmonic this much above all other lines is a test tone
TONE_AMPLITUDE = 10 ** (-50 / 20)  # a fainter line is not taken for a test tone
SUBHARMONICS = (2, 3, 4, 5)  # a line at the mains frequency over one of these is a lower tone
PARTIAL_SERIES = ({2, 3}, {2, 4}, {3, 5})  # what rectifiers and transformers give without line 1


@dataclass(frozen=True)
class Hum:
    """One line of hum."""

    mains_hz: float
    harmonic: int
    amplitude: float  # with full scale at 1
    prominence: float  # the amplitude over that of its surroundings


class _MedianSpectrum:
    """The median over time of amplitude spectra, in which only lasting lines stand out."""

    def __init__(self, spectra: Floats, bin_hz: float, window_s: float) -> None:
        count = len(spectra)
        ordered = np.sort(spectra.T, axis=1)
        self.amplitudes = np.maximum(ordered[:, (count - 1) // 2], 1e-30)
        self._lower_quartile = ordered[:, (count - 1) // 4]
        self._bin_hz = bin_hz
        inner, outer = (round(bins / window_s / bin_hz) for bins in SURROUNDINGS_BINS)
        self._around = np.r_[-outer : 1 - inner, inner : outer + 1]
        self._min_prominence = 10 ** ((PROMINENCE_DB + ONE_WINDOW_EXTRA_DB / count**0.5) / 20)

    def line(self, mains_hz: float, error_hz: float, harmonic: int = 1) -> Hum | None:
        """Return the steady line at a harmonic of `mains_hz` ± `error_hz`, if there is one."""
        first = math.floor(harmonic * (mains_hz - error_hz) / self._bin_hz)
        last = math.ceil(harmonic * (mains_hz + error_hz) / self._bin_hz)
        if last + self._around[-1] >= len(self.amplitudes):
            return None
        peak = first + int(self.amplitudes[first : last + 1].argmax())
        before, at, after = map(math.log, self.amplitudes[peak - 1 : peak + 2].tolist())
        if at <= before or at < after or self.amplitudes[peak] < MIN_AMPLITUDE / 2:
            return None
        shift = (before - after) / (2 * (before - 2 * at + after))  # a parabola's vertex
        amplitude = math.exp(at - (before - after) * shift / 4)
        found_hz = (peak + shift) * self._bin_hz / harmonic
        floor = np.sort(self.amplitudes[abs(peak + self._around)])[len(self._around) * 3 // 4]
        prominence = float(self.amplitudes[peak] / floor)
        is_steady = self._lower_quartile[peak] >= MIN_STEADINESS * self.amplitudes[peak]
        if abs(found_hz - mains_hz) > error_hz or prominence < self._min_prominence:
            return None
        reach = min(peak, round(SIDEBAND_HZ / self._bin_hz))
        is_sideband = self.amplitudes[peak - reach : peak + reach + 1].max() > 2 * amplitude
        if is_sideband or not is_steady:
            return None
        return Hum(found_hz, harmonic, amplitude, prominence)

    def peaks_hz(self, least: float, most: float = math.inf) -> list[float]:
        """Return the frequencies of the local maxima, mains or not, between two amplitudes."""
        inner = self.amplitudes[1:-1]
        is_peak = (inner > self.amplitudes[:-2]) & (inner >= self.amplitudes[2:])
        peaks = 1 + np.flatnonzero(is_peak & (inner > least) & (inner < most))
        return [peak * self._bin_hz for peak in peaks.tolist()]


def find_hum(spectra: Floats, bin_hz: float, window_s: float, rms: float) -> Hum | None:
    """Return the strongest line of hum, or None.

    `spectra` are windows by bins, from 0 Hz, of the amplitudes under Hann windows of `window_s`.
    `rms` is that of the whole sound, with the frequencies that the spectra do not reach.
    """
    spectrum = _MedianSpectrum(spectra, bin_hz, window_s)
    found = [hum for mains_hz in MAINS_HZ if (hum := _hum_of(spectrum, mains_hz, rms))]
    return max(found, key=lambda hum: hum.amplitude, default=None)


def _hum_of(spectrum: _MedianSpectrum, nominal_hz: float, rms: float) -> Hum | None:
    """Return the strongest line of the series of one mains frequency, if the series is hum."""
    lowest = (spectrum.line(nominal_hz, MAINS_ERROR_HZ, harmonic) for harmonic in (1, 2, 3))
    base = next((line for line in lowest if line), None)
    if base is None:
        return None
    lines = [base]
    for harmonic in range(base.harmonic + 1, HARMONICS + 1):
        if line := spectrum.line(base.mains_hz, HARMONIC_ERROR_HZ, harmonic):
            lines.append(line)
    if base.harmonic > 1 and not _is_buzz(spectrum, lines):
        return None
    if rms > COMB_SOUND_RATIO * base.amplitude and _is_comb(spectrum, base, nominal_hz):
        return None
    for divisor in SUBHARMONICS:
        lower = spectrum.line(base.mains_hz / divisor, HARMONIC_ERROR_HZ)
        if lower and lower.amplitude > base.amplitude / 2:
            return None  # the lines are harmonics of a lower tone
    lines.sort(key=lambda line: line.amplitude, reverse=True)
    strongest = lines[0]
    is_loud_harmonic = strongest is not base and strongest.amplitude > TONE_AMPLITUDE
    if is_loud_harmonic and strongest.amplitude > TONE_RATIO * lines[1].amplitude:
        lines = lines[1:]
        strongest = lines[0]
    if strongest.amplitude < MIN_AMPLITUDE:
        return None
    clearest = max(lines, key=lambda line: line.prominence)
    return Hum(clearest.mains_hz, strongest.harmonic, strongest.amplitude, strongest.prominence)


def _is_comb(spectrum: _MedianSpectrum, base: Hum, nominal_hz: float) -> bool:
    """Whether a line is only one of many of its size, between the harmonics or at high ones."""
    least, most = base.amplitude / COMB_RATIO, base.amplitude * COMB_RATIO
    others_hz = [
        hz
        for hz in spectrum.peaks_hz(least, most)
        if LIKE_LINES_HZ[0] < hz < LIKE_LINES_HZ[1] and abs(math.remainder(hz, base.mains_hz)) > 1
    ]
    if sum(spectrum.line(hz, MAINS_ERROR_HZ) is not None for hz in others_hz) > MAX_LIKE_LINES:
        return True
    high = (spectrum.line(nominal_hz, COMB_ERROR_HZ, harmonic) for harmonic in COMB_HARMONICS)
    return sum(least < line.amplitude < COMB_RATIO * most for line in high if line) >= 2


def _is_buzz(spectrum: _MedianSpectrum, lines: list[Hum]) -> bool:
    """Whether harmonics without their fundamental are hum, and not a tone or its aliases."""
    harmonics = {line.harmonic for line in lines}
    if not any(series <= harmonics for series in PARTIAL_SERIES):
        return False
    second, strongest = sorted(line.amplitude for line in lines)[-2:]
    if strongest > TONE_RATIO * second:
        return False
    if math.gcd(*harmonics) > 1 and strongest > TONE_AMPLITUDE:
        return False  # a sawtooth of 100 or 120 Hz has the same lines
    return len(spectrum.peaks_hz(second / 2)) < 2 * len(lines)
