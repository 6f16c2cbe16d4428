"""Channel 2 against channel 1: gain, phase, coherence, delay, correlation and an X-Y plot."""

import math

import numpy as np

from dsp.basics import formatting
from dsp.basics.arrays import Floats
from dsp.basics.reasons import Reason
from dsp.basics.units import si
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from dsp.measures.transfer import TransferMeter, TransferReading
from tui.drawing import marks
from tui.drawing.axes import GUTTER, FrequencyAxis, LevelAxis, rule
from tui.drawing.canvas import Canvas
from tui.drawing.inks import LEVEL, Ink
from tui.panes.base import Pane, figure
from tui.panes.scene import Scene

TRUSTED_COHERENCE = 0.7
XY_SAMPLES = 1024
COHERENCE_INK = LEVEL + 6


def _by_column(reading: TransferReading, axis: FrequencyAxis) -> tuple[Floats, Floats, Floats]:
    """Gain, phase and coherence at each half column: of its most coherent bin, or the nearest."""
    fine = FrequencyAxis(axis.low_hz, axis.high_hz, axis.is_log, 2 * axis.columns)
    bin_hz, coherence = float(reading.frequency_hz[0]), np.nan_to_num(reading.coherence)
    edges = (fine.bin_edges(bin_hz, len(coherence) + 1) - 1).clip(0)
    places = (fine.hz_at(np.arange(fine.columns) + 0.5) / bin_hz - 1).clip(0, len(coherence) - 1)
    bins = np.rint(places).astype(np.int64)
    for column in np.flatnonzero(np.diff(edges) > 1):
        bins[column] = edges[column] + coherence[edges[column] : edges[column + 1]].argmax()
    return reading.gain_db[bins], reading.phase_deg[bins], reading.coherence[bins]


def _trace(
    plot: Canvas, heights: Floats, trusted: np.ndarray, ink: int, jump: float = np.inf
) -> None:
    """What cannot be trusted is dim, and loose dots in place of a line."""
    heights = np.where(np.isfinite(heights), heights, np.nan).clip(0.01, plot.height - 0.01)
    loose = np.where(trusted | (np.arange(len(heights)) % 2 == 1), np.nan, heights)
    marks.strokes(plot, loose, loose, Ink.BORDER)
    marks.curve(plot, np.where(trusted, heights, np.nan), ink, jump)


class TransferPane(Pane):
    key, name, least, stretch = "7", "Two channels", (62, 10), (3, 2.5)
    _top_db = 20

    def measures(self, frame: Frame) -> set[MeasureType]:
        return {TransferMeter}

    def paint(self, scene: Scene) -> None:
        frame, inside = scene.frame, self.inside
        self._xy = inside.part(0, 0, 0, 0)
        if (reading := frame.reading(TransferMeter)) is None:
            if frame.info.channels < 2:
                self.explain(Reason("this source has one channel", "i picks another input"))
            else:
                inside.centred("listening to both channels")
            return
        side = min(inside.height - 1, inside.width // 8)
        self._xy = inside.part(
            inside.width - 2 * side - 1, (inside.height - 1 - side) // 2, 2 * side, side
        )
        inside.right(
            inside.width - max(0, side - 6), inside.height - 1, [("→ ch1 ↑ ch2 ", Ink.DIM)]
        )
        self._draw_curves(inside.part(0, 0, inside.width - max(12, 2 * side) - 2), scene, reading)
        delay = formatting.DASH if reading.delay_s is None else si(reading.delay_s + 0.0, "s", 5)
        if reading.delay_s is not None and abs(reading.delay_s * frame.info.rate_hz) < 0.005:
            delay = "0 s"
        self.caption(
            figure("delay", delay, 9, Ink.STRONG),
            figure("correlation", formatting.fixed(reading.correlation, 2, "+"), 5),
        )
        if reasons := reading.reasons:
            self.legend([(reasons[0].cause, Ink.WARN)], [(reasons[0].remedy, Ink.DIM)])
            return
        self.legend(
            [("gain dB", Ink.TRACE)],
            [("phase deg", Ink.SECOND)],
            [("coherence", COHERENCE_INK)],
            [(f"dotted: below {TRUSTED_COHERENCE}", Ink.DIM)],
        )

    def _draw_curves(self, canvas: Canvas, scene: Scene, reading: TransferReading) -> None:
        rows = canvas.height - 1
        if canvas.width <= GUTTER or rows < 4:
            return
        strip, turns = 1 + (rows >= 16), max(2, (rows - 1) // 3) | (rows >= 7)
        gain, phase = (
            canvas.part(GUTTER, 0, None, rows - strip - turns),
            canvas.part(GUTTER, rows - strip - turns, None, turns),
        )
        axis = scene.display.axis(scene.frame, gain.width)
        axis.draw(canvas.part(0, rows))
        gain_db, phase_deg, coherence = _by_column(reading, axis)
        trusted = (coherence >= TRUSTED_COHERENCE) & (not scene.is_stale)
        if (
            trusted.any()
            and not -25
            < (highest_db := float(np.percentile(gain_db[trusted], 95))) - self._top_db
            < -2
        ):
            self._top_db = 10 * math.ceil(highest_db / 10 + 0.5)
        levels = LevelAxis(self._top_db, 40, gain.height)
        levels.draw(canvas.part(0, 0, GUTTER), gain)
        _trace(gain, levels.heights(gain_db), trusted, Ink.TRACE)
        for row, label in {turns // 2: "0", 0: "180", turns - 1: "-180"}.items():
            canvas.right(GUTTER - 1, gain.height + row, [(label, Ink.SECOND)])
        rule(phase, turns // 2)
        _trace(
            phase, turns / 2 + phase_deg / 360 * (turns - 1), trusted, Ink.SECOND, (turns - 1) / 2
        )
        canvas.text(1, rows - 1, "0-1", COHERENCE_INK)
        marks.bars(
            canvas.part(GUTTER, rows - strip, None, strip),
            np.nan_to_num(coherence[::2]) * strip * 7 / 8,
            COHERENCE_INK,
        )

    def animate(self, scene: Scene) -> None:
        plot, pair = self._xy, scene.frame.recent[:2, -XY_SAMPLES:]
        if plot.chars.size and pair.size:
            plot.clear()
            plot.chars[:, plot.width // 2], plot.ink[:] = ord("┊"), Ink.GRID
            rule(plot, plot.height // 2)
            x, y = pair / (2.02 * abs(pair).max() or 1) + 0.5
            marks.dots(
                plot, x * plot.width, y * plot.height, Ink.DIM if scene.is_stale else Ink.TRACE
            )
