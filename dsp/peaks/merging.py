"""Merging the peaks that windows of several lengths found, so that each tone is listed once."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.averaging.grid import FrequencyGrid
from dsp.peaks.detection import TonePower
from dsp.peaks.finding import MAX_PEAKS, SpectralPeak, Strongest
from dsp.transforms.windows import main_lobe_bins

LOWEST_CUT = 0.8  # of a join's frequency; there a semitone is still four bins
SEARCH_MARGIN = 1.15  # each window looks this much beyond any cut, to see what lies near it
CUT_TRIALS = 65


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
    grids: Sequence[FrequencyGrid], joins_hz: Sequence[float], found: Sequence[list[SpectralPeak]]
) -> list[tuple[int, SpectralPeak]]:
    """Return up to MAX_PEAKS peaks, strongest first, each with the index of its window.

    `grids` and `found` are by window, shortest first.
    """
    cuts_hz = [
        _cut_hz(join_hz, grids[index], found[index] + found[index + 1])
        for index, join_hz in enumerate(joins_hz)
    ]
    edges_hz = [math.inf, *cuts_hz, -math.inf]
    kept = [
        (index, peak)
        for index, peaks in enumerate(found)
        for peak in peaks
        if edges_hz[index + 1] <= peak.frequency_hz < edges_hz[index]
    ]
    return sorted(kept, key=lambda item: -item[1].level_db)[:MAX_PEAKS]


def strongest_of_windows(
    windows: Sequence[TonePower],
    ranges_hz: Sequence[tuple[float, float]],
    peaks: Sequence[SpectralPeak],
) -> Strongest:
    """Return the highest point above 0 Hz, of the bins that each window serves and of `peaks`."""
    points = [(p.level_db, p.frequency_hz) for p in peaks if p.width_hz is None]
    for tones, (low_hz, high_hz) in zip(windows, ranges_hz, strict=True):
        grid = tones.grid
        bins = np.arange(1, len(tones.power))
        hz = bins * grid.step_hz
        is_counted = (low_hz <= hz) & (hz < high_hz) & (tones.power[1:] > tones.rounding_floor)
        for peak in peaks:
            if peak.width_hz is None:  # its fitted top stands for its bins
                is_counted &= abs(hz - peak.frequency_hz) > grid.step_hz
        bins = bins[is_counted]
        padded = bins * grid.pad
        shown = tones.power[bins] * grid.one_sided[padded] ** 2 / 4 * grid.gain[padded]
        if shown.any():
            top_hz = float(bins[shown.argmax()] * grid.step_hz)
            points.append((float(10 * np.log10(shown.max())), top_hz))
    if not points:
        return Strongest()
    level_db, frequency_hz = max(points)
    return Strongest(frequency_hz, level_db)
