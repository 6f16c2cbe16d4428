"""What a file of equaliser filters would make of a frequency response."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.units import wrap_deg
from dsp.equalization.filters import RATE_HZ
from dsp.equalization.positions import is_gap
from dsp.formats.filter_reading import FilterFile
from dsp.formats.frd import Curve
from dsp.responses.result import POINTS_PER_OCTAVE
from dsp.text.escaping import printable
from tui.console.frd_plots import unwrapped_deg

_SINGULAR_AND_PLURAL = {
    "peak": ("peak", "peaks"),
    "low_shelf": ("low shelf", "low shelves"),
    "high_shelf": ("high shelf", "high shelves"),
}


def _denser_frequencies(curve: Curve) -> Floats:
    """Return the curve's frequencies, and more where a filter could lie unseen between two."""
    hz = curve.frequency_hz
    if len(hz) < 2:
        return hz
    parts = np.round(np.diff(np.log2(hz)) * POINTS_PER_OCTAVE).astype(int)
    wide_steps = np.flatnonzero((parts > 1) & ~is_gap(hz))
    added = [np.geomspace(hz[at], hz[at + 1], parts[at] + 1)[1:-1] for at in wide_steps]
    return np.sort(np.concatenate([hz, *added]))


def predicted_curve(curve: Curve, filters: FilterFile) -> Curve:
    """Return the curve with the filters and their preamp applied."""
    hz, phase_deg = _denser_frequencies(curve), None
    places = np.log(hz), np.log(curve.frequency_hz)
    if curve.phase_deg is not None:
        measured_deg = np.interp(*places, unwrapped_deg(curve.phase_deg))
        phase_deg = wrap_deg(measured_deg + filters.phase_deg(hz))
    return replace(
        curve,
        name=f"{curve.name} with {filters.name}",
        frequency_hz=hz,
        level_db=np.interp(*places, curve.level_db) + filters.gain_db(hz),
        phase_deg=phase_deg,
        messages=[],
    )


def with_predictions(curves: Iterable[Curve], filters: FilterFile | None) -> list[Curve]:
    """Return the curves, each followed by its prediction if there are filters."""
    if filters is None:
        return list(curves)
    return [one for curve in curves for one in (curve, predicted_curve(curve, filters))]


def filters_summary(filters: FilterFile) -> str:
    """Say in one line what a prediction includes."""
    counts = Counter(one.type for one in filters.filters)
    kinds = [f"{count} {_SINGULAR_AND_PLURAL[kind][count > 1]}" for kind, count in counts.items()]
    preamp = f"a preamp of {filters.preamp_db:+g} dB" if filters.preamp_db else "no preamp"
    applied = f"{', '.join(kinds) or 'no filter'} and {preamp}"
    return printable(f"{filters.name}: applied {applied}, at {RATE_HZ / 1000:g} kHz")
