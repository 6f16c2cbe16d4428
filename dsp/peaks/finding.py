"""The components of a spectrum: sinusoids and broad peaks, with their frequency and level."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.messages import SILENCE, Message
from dsp.basics.units import si
from dsp.peaks import sinusoids
from dsp.peaks.broad import BroadPeak, broad_peak, chance_ratio
from dsp.peaks.detection import TonePower
from dsp.transforms.windows import main_lobe_bins, noise_bandwidth_bins

MAX_PEAKS = 16
MAX_WIDE_PEAKS = 4  # too wide to stand out of the bins beside them, so each needs its own search
TONE_SHARE = 0.6  # of the power, within one main lobe: no spread of noise, whatever it is
FEW_BINS_LOBES = 6  # a spectrum of so few main lobes has no surroundings to stand out of


@dataclass(frozen=True)
class Peak:
    frequency_hz: float
    level_db: float  # weighted and calibrated; of a broad peak, all its power
    amplitude: float  # as sampled
    bin: int  # the highest one, unpadded
    width_hz: float | None  # None for a sinusoid


@dataclass(frozen=True)
class Strongest:
    frequency_hz: float | None = None
    level_db: float | None = None


def _peak(tones: TonePower, top: int, frequency: float, power: float, width: float | None) -> Peak:
    step_hz = tones.grid.step_hz
    correction_db = tones.grid.correction_db(np.array(frequency * step_hz))
    return Peak(
        float(frequency * step_hz),
        float(10 * np.log10(power) + correction_db),
        float(power**0.5),
        int(top),
        None if width is None else width * step_hz,
    )


def _shown(tones: TonePower, bins: Ints) -> Floats:
    return np.asarray(tones.power[bins] * tones.grid.gain[bins * tones.grid.pad])


def _fit(tones: TonePower, bins: Ints) -> tuple[Floats, Floats]:
    size = tones.grid.size
    frequency, power = sinusoids.fit(tones.power, bins, tones.grid.window, size)
    at_nyquist = 2 * bins == size  # where a sinusoid and its twin are one
    frequency[at_nyquist], power[at_nyquist] = size / 2, tones.power[-1] / 4
    return frequency, power


def _add_wide_peaks(tones: TonePower, narrow: Ints, broad: list[BroadPeak]) -> None:
    """From the highest top that no peak accounts for, downward, while they turn out to be peaks."""
    tops = np.setdiff1d(tones.tops(), narrow, assume_unique=True)
    least = max(tones.lowest, float(np.median(tones.power)) * chance_ratio(np.inf))
    tops = tops[(tones.power[tops] > least) & tones.not_from_dc(tops)]
    for _ in range(MAX_WIDE_PEAKS):
        for peak in broad:
            tops = tops[(tops < peak.first) | (tops > peak.last)]
        if not len(tops):
            return
        start = tops[_shown(tones, tops).argmax()]
        listed = np.array([*narrow, *(peak.top for peak in broad)], np.int64)
        # A list that lacked it would pass off something weaker as the strongest.
        is_sure = bool(len(listed) and _shown(tones, start) > _shown(tones, listed).max())
        found = broad_peak(tones.power, int(start), tones.independent_windows, is_sure=is_sure)
        if found is None or found.top in listed:
            return
        broad.append(found)


def _summed(tones: TonePower, broad: BroadPeak, even_power: Floats) -> Peak:
    """All of its power, at its mean frequency."""
    bins = np.arange(broad.first, broad.last + 1)
    power = even_power[bins] if even_power[bins].any() else tones.power[bins]
    total = power.sum() / noise_bandwidth_bins(tones.grid.window)
    # What it stands on would pull the mean toward the side where its outline reaches further.
    foot = min(broad.foot, power.max() / 2)
    mean = float(np.average(bins, weights=np.maximum(0, power - foot)))
    return _peak(tones, broad.top, mean, total, broad.width)


def find_peaks(tones: TonePower, even_power: Callable[[], Floats]) -> list[Peak]:
    """Strongest first. What drifts is not steady, so it is read from `even_power`."""
    if tones.grid.size < 4:
        return []
    bins = tones.peak_bins()
    bins = bins[np.argsort(-_shown(tones, bins), kind="stable")[:MAX_PEAKS]]
    peaks: list[Peak] = []
    broad: list[BroadPeak] = []
    if len(bins):
        frequency, power = _fit(tones, bins)
        is_broad = tones.is_broad(bins, frequency, power)
        for index, top in enumerate(bins.tolist()):
            if is_broad[index] and not any(peak.holds(top) for peak in broad):
                found = broad_peak(tones.power, top, tones.independent_windows, is_sure=True)
                if found is not None and found.top not in [peak.top for peak in broad]:
                    broad.append(found)
            peaks.append(_peak(tones, top, frequency[index], power[index], None))
    _add_wide_peaks(tones, bins, broad)
    peaks = [peak for peak in peaks if not any(other.holds(peak.bin) for other in broad)]
    peaks += [_summed(tones, peak, even_power()) for peak in broad]
    return sorted(peaks, key=lambda peak: -peak.level_db)[:MAX_PEAKS]


def find_strongest(tones: TonePower, peaks: list[Peak]) -> Strongest:
    """The highest point above 0 Hz: a bin, or between bins where it is a sinusoid's."""
    grid = tones.grid
    if not tones.power[1:].max(initial=0) > tones.lowest:
        return Strongest()
    shown = (tones.power * grid.mirror[:: grid.pad] ** 2 / 4 * grid.gain[:: grid.pad])[1:]
    top = 1 + int(shown.argmax())
    if peaks and peaks[0].width_hz is None and 10 ** (peaks[0].level_db / 10) >= shown.max():
        return Strongest(peaks[0].frequency_hz, peaks[0].level_db)
    for peak in peaks:
        if peak.bin == top and peak.width_hz is None:
            return Strongest(peak.frequency_hz, peak.level_db)
    return Strongest(top * grid.step_hz, float(10 * np.log10(shown.max())))


def why_no_peak(tones: TonePower, more_resolution: str) -> Message:
    """`more_resolution` is the remedy where the window is too short."""
    grid, power = tones.grid, tones.power
    lobe = main_lobe_bins(grid.window)
    if not power.any() and not tones.offset:
        return SILENCE
    if grid.size < 4:
        return Message.note("too-few-samples", "so few samples hold no tone", more_resolution)
    if not power[1:].max() > tones.lowest:
        what = "a constant" if tones.offset else "all but silent"
        return Message.note(
            "constant-input", f"the input is {what}, and holds no tone", SILENCE.remedy
        )
    top = int(power.argmax())
    is_concentrated = power[max(0, top - lobe) : top + lobe + 1].sum() > TONE_SHARE * power.sum()
    if is_concentrated and top <= 2 * lobe:
        below = si((top + lobe) * grid.step_hz, "Hz", 2)
        return Message.note(
            "sound-below-window",
            f"the sound lies below {below}, too low for this window",
            more_resolution,
        )
    if is_concentrated or len(power) <= FEW_BINS_LOBES * lobe:
        return Message.note(
            "window-too-short", "the window is too short to tell a tone from noise", more_resolution
        )
    return Message.note(
        "no-tone", "no tone stands out of the noise or other broad sound", "raise --size"
    )
