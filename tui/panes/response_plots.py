"""The plots of a measured response, for the screen, the commands and image files alike."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.units import si, wrap_deg
from dsp.equalization.positions import Position, power_average
from dsp.responses.result import HARMONICS, Decay, Response
from tui.drawing.captions import SEPARATOR
from tui.drawing.description import (
    Dots,
    Envelope,
    Mark,
    Plot,
    Polyline,
    Profile,
    Scale,
    ShadedRange,
    VerticalLine,
)
from tui.drawing.palette import CURVE_COLOURS, Colour
from tui.drawing.ranges import FLOOR_PERCENTILE, extent, fit_range
from tui.drawing.ticks import tick_label

MIN_GAIN_SPAN_DB, MAX_GAIN_SPAN_DB = 4, 70
IMPULSE_SHOWN_S = (0.002, 0.05)  # the least and the most, after the peak
IMPULSE_END_SHARE = 0.01  # of the peak; what stays below would be drawn as a flat line
DECAY_RANGE_DB = 70
DECAY_BANDS_HZ = (125, 500, 2000, 8000)  # more curves could not be told apart


def field_values(rows: Iterable[object], name: str) -> Floats:
    """Return one field of every row as an array, with NaN where it is None."""
    return np.array([getattr(row, name) for row in rows], float)


def frequency_scale(response: Response) -> Scale:
    first, last = response.points[0], response.points[-1]
    return Scale(first.frequency_hz, last.frequency_hz, "Frequency", "Hz", is_log=True)


def _profile(x: Scale, at: Floats, values: Floats, *, wraps: bool = False) -> Profile:
    """Return a profile that interpolates between points, with a gap beside any that is NaN.

    With `wraps` the values are phases in degrees, and are unwrapped for the interpolation.
    """
    places = x.share(at)
    if wraps:
        values = values.copy()
        known = np.isfinite(values)
        values[known] = np.unwrap(values[known], period=360)

    def columns(count: int) -> Floats:
        middles = (np.arange(count) + 0.5) / count
        interpolated = np.interp(middles, places, values, left=np.nan, right=np.nan)
        return np.asarray(wrap_deg(interpolated) if wraps else interpolated)

    return columns


def _curve(x: Scale, response: Response, values: Floats, *, wraps: bool = False) -> Profile:
    return _profile(x, field_values(response.points, "frequency_hz"), values, wraps=wraps)


def _padded_range(
    curves: Sequence[Floats], step: float, min_span: float, max_span: float
) -> tuple[float, float]:
    """Return round limits with the curves in the middle, and a tenth of their span to spare."""
    ends = extent([np.concatenate(curves)])
    if ends is None:
        return -min_span / 2, min_span / 2
    span = ends[1] - ends[0]
    # Up to a quarter of a step of the margin is given up, to save a whole step.
    margin = max(0.1 * span, min_span - span) / 2 - step / 4
    return fit_range(ends, step, below=margin, above=margin, max_span=max_span)


def _gate_shade(response: Response, x: Scale) -> list[Mark]:
    """Return a shade over the frequencies too low for the gate to resolve, if there are any."""
    if not response.gate_s or 1 / response.gate_s <= x.low:
        return []
    return [
        ShadedRange(
            x.low, 1 / response.gate_s, f"unknown with a gate of {si(response.gate_s, 's')}"
        )
    ]


def gain_plot(response: Response, earlier: Response | None = None) -> Plot:
    """Plot the magnitude response, with the noise floor and an earlier measurement."""
    x, offset_db = frequency_scale(response), response.spl_at_0_db or 0
    gain_db, noise_db = (
        field_values(response.points, n) + offset_db for n in ("gain_db", "noise_db")
    )
    marks, shown = _gate_shade(response, x), [gain_db]
    if earlier:
        shown.append(field_values(earlier.points, "gain_db") + (earlier.spl_at_0_db or 0))
        marks.append(
            Polyline(_curve(x, earlier, shown[1]), Colour.REFERENCE, "reference", "before")
        )
    low_db, high_db = _padded_range(shown, 1, MIN_GAIN_SPAN_DB, MAX_GAIN_SPAN_DB)
    if (noise_db > low_db).any():
        in_view = np.where(noise_db > low_db, noise_db, np.nan)
        marks.append(Polyline(_curve(x, response, in_view), Colour.DIM, label="noise floor"))
    marks.append(Polyline(_curve(x, response, gain_db), Colour.TRACE))
    name, unit = ("Gain", "dB") if response.spl_at_0_db is None else ("Level", "dB SPL")
    smoothing = f", 1/{response.smooth} octave smoothing" if response.smooth else ""
    return Plot(f"Response{smoothing}", x, Scale(low_db, high_db, name, unit), marks)


def positions_plot(responses: Sequence[Response]) -> Plot:
    """Plot the level at each microphone position, and their average in power.

    The responses must have the same smoothing, gate and unit.
    """
    first = responses[0]
    x, positions = frequency_scale(first), [Position.from_response(one) for one in responses]
    marks = _gate_shade(first, x)
    colours = (Colour.SECOND, Colour.REFERENCE, Colour.ACCENT, Colour.WARN, Colour.BAD)
    for number, position in enumerate(positions, 1):
        curve = _profile(x, position.frequency_hz, position.level_db)
        if len(positions) <= len(colours):
            marks.append(Polyline(curve, colours[number - 1], label=str(number), glyph=str(number)))
        else:
            marks.append(Polyline(curve, Colour.DIM, label="positions"))
    average = power_average(positions, smooth=None)
    if len(positions) > 1 and len(average.frequency_hz):
        curve = _profile(x, average.frequency_hz, average.level_db)
        marks.append(Polyline(curve, Colour.TRACE, label="power average"))
    levels_db = [position.level_db for position in positions]
    limits_db = _padded_range(levels_db, 1, MIN_GAIN_SPAN_DB, MAX_GAIN_SPAN_DB)
    y = Scale(*limits_db, "Gain" if first.spl_at_0_db is None else "Level", average.unit)
    count = "1 position" if len(positions) == 1 else f"{len(positions)} positions"
    smoothing = f", 1/{first.smooth} octave smoothing" if first.smooth else ""
    return Plot(count + smoothing, x, y, marks)


def phase_plot(response: Response, earlier: Response | None = None) -> Plot:
    x = frequency_scale(response)
    marks = _gate_shade(response, x)
    for one, colour in ((earlier, Colour.REFERENCE), (response, Colour.SECOND)):
        if one:
            curve = _curve(x, one, field_values(one.points, "phase_deg"), wraps=True)
            marks.append(
                Polyline(curve, colour, "solid" if one is response else "reference", jump=180)
            )
    return Plot("Phase, without the delay", x, Scale(-185, 185, "Phase", "deg"), marks)


def group_delay_plot(response: Response) -> Plot:
    x, delay_ms = frequency_scale(response), 1e3 * field_values(response.points, "group_delay_s")
    usual = np.array(extent([delay_ms], (FLOOR_PERCENTILE, 100 - FLOOR_PERCENTILE)) or [])
    y = Scale(*_padded_range([usual], 0.05, 0.2, math.inf), "Group delay", "ms")
    line = Polyline(_curve(x, response, delay_ms), Colour.ACCENT)
    return Plot("Group delay", x, y, [*_gate_shade(response, x), line])


def harmonics_db(response: Response) -> Floats:
    """Return the harmonics' levels, with shape (harmonics, points)."""
    return np.array([point.harmonics_db for point in response.points], float).T


