"""Plots of a log: its level, and its bands, against the time of day."""

import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.logs.reading import Log
from dsp.logs.summary import LogSummary, powers
from tui.console.log_times import time_scale
from tui.drawing.description import (
    Envelope,
    Fill,
    HeatMap,
    Mark,
    Plot,
    Polyline,
    Scale,
    ShadedRange,
)
from tui.drawing.palette import Colour
from tui.drawing.ranges import MAX_SPAN_DB, extent, fit_range

MIN_SPAN_DB = 20
EVENT_ROOM = 0.1  # of the levels' span, kept free above them for the events' strip
STRIP_HEIGHT, EVENT_STRIP_BOTTOM = 0.025, 0.97  # as shares of the level axis
MIN_HEAT_DB, MAX_HEAT_DB = 30, 90  # the narrowest and the widest range that the colours cover
SURVEY_COLUMNS = 400  # of the picture from which the colours' range is taken
SHADE_COLUMNS = 400  # one shade for each is as many as can be told apart
EDGE_MARGIN = 1e-3  # of a column: a row that ends on its edge does not reach into the next


def log_plots(log: Log, totals: LogSummary, title: str) -> list[Plot]:
    """Describe the plot of the level, and that of the bands if the log has any."""
    x = time_scale(log)
    plots = [_level_plot(log, totals, x, title)]
    if log.bands_db.size and np.isfinite(np.fmax.reduce(log.bands_db, axis=None)):
        plots.append(_bands_plot(log, x))
    return plots


def _rows_per_column(starts_s: Floats, stops_s: Floats, x: Scale, columns: int) -> list[slice]:
    """Return, for each column of the plot, the slice of the rows that overlap it in time."""
    edges = np.arange(columns)
    reach_s = np.maximum.accumulate(stops_s)
    firsts = np.searchsorted(reach_s, x.at((edges + EDGE_MARGIN) / columns), "right")
    stops = np.searchsorted(starts_s, x.at((edges + 1 - EDGE_MARGIN) / columns))
    # A row thinner than the margins still belongs to one column.
    first_starting = np.searchsorted(starts_s, x.at(np.arange(columns + 1) / columns))
    is_thin = np.r_[x.share(stops_s) - x.share(starts_s) < 2 * EDGE_MARGIN / columns, False]
    firsts = np.where(is_thin[first_starting[:-1]], np.minimum(firsts, first_starting[:-1]), firsts)
    stops = np.where(is_thin[first_starting[1:] - 1], np.maximum(stops, first_starting[1:]), stops)
    return list(map(slice, firsts.tolist(), stops.tolist()))


def _column_maxima(log: Log, levels_db: np.ndarray, x: Scale, columns: int) -> Floats:
    """Return the highest level of the rows in each column, or NaN where it has none.

    `levels_db` is (rows,) or (rows, bands), and the result (columns,) or (columns, bands).
    """
    column_rows = _rows_per_column(log.start_s, log.stop_s, x, columns)
    return np.array(
        [np.fmax.reduce(levels_db[rows], initial=np.nan) for rows in column_rows], float
    )


def _is_touched(spans_s: Floats, x: Scale, columns: int) -> np.ndarray:
    """Return whether each column overlaps any of the (start, stop) pairs in `spans_s`."""
    column_rows = _rows_per_column(spans_s[:, 0], spans_s[:, 1], x, columns)
    return np.array([rows.stop > rows.start for rows in column_rows])


def _gap_shades(totals: LogSummary, x: Scale) -> list[Mark]:
    """Return a shade for each gap. Of gaps too close to tell apart, only the longest is drawn."""
    longest: dict[int, ShadedRange] = {}
    for first_s, last_s in totals.gaps[np.argsort(np.diff(totals.gaps)[:, 0])].tolist():
        column = int((first_s - x.low) / (x.high - x.low) * SHADE_COLUMNS)
        longest[column] = ShadedRange(first_s, last_s, "gap")
    return list(longest.values())


