"""Finding a spectrum's peaks, both sinusoids and broad ones, with their frequency and level."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.messages import SILENCE, Message
from dsp.basics.units import si
from dsp.peaks import sinusoids
from dsp.peaks.broad import BroadPeak, broad_peak, noise_threshold_ratio
from dsp.peaks.detection import TonePower
from dsp.transforms.windows import main_lobe_bins, noise_bandwidth_bins

MAX_PEAKS = 16
MAX_WIDE_PEAKS = 4  # too wide to stand out of the bins beside them, so each needs its own search
TONE_SHARE = 0.6  # of the power; with more than this in one main lobe, the sound is not noise
MIN_SPECTRUM_LOBES = 6  # a spectrum of so few main lobes has no surroundings to stand out of


@dataclass(frozen=True)
class SpectralPeak:
    """A peak of a spectrum: a sinusoid, or a broad peak if it has a width."""

    frequency_hz: float
    level_db: float  # weighted and calibrated; of a broad peak, all its power
    amplitude: float  # as sampled
    bin: int  # the highest one, unpadded
    width_hz: float | None  # None for a sinusoid


@dataclass(frozen=True)
class Strongest:
    """The highest point of a spectrum above 0 Hz, peak or not. Both are None in silence."""

    frequency_hz: float | None = None
    level_db: float | None = None


def _make_peak(
    tones: TonePower, top: int, frequency: float, power: float, width: float | None
) -> SpectralPeak:
    """Make a peak from its frequency and width in bins, and its uncorrected power."""
    step_hz = tones.grid.step_hz
    correction_db = tones.grid.correction_db(np.array(frequency * step_hz))
    return SpectralPeak(
        float(frequency * step_hz),
        float(10 * np.log10(power) + correction_db),
        float(power**0.5),
        int(top),
        None if width is None else width * step_hz,
    )


def _corrected_power(tones: TonePower, bins: Ints) -> Floats:
    """Return the power at `bins` after weighting and calibration."""
    return np.asarray(tones.power[bins] * tones.grid.gain[bins * tones.grid.pad])


def _fit_sinusoids(tones: TonePower, bins: Ints) -> tuple[Floats, Floats]:
    """Return the frequency in bins and the power of the sinusoid at each of `bins`."""
    size = tones.grid.size
    frequency, power = sinusoids.fit(tones.power, bins, tones.grid.window, size)
    at_nyquist = 2 * bins == size  # where a sinusoid and its image coincide
    frequency[at_nyquist], power[at_nyquist] = size / 2, tones.power[-1] / 4
    return frequency, power


def _median(values: Floats) -> float:
    """Return what `np.median` does for finite values, in a fraction of its time."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _add_wide_peaks(tones: TonePower, narrow: Ints, broad: list[BroadPeak]) -> None:
    """Append to `broad` the peaks that are too wide to be among the `narrow` bins.

    It tries the highest local maxima outside all known peaks, and stops at the first that is no
    peak.
    """
    tops = tones.only_sought(tones.local_maxima)
    if len(narrow):
        tops = np.setdiff1d(tops, narrow, assume_unique=True)
    power = tones.nearby_power
    min_power = max(tones.rounding_floor, _median(power) * noise_threshold_ratio(np.inf))
    tops = tops[(tones.power[tops] > min_power) & tones.not_from_dc(tops)]
    for _ in range(MAX_WIDE_PEAKS):
        for peak in broad:
            tops = tops[(tops < peak.first) | (tops > peak.last)]
        if not len(tops):
            return
        start = tops[_corrected_power(tones, tops).argmax()]
        listed = np.array([*narrow, *(peak.top for peak in broad)], np.int64)
        # If it is above every listed peak it must be listed, or a weaker one would lead the list.
        is_sure = bool(
            len(listed) and _corrected_power(tones, start) > _corrected_power(tones, listed).max()
        )
        candidate = broad_peak(power, int(start), tones.independent_windows, is_sure=is_sure)
        if candidate is None or candidate.top in listed:
            return
        broad.append(candidate)


