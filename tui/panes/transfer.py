"""The transfer pane: channel 2 against channel 1 in gain, phase, coherence, delay and X-Y."""

import functools
import math
from dataclasses import replace

import numpy as np

from dsp.basics import formatting
from dsp.basics.arrays import Floats, Ints
from dsp.basics.messages import Message
from dsp.basics.units import si
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from dsp.measures.transfer import TransferMeter
from dsp.measures.transfer_reading import TransferReading
from tui.drawing import plotting
from tui.drawing.axes import GUTTER, FrequencyAxis, LevelAxis
from tui.drawing.canvas import Canvas
from tui.drawing.description import Dots, Fill, Mark, Plot, Polyline, Scale, VerticalLine
from tui.drawing.palette import LEVEL_RAMP, Colour
from tui.drawing.ranges import extent, fit_range
from tui.panes.base import Pane, labelled_value
from tui.panes.scene import DisplayOptions, Scene

TRUSTED_COHERENCE = 0.7
XY_SAMPLES = 1024
COHERENCE_COLOUR = LEVEL_RAMP + 6
FITTED_PERCENTILES = (1, 99)  # of the gain: the bottom of one notch must not flatten the rest
MIN_SPAN_DB = 8


class _TransferCurves:
    """Reduces a transfer function to columns, each showing its most coherent or nearest bin."""

    def __init__(self, reading: TransferReading, axis: FrequencyAxis, *, is_stale: bool) -> None:
        self._reading, self._axis = reading, axis
        self._coherence = np.nan_to_num(reading.coherence)
        self._trusted = (self._coherence >= TRUSTED_COHERENCE) & (not is_stale)
        self._bins = functools.cache(self._find_bins)

    def _find_bins(self, columns: int) -> Ints:
        axis, coherence = self._axis.across(columns), self._coherence
        bin_hz = float(self._reading.frequency_hz[0])
        edges = (axis.bin_edges(bin_hz, len(coherence) + 1) - 1).clip(0)
        places = (axis.hz_at(np.arange(columns) + 0.5) / bin_hz - 1).clip(0, len(coherence) - 1)
        bins = np.rint(places).astype(np.int64)
        for column in np.flatnonzero(np.diff(edges) > 1):
            bins[column] = edges[column] + coherence[edges[column] : edges[column + 1]].argmax()
        return np.asarray(bins)

    def trusted_gain_db(self) -> Floats:
        bins = self._bins(2 * self._axis.columns)
        gain_db = self._reading.gain_db[bins][self._trusted[bins]]
        return np.asarray(gain_db[np.isfinite(gain_db)])

    def lines(self, values: Floats, colour: int, jump: float = np.inf) -> list[Mark]:
        """Return a solid line where coherence is high, and dim dots where it is not."""
        known = np.isfinite(values)
        sure, loose = (np.where(known & t, values, np.nan) for t in (self._trusted, ~self._trusted))
        return [
            Polyline(lambda columns: loose[self._bins(columns)], Colour.BORDER, "loose"),
            Polyline(lambda columns: sure[self._bins(columns)], colour, jump=jump),
        ]

    def coherence(self, columns: int) -> Floats:
        return self._coherence[self._bins(columns)]