def distortion_plot(response: Response, earlier: Response | None = None) -> Plot | None:
    """Plot THD and each harmonic, or return None if every harmonic is under the noise."""
    x, harmonics = frequency_scale(response), harmonics_db(response)
    if not np.isfinite(harmonics).any():
        return None
    total_db = field_values(response.points, "thd_db")
    marks: list[Mark] = [Polyline(_curve(x, response, total_db), Colour.TEXT, label="THD")]
    colours = (Colour.TRACE, Colour.SECOND, Colour.ACCENT, Colour.WARN)
    marks += [
        Polyline(
            _curve(x, response, level_db), colour, label=f"harmonic {number}", glyph=str(number)
        )
        for number, level_db, colour in zip(HARMONICS, harmonics, colours, strict=True)
        if np.isfinite(level_db).any()
    ]
    before_db = field_values(earlier.points if earlier else [], "thd_db")
    if earlier and np.isfinite(before_db).any():
        marks.append(
            Polyline(_curve(x, earlier, before_db), Colour.REFERENCE, "reference", "THD before")
        )
    y = Scale(*_padded_range([total_db, *harmonics], 5, 30, 120), "Against the fundamental", "dB")
    return Plot("Distortion", x, y, marks)


def impulse_plot(response: Response) -> Plot:
    """Plot the impulse response around its peak: the direct sound and first reflections."""
    rate_hz, peak = response.rate_hz, response.peak
    height = float(abs(response.impulse[peak])) or 1.0
    min_samples, max_samples = (round(seconds * rate_hz) for seconds in IMPULSE_SHOWN_S)
    loud = np.flatnonzero(
        abs(response.impulse[peak : peak + max_samples + 1]) > IMPULSE_END_SHARE * height
    )
    after = max(
        16, min_samples, int(loud.max(initial=0)), round(1.5 * (response.gate_s or 0) * rate_hz)
    )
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
    marks: list[Mark] = [Envelope(bounds, Colour.TRACE)]
    if response.gate_s:
        marks.append(VerticalLine(response.gate_s, Colour.WARN, "gate"))
    return Plot("Impulse response", x, Scale(-1.05 * height, 1.05 * height, "Amplitude"), marks)


