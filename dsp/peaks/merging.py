"""Merging the peaks that windows of several lengths found, so that each tone is listed once."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from dsp.averaging.grid import FrequencyGrid
from dsp.peaks.detection import TonePower
from dsp.peaks.finding import MAX_PEAKS, SpectralPeak, Strongest
from dsp.transforms.windows import main_lobe_bins

LOWEST_CUT = 0.8  # of a join's frequency; there a semitone is still four bins
SEARCH_MARGIN = 1.15  # each window looks this much beyond any cut, to see what lies near it
CUT_TRIALS = 65


def peak_ranges_hz(joins_hz: Sequence[float]) -> dict[int, tuple[float, float]]:
    """Return, by a window's index, the lowest and highest frequency of the peaks that it gives.

    Searching is the costliest step of the monitor. So only every second window is searched, and the
    longest; each also gives the peaks of a skipped shorter one.
    """
    searched = [*range(0, len(joins_hz), 2), len(joins_hz)]
    edges_hz = [math.inf, *(joins_hz[index] for index in searched[:-1]), 0.0]
    return {index: (edges_hz[n + 1], edges_hz[n]) for n, index in enumerate(searched)}


def search_range_hz(low_hz: float, high_hz: float) -> tuple[float, float]:
    """Return where to seek peaks in a window that serves `low_hz` to `high_hz`."""
    return low_hz * LOWEST_CUT / SEARCH_MARGIN, high_hz * SEARCH_MARGIN


def _cut_hz(join_hz: float, shorter: FrequencyGrid, peaks: Sequence[SpectralPeak]) -> float:
    """Return the highest frequency up to a join that is clear of peaks, or else the clearest.

    Two windows never quite agree on a frequency, so a tone on a fixed cut would be listed twice or
    not at all.
    """
    enough_hz = main_lobe_bins(shorter.window) * shorter.step_hz
    if all(abs(p.frequency_hz - join_hz) - (p.width_hz or 0) >= enough_hz for p in peaks):
        return join_hz
    trials_hz = np.linspace(join_hz, LOWEST_CUT * join_hz, CUT_TRIALS)
    centres_hz = np.array([[peak.frequency_hz] for peak in peaks])
    widths_hz = np.array([[peak.width_hz or 0] for peak in peaks])
    clearance_hz = (abs(trials_hz - centres_hz) - widths_hz).min(axis=0)
    return float(trials_hz[np.minimum(clearance_hz, enough_hz).argmax()])


def merged_peaks(
    grids: Sequence[FrequencyGrid],
    joins_hz: Sequence[float],
    found: Mapping[int, list[SpectralPeak]],
) -> list[tuple[int, SpectralPeak]]:
    """Return up to MAX_PEAKS peaks, strongest first, each with the index of its window.

    `grids` are of all windows, shortest first. `found` has the peaks of those that were searched,
    by rising index.
    """
    cuts_hz = [
        _cut_hz(joins_hz[shorter], grids[shorter], found[shorter] + found[longer])
        for shorter, longer in itertools.pairwise(found)
    ]
    ranges_hz = itertools.pairwise([math.inf, *cuts_hz, -math.inf])
    kept = [
        (index, peak)
        for (index, peaks), (high_hz, low_hz) in zip(found.items(), ranges_hz, strict=True)
        for peak in peaks
        if low_hz <= peak.frequency_hz < high_hz
    ]
    return sorted(kept, key=lambda item: -item[1].level_db)[:MAX_PEAKS]


@functools.lru_cache(maxsize=8)  # a long window's power stays the same for several frames
def _highest_bin(
    tones: TonePower, range_hz: tuple[float, float], sinusoids_hz: tuple[float, ...]
) -> tuple[float, float] | None:
    """Return the dB and Hz of the highest bin in a range, or None if there is only rounding.

    The bins beside a sinusoid are left out, because its fitted top stands for them.
    """
    grid = tones.grid
    first, stop = (math.ceil(at / grid.pad) for at in grid.frequency_hz.searchsorted(range_hz))
    first = max(1, first)
    padded = slice(first * grid.pad, stop * grid.pad, grid.pad)
    power, hz = tones.power[first:stop], grid.frequency_hz[padded]
    shown = power * grid.one_sided[padded] ** 2 / 4 * grid.gain[padded]
    shown[power <= tones.rounding_floor] = 0
    for sinusoid_hz in sinusoids_hz:
        shown[abs(hz - sinusoid_hz) <= grid.step_hz] = 0
    top = shown.argmax()
    return (10 * math.log10(shown[top]), float(hz[top])) if shown[top] else None


def strongest_of_windows(
    windows: Sequence[TonePower],
    ranges_hz: Sequence[tuple[float, float]],
    peaks: Sequence[SpectralPeak],
) -> Strongest:
    """Return the highest point above 0 Hz, of the bins that each window serves and of `peaks`."""
    points = [(p.level_db, p.frequency_hz) for p in peaks if p.width_hz is None]
    sinusoids_hz = tuple(frequency_hz for _, frequency_hz in points)
    for tones, range_hz in zip(windows, ranges_hz, strict=True):
        if top := _highest_bin(tones, range_hz, sinusoids_hz):
            points.append(top)
    if not points:
        return Strongest()
    level_db, frequency_hz = max(points)
    return Strongest(frequency_hz, level_db)