def _measure_broad_peak(tones: TonePower, broad: BroadPeak, uniform_power: Floats) -> SpectralPeak:
    """Return a broad peak's total power, at its power-weighted mean frequency."""
    bins = np.arange(broad.first, broad.last + 1)
    power = uniform_power[bins] if uniform_power[bins].any() else tones.power[bins]
    total = power.sum() / noise_bandwidth_bins(tones.grid.window)
    # The floor under the peak would pull the mean toward the side with the longer tail.
    foot = min(broad.foot, power.max() / 2)
    weights = np.maximum(0, power - foot)
    mean = float((bins * weights).sum() / weights.sum())
    return _make_peak(tones, broad.top, mean, total, broad.width)


def find_peaks(tones: TonePower, uniform_power: Callable[[], Floats]) -> list[SpectralPeak]:
    """Return up to MAX_PEAKS peaks of one channel, strongest first.

    A broad peak may be a drifting tone, which is not steady. So its level is read from
    `uniform_power()`, the average in which every sample counts the same.
    """
    if tones.grid.size < 4:
        return []
    bins = tones.peak_bins()
    bins = bins[np.argsort(-_corrected_power(tones, bins), kind="stable")[:MAX_PEAKS]]
    frequency = power = np.zeros(0)
    broad: list[BroadPeak] = []
    if len(bins):
        frequency, power = _fit_sinusoids(tones, bins)
        is_broad = tones.is_broad(bins, frequency, power)
        for index, top in enumerate(bins.tolist()):
            if is_broad[index] and not any(peak.holds(top) for peak in broad):
                windows = tones.independent_windows
                candidate = broad_peak(tones.nearby_power, top, windows, is_sure=True)
                if candidate is not None and candidate.top not in [peak.top for peak in broad]:
                    broad.append(candidate)
    _add_wide_peaks(tones, bins, broad)
    peaks = [
        _make_peak(tones, top, frequency[index], power[index], None)
        for index, top in enumerate(bins.tolist())
        if not any(peak.holds(top) for peak in broad)
    ]
    peaks += [_measure_broad_peak(tones, peak, uniform_power()) for peak in broad]
    return sorted(peaks, key=lambda peak: -peak.level_db)[:MAX_PEAKS]


def find_strongest(tones: TonePower, peaks: list[SpectralPeak]) -> Strongest:
    """Return the highest point above 0 Hz: a bin, or a sinusoid's top between bins."""
    grid = tones.grid
    if not tones.power[1:].max(initial=0) > tones.rounding_floor:
        return Strongest()
    shown = (tones.power * grid.one_sided[:: grid.pad] ** 2 / 4 * grid.gain[:: grid.pad])[1:]
    top = 1 + int(shown.argmax())
    if peaks and peaks[0].width_hz is None and 10 ** (peaks[0].level_db / 10) >= shown.max():
        return Strongest(peaks[0].frequency_hz, peaks[0].level_db)
    for peak in peaks:
        if peak.bin == top and peak.width_hz is None:
            return Strongest(peak.frequency_hz, peak.level_db)
    return Strongest(top * grid.step_hz, float(10 * np.log10(shown.max())))


def why_no_peak(tones: TonePower, more_resolution: str, for_fainter_tones: str) -> Message:
    """Explain why a spectrum has no peak.

    `more_resolution` is the remedy for a short window, and `for_fainter_tones` that for noise.
    """
    grid, power = tones.grid, tones.power
    lobe = main_lobe_bins(grid.window)
    if not power.any() and not tones.offset:
        return SILENCE
    if grid.size < 4:
        return Message.note("too-few-samples", "so few samples hold no tone", more_resolution)
    if not power[1:].max() > tones.rounding_floor:
        what = "a constant" if tones.offset else "all but silent"
        return Message.note("constant-input", f"the input is {what}, and holds no tone")
    top = int(power.argmax())
    is_concentrated = power[max(0, top - lobe) : top + lobe + 1].sum() > TONE_SHARE * power.sum()
    if is_concentrated and top <= 2 * lobe:
        below = si((top + lobe) * grid.step_hz, "Hz", 2)
        return Message.note(
            "sound-below-window",
            f"the sound lies below {below}, too low for this window",
            more_resolution,
        )
    if is_concentrated or len(power) <= MIN_SPECTRUM_LOBES * lobe:
        return Message.note(
            "window-too-short", "the window is too short to tell a tone from noise", more_resolution
        )
    return Message.note(
        "no-tone", "no tone stands out of the noise or other broad sound", for_fainter_tones
    )
