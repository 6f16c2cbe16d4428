"""The spectrogram, as a waterfall under the spectrum's own frequency axis."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.basics import formatting
from dsp.basics.arrays import Floats
from dsp.basics.units import si_scale
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from dsp.measures.spectrogram import SLICE_S, Row, Spectrogram, WholeSpectrogram
from tui.drawing import marks
from tui.drawing.axes import FLOOR_DB, GUTTER, FrequencyAxis, round_ticks
from tui.drawing.canvas import Canvas
from tui.drawing.inks import Ink
from tui.panes.base import Pane
from tui.panes.scene import Scene
from tui.panes.spectrum import mark_cursor

RANGE_DB = (10, 100)  # the colours, below the top of the level axis, of its 120 dB


class Waterfall:
    """Rows of a spectrogram as half cells, the newest at the top."""

    def __init__(self) -> None:
        self._columns: dict[Row, Floats] = {}
        self._of: object = None

    def levels_db(
        self,
        rows: Sequence[Row],
        channel: int,
        axis: FrequencyAxis,
        end_s: float,
        step_s: float,
        count: int,
    ) -> Floats:
        known = self._columns if self._of == (axis, channel) else {}
        self._columns, self._of = {}, (axis, channel)
        levels = np.full((count, axis.columns), FLOOR_DB)
        for row in reversed(rows):
            first = max(0, math.floor((end_s - row.stop_s) / step_s + 1e-6))
            if first >= count:
                break
            if (columns := known.get(row)) is None:
                columns = axis.highest(row.level_db[channel].astype(float), row.bin_hz)
            self._columns[row] = columns
            under = levels[first : max(first + 1, math.ceil((end_s - row.start_s) / step_s - 1e-6))]
            np.fmax(under, columns, out=under)
        return levels


def _time_labels(times_s: list[float], width: int) -> list[str] | None:
    """All in one unit, and exact; None if no unit lets them fit."""
    natural = si_scale(max(map(abs, times_s)))
    units = [(1.0, "s"), (natural[0], f"{natural[1]}s"), (60.0, "m"), (3600.0, "h"), (86400.0, "d")]
    for seconds, unit in units:
        labels = [f"{time_s / seconds:z.9g}{unit}" for time_s in times_s]
        if all(len(label) <= width and "e" not in label for label in labels):
            return labels
    return None


def draw_times(gutter: Canvas, first_s: float, row_s: float) -> None:
    """Time runs up the screen, from `first_s` at the top. No label is ever cut or rounded."""
    last_s = first_s - row_s * (gutter.height)
    for most in range(max(2, gutter.height // 2), 0, -1):
        times_s = round_ticks(last_s, first_s, most)
        if times_s and (labels := _time_labels(times_s, gutter.width)):
            break
    else:
        return
    gap = " " if max(map(len, labels)) < gutter.width else ""
    for time_s, label in zip(times_s, labels, strict=True):
        text = label if time_s or first_s else "now"
        row = int((first_s - time_s) / row_s + 1e-6)
        if first_s:  # the start of a span is on the bottom edge, and must be named
            row = min(row, gutter.height - 1)
        gutter.right(gutter.width, row, [(text + gap, Ink.DIM)])


def _measure(frame: Frame) -> type[Spectrogram]:
    return WholeSpectrogram if frame.info.kind.is_shown_whole else Spectrogram


class SpectrogramPane(Pane):
    key, name, least, stretch, is_wide = "4", "Spectrogram", (20, 6), (1, 3), True

    def __init__(self) -> None:
        self._waterfall = Waterfall()

    def measures(self, frame: Frame) -> set[MeasureType]:
        return {_measure(frame)}

    def scrolls(self, frame: Frame) -> bool:
        return not frame.info.kind.is_shown_whole

    def paint(self, scene: Scene) -> None:
        frame, inside, display = scene.frame, self.inside, scene.display
        self._plot = plot = inside.part(GUTTER, 0, None, inside.height - 1)
        self._axis = display.axis(frame, plot.width)
        self._axis.draw(labels := inside.part(0, inside.height - 1))
        high_db, low_db = (round(scene.top_db - db * display.span_db / 120) for db in RANGE_DB)
        self._range_db = high_db, low_db
        self._drawn_slice: float | None = None
        rows = self._rows(frame)
        if not rows or not plot.chars.size:
            plot.centred(scene.waiting)
            return
        end_s, step_s = self._times(frame, rows)
        draw_times(
            inside.part(0, 0, GUTTER, plot.height),
            end_s if frame.info.kind.is_shown_whole else 0,
            2 * step_s,
        )
        unit = frame.grid.bin_unit(frame.channel)
        marks.heat_legend(self.border, self.border.width - 2, 0, low_db, high_db, unit)
        if display.cursor_hz is not None:
            mark_cursor(labels, self._axis.column(display.cursor_hz))
            self.legend(
                [(f"▲ {formatting.hertz(display.cursor_hz, frame.info.rate_hz)}", Ink.TEXT)]
            )

    def _rows(self, frame: Frame) -> Sequence[Row]:
        return frame.reading(_measure(frame)) or ()

    def _times(self, frame: Frame, rows: Sequence[Row]) -> tuple[float, float]:
        """The top edge, and the time in half a cell. It moves by whole cells, to scroll."""
        if frame.info.kind.is_shown_whole:
            end_s = frame.position / frame.info.rate_hz
            return end_s, end_s / (2 * self._plot.height)
        return math.ceil(rows[-1].stop_s / (2 * SLICE_S) - 1e-6) * 2 * SLICE_S, SLICE_S

    def animate(self, scene: Scene) -> None:
        frame, plot, rows = scene.frame, self._plot, self._rows(scene.frame)
        if not rows or not plot.chars.size or self._drawn_slice == rows[-1].start_s:
            return
        self._drawn_slice = rows[-1].start_s
        end_s, step_s = self._times(frame, rows)
        levels = self._waterfall.levels_db(
            rows, frame.channel, self._axis, end_s, step_s, 2 * plot.height
        )
        if end_s - rows[-1].stop_s > step_s / 2:
            levels[0] = levels[1]  # its time has not come yet
        high_db, low_db = self._range_db
        marks.heat(plot, (levels - low_db) / (high_db - low_db))