def _level_plot(log: Log, totals: LogSummary, x: Scale, title: str) -> Plot:
    """Describe the loudest row and the Leq of each column, with the gaps and the events."""
    levels_db, durations_s = log.levels_db["rms_db"], log.sound_s
    energy = powers(levels_db) * durations_s
    has_events = totals.events is not None and len(totals.events) > 0
    y = Scale(*_range_db(levels_db, has_events), "Level", log.unit)

    def leq(columns: int) -> Floats:
        column_rows = _rows_per_column(log.start_s, log.stop_s, x, columns)
        sums = np.array([(energy[rows].sum(), durations_s[rows].sum()) for rows in column_rows])
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.maximum(10 * np.log10(sums[:, 0] / sums[:, 1]), y.low))

    def strip(spans_s: Floats, share: float, colour: int, label: str) -> Envelope:
        def bounds(columns: int) -> tuple[Floats, Floats]:
            low_db = np.where(_is_touched(spans_s, x, columns), y.at(share), np.nan)
            return low_db, low_db + STRIP_HEIGHT * (y.high - y.low)

        return Envelope(bounds, colour, label)

    marks: list[Mark] = [
        *_gap_shades(totals, x),
        Fill(
            lambda columns: _column_maxima(log, levels_db, x, columns),
            Colour.TRACE,
            "stale",
            "loudest row",
        ),
        Polyline(leq, Colour.TEXT, label="Leq"),
    ]
    if len(totals.gaps):  # a short one's shade is too thin to see
        marks.append(strip(totals.gaps, 0, Colour.DIM, ""))
    if totals.events is not None and has_events:
        marks.append(strip(totals.events, EVENT_STRIP_BOTTOM, Colour.BAD, "event"))
    return Plot(title, x, y, marks)


def _range_db(levels_db: Floats, has_events: bool) -> tuple[float, float]:
    ends_db = extent([levels_db], (0, 100))
    if ends_db is None:
        return -100, 0
    high_db = ends_db[1]
    low_db = max(ends_db[0], high_db - MAX_SPAN_DB)
    room_db = 1 + has_events * EVENT_ROOM * max(MIN_SPAN_DB, high_db - low_db)
    return fit_range((low_db, high_db), 5, above=room_db, min_span=MIN_SPAN_DB, max_span=math.inf)


def _bands_plot(log: Log, x: Scale) -> Plot:
    """Describe a heat map of each band's highest level in each column."""
    survey = _column_maxima(log, log.bands_db, x, SURVEY_COLUMNS)
    known = np.flatnonzero(np.isfinite(survey).any(axis=0))  # the lowest may be too narrow
    shown = slice(known[0], known[-1] + 1)
    centres_hz = log.bands_hz[shown]
    half_band_ratio = math.sqrt(
        np.median(log.bands_hz[1:] / log.bands_hz[:-1]) if log.bands_hz.size > 1 else 2
    )
    y = Scale(
        centres_hz[0] / half_band_ratio,
        centres_hz[-1] * half_band_ratio,
        "Frequency",
        "Hz",
        is_log=True,
    )
    ends_db = extent([survey]) or (0, 0)
    range_db = fit_range(ends_db, 5, below=5, above=0, min_span=MIN_HEAT_DB, max_span=MAX_HEAT_DB)

    def levels_db(columns: int, lines: int) -> Floats:
        picture = _column_maxima(log, log.bands_db[:, shown], x, columns).T
        if lines >= len(centres_hz):
            bands = abs(np.log(y.middles(lines)[:, None] / centres_hz)).argmin(axis=1)
            return np.asarray(picture[bands][::-1])
        firsts = np.searchsorted(y.share(centres_hz), np.arange(lines) / lines)
        return np.asarray(np.fmax.reduceat(picture, firsts.clip(0, len(picture) - 1))[::-1])

    heat = HeatMap(levels_db, *range_db, log.unit)
    # No shades: in a terminal each would cover a whole column, and any burst in it.
    return Plot("Bands, at their loudest", x, y, [heat])