def decay_plot(response: Response) -> Plot | None:
    """Plot the energy decay curves of a few bands, or return None if there are none."""
    decays = [d for d in response.decays if d.center_hz in (None, *DECAY_BANDS_HZ)]
    if not (decays := [decay for decay in decays if len(decay.level_db) > 1]):
        return None
    x = Scale(0, max(d.step_s * (len(d.level_db) - 1) for d in decays), "Time", "s")
    colours = itertools.cycle(CURVE_COLOURS)

    def line(decay: Decay) -> Polyline:
        in_view = np.where(decay.level_db > -DECAY_RANGE_DB, decay.level_db, np.nan)
        values = _profile(x, np.asarray(decay.step_s * np.arange(len(in_view)), float), in_view)
        if decay.center_hz is None:
            return Polyline(values, Colour.TEXT, label="all")
        return Polyline(values, next(colours), label=f"{tick_label(decay.center_hz)}Hz")

    y = Scale(-DECAY_RANGE_DB, 0, "Energy to come", "dB")
    return Plot("Decay", x, y, [line(decay) for decay in decays])


def room_plot(response: Response) -> Plot | None:
    """Plot EDT, T20 and T30 by band, or return None if none is known."""
    centres_hz = field_values(response.room, "center_hz")
    times_s = {
        name: field_values(response.room, f"{name.lower()}_s") for name in ("EDT", "T20", "T30")
    }
    all_times_s = np.concatenate([*times_s.values()])
    if not np.isfinite(all_times_s).any():
        return None
    x = Scale(centres_hz[0] / 1.3, centres_hz[-1] * 1.3, "Band", "Hz", is_log=True)
    marks: list[Mark] = []
    for (name, values), colour in zip(times_s.items(), CURVE_COLOURS[2::-1], strict=True):
        marks += [
            Polyline(_profile(x, centres_hz, values), colour, label=name),
            Dots(centres_hz, values, colour),
        ]
    return Plot("Reverberation", x, Scale(0, 1.15 * np.nanmax(all_times_s), "Time", "s"), marks)


def all_plots(response: Response) -> list[Plot]:
    """Return the plots with something to show. A room gets decay in place of its erratic phase."""
    if room := room_plot(response):
        more = [impulse_plot(response), decay_plot(response), room]
    else:
        more = [phase_plot(response), group_delay_plot(response), impulse_plot(response)]
    return [plot for plot in (gain_plot(response), distortion_plot(response), *more) if plot]


def caption_of_response(
    response: Response, name: str, how: str, calibration: str | None
) -> list[str]:
    """Return an image's caption. `how` says how the response was measured."""
    source = [name, si(response.rate_hz, "Hz", 6), how]
    if response.gate_s:
        source.append(f"gate {si(response.gate_s, 's')}")
    levels = "gain: recorded over played" if response.spl_at_0_db is None else "levels in dB SPL"
    lines = [source, [levels, f"calibration: {calibration or 'none'}"]]
    return [SEPARATOR.join(line) for line in lines]
