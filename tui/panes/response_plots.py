"""A response's plots, for the screen, the commands and image files alike."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.units import si, wrap_deg
from dsp.responses.result import HARMONICS, Decay, Response
from tui.drawing.axes import tick_label
from tui.drawing.captions import SEPARATOR
from tui.drawing.description import Dots, Envelope, Line, Mark, Plot, Post, Profile, Scale, Shade
from tui.drawing.inks import CURVE_INKS, Ink

LEAST_GAIN_SPAN_DB, MOST_GAIN_SPAN_DB = 4, 70
FLOOR_PERCENTILE = 2  # a few deep notches must not squeeze the rest of a curve
IMPULSE_SHOWN_S = (0.002, 0.05)  # the least and the most, after the peak
IMPULSE_END_SHARE = 0.01  # of the peak; what stays below would be drawn as a flat line
DECAY_RANGE_DB = 70
DECAY_BANDS_HZ = (125, 500, 2000, 8000)  # more curves could not be told apart


def figures(rows: Iterable[object], name: str) -> Floats:
    """NaN where unknown."""
    return np.array([getattr(row, name) for row in rows], float)


def frequency_scale(response: Response) -> Scale:
    first, last = response.points[0], response.points[-1]
    return Scale(first.frequency_hz, last.frequency_hz, "Frequency", "Hz", is_log=True)


def _profile(x: Scale, at: Floats, values: Floats, *, wraps: bool = False) -> Profile:
    """Between the points, and nothing beside one that is unknown."""
    places = x.share(at)
    if wraps:
        values = values.copy()
        known = np.isfinite(values)
        values[known] = np.unwrap(values[known], period=360)

    def columns(count: int) -> Floats:
        middles = (np.arange(count) + 0.5) / count
        found = np.interp(middles, places, values, left=np.nan, right=np.nan)
        return np.asarray(wrap_deg(found) if wraps else found)

    return columns


def _curve(x: Scale, response: Response, values: Floats, *, wraps: bool = False) -> Profile:
    return _profile(x, figures(response.points, "frequency_hz"), values, wraps=wraps)


def _fitted(
    curves: Sequence[Floats], step: float, least: float, most: float
) -> tuple[float, float]:
    """Round limits around the known values."""
    values = np.concatenate(curves)
    if not len(values := values[np.isfinite(values)]):
        return -least / 2, least / 2
    low, high = float(np.percentile(values, FLOOR_PERCENTILE)), float(values.max())
    spare = max(0.1 * (high - low), least - (high - low)) / 2
    high = step * math.ceil((high + spare) / step - 0.25)
    return max(high - most, step * math.floor((low - spare) / step + 0.25)), high


def _unknown(response: Response, x: Scale) -> list[Mark]:
    if not response.gate_s or 1 / response.gate_s <= x.low:
        return []
    return [Shade(x.low, 1 / response.gate_s, f"unknown with a gate of {si(response.gate_s, 's')}")]


def gain_plot(response: Response, earlier: Response | None = None) -> Plot:
    x, offset_db = frequency_scale(response), response.spl_at_0_db or 0
    gain_db, noise_db = (figures(response.points, n) + offset_db for n in ("gain_db", "noise_db"))
    marks, shown = _unknown(response, x), [gain_db]
    if earlier:
        shown.append(figures(earlier.points, "gain_db") + (earlier.spl_at_0_db or 0))
        marks.append(Line(_curve(x, earlier, shown[1]), Ink.REFERENCE, "reference", "before"))
    low_db, high_db = _fitted(shown, 1, LEAST_GAIN_SPAN_DB, MOST_GAIN_SPAN_DB)
    if (noise_db > low_db).any():
        in_view = np.where(noise_db > low_db, noise_db, np.nan)
        marks.append(Line(_curve(x, response, in_view), Ink.DIM, label="noise floor"))
    marks.append(Line(_curve(x, response, gain_db), Ink.TRACE))
    name, unit = ("Gain", "dB") if response.spl_at_0_db is None else ("Level", "dB SPL")
    smoothing = f", 1/{response.smooth} octave smoothing" if response.smooth else ""
    return Plot(f"Response{smoothing}", x, Scale(low_db, high_db, name, unit), marks)


def phase_plot(response: Response, earlier: Response | None = None) -> Plot:
    x = frequency_scale(response)
    marks = _unknown(response, x)
    for one, ink in ((earlier, Ink.REFERENCE), (response, Ink.SECOND)):
        if one:
            curve = _curve(x, one, figures(one.points, "phase_deg"), wraps=True)
            marks.append(Line(curve, ink, "solid" if one is response else "reference", jump=180))
    return Plot("Phase, without the delay", x, Scale(-185, 185, "Phase", "deg"), marks)


def group_delay_plot(response: Response) -> Plot:
    x, delay_ms = frequency_scale(response), 1e3 * figures(response.points, "group_delay_s")
    known = delay_ms[np.isfinite(delay_ms)]
    usual = (
        np.percentile(known, [FLOOR_PERCENTILE, 100 - FLOOR_PERCENTILE]) if len(known) else known
    )
    y = Scale(*_fitted([usual], 0.05, 0.2, math.inf), "Group delay", "ms")
    line = Line(_curve(x, response, delay_ms), Ink.ACCENT)
    return Plot("Group delay", x, y, [*_unknown(response, x), line])


def harmonics_db(response: Response) -> Floats:
    """Harmonics by points."""
    return np.array([point.harmonics_db for point in response.points], float).T


def distortion_plot(response: Response, earlier: Response | None = None) -> Plot | None:
    """None where every harmonic is under the noise."""
    x, harmonics = frequency_scale(response), harmonics_db(response)
    if not np.isfinite(harmonics).any():
        return None
    total_db = figures(response.points, "thd_db")
    marks: list[Mark] = [Line(_curve(x, response, total_db), Ink.TEXT, label="THD")]
    inks = (Ink.TRACE, Ink.SECOND, Ink.ACCENT, Ink.WARN)
    marks += [
        Line(_curve(x, response, level_db), ink, label=f"harmonic {number}", glyph=str(number))
        for number, level_db, ink in zip(HARMONICS, harmonics, inks, strict=True)
        if np.isfinite(level_db).any()
    ]
    if earlier and np.isfinite(before_db := figures(earlier.points, "thd_db")).any():
        marks.append(Line(_curve(x, earlier, before_db), Ink.REFERENCE, "reference", "THD before"))
    y = Scale(*_fitted([total_db, *harmonics], 5, 30, 120), "Against the fundamental", "dB")
    return Plot("Distortion", x, y, marks)


def impulse_plot(response: Response) -> Plot:
    """Around the peak, where the direct sound and the first reflections are."""
    rate_hz, peak = response.rate_hz, response.peak
    height = float(abs(response.impulse[peak])) or 1.0
    least, most = (round(seconds * rate_hz) for seconds in IMPULSE_SHOWN_S)
    loud = np.flatnonzero(
        abs(response.impulse[peak : peak + most + 1]) > IMPULSE_END_SHARE * height
    )
    after = max(16, least, int(loud.max(initial=0)), round(1.5 * (response.gate_s or 0) * rate_hz))
    first, stop = max(0, peak - after // 8), min(len(response.impulse), peak + after + 1)
    samples = response.impulse[first:stop]

    def bounds(columns: int) -> tuple[Floats, Floats]:
        edges = np.linspace(0, len(samples) - 1, columns + 1)
        at_edges = np.interp(edges, np.arange(len(samples)), samples)
        lows, highs = np.sort([at_edges[:-1], at_edges[1:]], axis=0)
        column = (np.searchsorted(edges, np.arange(len(samples)), "right") - 1).clip(0, columns - 1)
        np.minimum.at(lows, column, samples)
        np.maximum.at(highs, column, samples)
        return lows, highs

    x = Scale(
        (first - peak) / rate_hz, max(1, stop - 1 - peak) / rate_hz, "Time from the peak", "s"
    )
    marks: list[Mark] = [Envelope(bounds, Ink.TRACE)]
    if response.gate_s:
        marks.append(Post(response.gate_s, Ink.WARN, "gate"))
    return Plot("Impulse response", x, Scale(-1.05 * height, 1.05 * height, "Amplitude"), marks)


def decay_plot(response: Response) -> Plot | None:
    decays = [d for d in response.decays if d.center_hz in (None, *DECAY_BANDS_HZ)]
    if not (decays := [decay for decay in decays if len(decay.level_db) > 1]):
        return None
    x = Scale(0, max(d.step_s * (len(d.level_db) - 1) for d in decays), "Time", "s")
    inks = itertools.cycle(CURVE_INKS)

    def line(decay: Decay) -> Line:
        in_view = np.where(decay.level_db > -DECAY_RANGE_DB, decay.level_db, np.nan)
        values = _profile(x, np.asarray(decay.step_s * np.arange(len(in_view)), float), in_view)
        if decay.center_hz is None:
            return Line(values, Ink.TEXT, label="all")
        return Line(values, next(inks), label=f"{tick_label(decay.center_hz)}Hz")

    y = Scale(-DECAY_RANGE_DB, 0, "Energy to come", "dB")
    return Plot("Decay", x, y, [line(decay) for decay in decays])


def room_plot(response: Response) -> Plot | None:
    centres_hz = figures(response.room, "center_hz")
    times_s = {name: figures(response.room, f"{name.lower()}_s") for name in ("EDT", "T20", "T30")}
    if not np.isfinite(every := np.concatenate([*times_s.values()])).any():
        return None
    x = Scale(centres_hz[0] / 1.3, centres_hz[-1] * 1.3, "Band", "Hz", is_log=True)
    marks: list[Mark] = []
    for (name, values), ink in zip(times_s.items(), CURVE_INKS[2::-1], strict=True):
        marks += [
            Line(_profile(x, centres_hz, values), ink, label=name),
            Dots(centres_hz, values, ink),
        ]
    return Plot("Reverberation", x, Scale(0, 1.15 * np.nanmax(every), "Time", "s"), marks)


def all_plots(response: Response) -> list[Plot]:
    """Those with something to show. A room's phase is a scribble, and gives way to its decay."""
    if room := room_plot(response):
        more = [impulse_plot(response), decay_plot(response), room]
    else:
        more = [phase_plot(response), group_delay_plot(response), impulse_plot(response)]
    return [plot for plot in (gain_plot(response), distortion_plot(response), *more) if plot]


def caption_of_response(
    response: Response, name: str, how: str, calibration: str | None
) -> list[str]:
    source = [name, si(response.rate_hz, "Hz", 6), how]
    if response.gate_s:
        source.append(f"gate {si(response.gate_s, 's')}")
    levels = "gain: recorded over played" if response.spl_at_0_db is None else "levels in dB SPL"
    lines = [source, [levels, f"calibration: {calibration or 'none'}"]]
    return [SEPARATOR.join(line) for line in lines]