def fitted_range_db(gain_db: Floats, before: tuple[float, float]) -> tuple[float, float]:
    """Return the top and span of the gain axis, in dB.

    The range `before` is kept while it holds the curve and the curve fills a third of it.
    """
    ends_db = extent([gain_db], FITTED_PERCENTILES)
    if ends_db is None:
        return before
    low_db, high_db = ends_db
    top_db, span_db = before
    holds = top_db - span_db <= low_db and high_db <= top_db
    if holds and (span_db == MIN_SPAN_DB or high_db - low_db > span_db / 3):
        return before
    step_db = next((db for db in (2, 5, 10) if high_db - low_db < 4 * db), 20)
    bottom_db, top_db = fit_range(
        ends_db, step_db, below=step_db / 4, above=step_db / 4, max_span=math.inf
    )
    # A range that is too narrow grows at both ends, by whole steps.
    spare_db = step_db * (max(0, MIN_SPAN_DB - top_db + bottom_db) // (2 * step_db))
    return top_db + spare_db, max(MIN_SPAN_DB, top_db - bottom_db)


class TransferPane(Pane):
    key = "7"
    name = "Two channels"
    min_size = (62, 10)
    stretch = (3, 2.5)
    _range_db = 20.0, 40.0  # the gain axis's top and span

    def measures(self, frame: Frame) -> set[MeasureType]:
        return {TransferMeter}

    def paint(self, scene: Scene) -> None:
        frame, inside = scene.frame, self.inside
        self._xy = inside.part(0, 0, 0, 0)
        if (reading := frame.reading(TransferMeter)) is None:
            if frame.info.channels < 2:
                self.explain(
                    Message.note(
                        "transfer-needs-two-channels",
                        "this source has one channel",
                        "i picks another input",
                    )
                )
            else:
                inside.centred(scene.starting_text("listening to both channels"))
            return
        side = min(inside.height - 1, inside.width // 8)
        self._xy = inside.part(
            inside.width - 2 * side - 1, (inside.height - 1 - side) // 2, 2 * side, side
        )
        inside.right_aligned(
            inside.width - max(0, side - 6), inside.height - 1, [("→ ch1 ↑ ch2 ", Colour.DIM)]
        )
        self._draw_curves(inside.part(0, 0, inside.width - max(12, 2 * side) - 2), scene, reading)
        delay = formatting.DASH if reading.delay_s is None else si(reading.delay_s + 0.0, "s", 5)
        if reading.delay_s is not None and abs(reading.delay_s * frame.info.rate_hz) < 0.005:
            delay = "0 s"
        self.caption(
            labelled_value("delay", delay, 9, Colour.STRONG),
            labelled_value("correlation", formatting.fixed(reading.correlation, 2, "+"), 5),
        )
        if reasons := reading.messages:
            self.legend([(reasons[0].cause, Colour.WARN)], [(reasons[0].remedy, Colour.DIM)])
            return
        self.legend(
            [("gain dB", Colour.TRACE)],
            [("phase deg", Colour.SECOND)],
            [("coherence", COHERENCE_COLOUR)],
            [(f"dotted: below {TRUSTED_COHERENCE}", Colour.DIM)],
        )

    def _draw_curves(self, canvas: Canvas, scene: Scene, reading: TransferReading) -> None:
        rows = canvas.height - 1
        if canvas.width <= GUTTER or rows < 4:
            return
        coherence_rows = 2 if rows >= 16 else 1
        phase_rows = max(2, (rows - 1) // 3)
        if rows >= 7:
            phase_rows |= 1  # an odd number, so that 0 degrees has a row of its own
        gain = canvas.part(GUTTER, 0, None, rows - coherence_rows - phase_rows)
        phase = canvas.part(GUTTER, gain.height, None, phase_rows)
        axis = scene.display.axis(scene.frame, gain.width)
        axis.draw(canvas.part(0, rows))
        display, x = scene.display, axis.scale()
        curves = _TransferCurves(reading, axis, is_stale=scene.is_stale)
        posts = [] if display.cursor_hz is None else [VerticalLine(display.cursor_hz)]
        levels = self._gain_axis(curves, display, gain.height)
        levels.draw(canvas.part(0, 0, GUTTER), gain)
        lines = [*curves.lines(reading.gain_db, Colour.TRACE), *posts]
        plotting.draw(gain, Plot("Channel 2 over 1", x, levels.scale("dB", "Gain"), lines))

        for row, label in {phase_rows // 2: "0", 0: "180", phase_rows - 1: "-180"}.items():
            canvas.right_aligned(GUTTER - 1, gain.height + row, [(label, Colour.SECOND)])
        edge_deg = 180 * phase_rows / (phase_rows - 1)  # labels are mid-row
        angles = Scale(-edge_deg, edge_deg, "Phase", "deg", grid=(0.0,))
        lines = [*curves.lines(reading.phase_deg, Colour.SECOND, jump=180), *posts]
        plotting.draw(phase, Plot("Phase", x, angles, lines))

        canvas.text(1, rows - 1, "0-1", COHERENCE_COLOUR)
        coherence = [Fill(curves.coherence, COHERENCE_COLOUR)]
        plotting.draw(
            canvas.part(GUTTER, rows - coherence_rows, None, coherence_rows),
            Plot("Coherence", x, Scale(0, 8 / 7, "Coherence"), coherence),
        )

    def _gain_axis(self, curves: _TransferCurves, display: DisplayOptions, rows: int) -> LevelAxis:
        """Return an axis fitted to the gain curve, then moved and zoomed by the level keys."""
        top_db, span_db = self._range_db = fitted_range_db(curves.trusted_gain_db(), self._range_db)
        zoom = display.span_db / DisplayOptions.span_db
        axis = LevelAxis.holding(
            top_db - span_db * (1 + zoom) / 2, top_db - span_db * (1 - zoom) / 2, rows
        )
        steps = math.copysign(math.ceil(abs(display.shift_db) / 10), display.shift_db)
        return replace(axis, top_db=axis.top_db + steps * axis.step_db)

    def animate(self, scene: Scene) -> None:
        plot, pair = self._xy, scene.frame.recent[:2, -XY_SAMPLES:]
        if plot.chars.size and pair.size:
            edge = 1.01 * float(abs(pair).max()) or 1
            x, y = (Scale(-edge, edge, f"Channel {n}", grid=(0.0,)) for n in (1, 2))
            dots = Dots(pair[0], pair[1], Colour.DIM if scene.is_stale else Colour.TRACE)
            plotting.draw(
                plot, Plot("X-Y", x, y, [VerticalLine(0, Colour.GRID), dots], is_square=True)
            )
