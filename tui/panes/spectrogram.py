"""The spectrogram, as a waterfall under the spectrum's own frequency axis."""

import functools
from dataclasses import replace

from dsp.basics import formatting
from dsp.basics.units import si_scale
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from dsp.measures.spectrogram import Spectrogram
from dsp.measures.whole_spectrogram import WholeSpectrogram
from tui.drawing import marks, plotting
from tui.drawing.age_axis import age_scale, draw_ages, span_text
from tui.drawing.axes import GUTTER
from tui.drawing.canvas import Canvas, Span
from tui.drawing.description import HeatMap, Plot, Scale
from tui.drawing.palette import Colour
from tui.drawing.ticks import round_ticks
from tui.panes.base import Pane
from tui.panes.scene import Scene
from tui.panes.spectrogram_rows import SpectrogramRows
from tui.panes.spectrum import mark_cursor
from tui.panes.whole_spectrogram_rows import whole_db

RANGE_DB = (10, 100)  # the ends of the colour range, below the top of a 120 dB level axis


def _time_labels(times_s: list[float], width: int) -> list[str] | None:
    """Return exact labels in one unit, or None if no unit lets them fit in `width`."""
    natural = si_scale(max(map(abs, times_s)))
    units = [(1.0, "s"), (natural[0], f"{natural[1]}s"), (60.0, "m"), (3600.0, "h"), (86400.0, "d")]
    for seconds, unit in units:
        labels = [f"{time_s / seconds:z.9g}{unit}" for time_s in times_s]
        if all(len(label) <= width and "e" not in label for label in labels):
            return labels
    return None


def draw_times(gutter: Canvas, first_s: float, row_s: float) -> None:
    """Label a time axis that runs up the screen to `first_s`. No label is cut or rounded."""
    last_s = first_s - row_s * (gutter.height)
    for max_ticks in range(max(2, gutter.height // 2), 0, -1):
        times_s = round_ticks(last_s, first_s, max_ticks)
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
        gutter.right_aligned(gutter.width, row, [(text + gap, Colour.DIM)])


class SpectrogramPane(Pane):
    """Scrolls live sound downward, or shows a whole file at once."""

    key = "4"
    name = "Spectrogram"
    min_size = (20, 6)
    stretch = (1, 3)
    is_wide = True

    def __init__(self) -> None:
        self._cached_plot: tuple[object, Plot] | None = None  # the last plot, and its content key

    def measures(self, frame: Frame) -> set[MeasureType]:
        return {WholeSpectrogram if frame.info.kind.is_shown_whole else Spectrogram}

    def scrolls(self, frame: Frame) -> bool:
        return not (frame.info.kind.is_shown_whole or self.inside.appearance.pixels)

    def paint(self, scene: Scene) -> None:
        frame, inside, display = scene.frame, self.inside, scene.display
        self._plot = plot = inside.part(GUTTER, 0, None, inside.height - 1)
        self._gutter = inside.part(0, 0, GUTTER, plot.height)
        self._axis = display.axis(frame, plot.width)
        labels = inside.part(0, inside.height - 1)
        self._axis.draw(labels)
        high_db, low_db = (round(scene.top_db - db * display.span_db / 120) for db in RANGE_DB)
        unit = frame.grid.bin_unit(frame.channel)
        self._colour_range, self._span_s = (low_db, high_db, unit), display.span_s
        self._drawn: object = None
        if not (frame.reading(WholeSpectrogram) or frame.reading(Spectrogram)):
            plot.centred(scene.waiting_text)
            return
        if not plot.chars.size:
            return
        marks.heat_legend(self.border, self.border.width - 2, 0, low_db, high_db, unit)
        legend: list[list[Span]] = []
        if display.cursor_hz is not None:
            mark_cursor(labels, self._axis.column(display.cursor_hz))
            cursor = formatting.hertz(display.cursor_hz, frame.info.rate_hz)
            legend.append([(f"▲ {cursor}", Colour.TEXT)])
        if frame.info.kind.is_shown_whole:
            self._draw_whole(frame)
        else:
            draw_ages(self._gutter, display.span_s)
            legend.append(
                [("( ) ", Colour.ACCENT), (f"span {span_text(display.span_s)}", Colour.DIM)]
            )
        self.legend(*legend)

    def _draw(self, content_key: object, time: Scale, heat: HeatMap) -> None:
        """Draw the heat map, reusing the last plot if its content has not changed."""
        content_key = content_key, self._axis, self._colour_range, self._plot.appearance
        if self._cached_plot is None or self._cached_plot[0] != content_key:
            heat = replace(heat, levels_db=functools.lru_cache(maxsize=1)(heat.levels_db))
            self._cached_plot = content_key, Plot(self.name, self._axis.scale(), time, [heat])
        plotting.draw(self._plot, self._cached_plot[1])

    def _draw_whole(self, frame: Frame) -> None:
        if not (rows := frame.reading(WholeSpectrogram)):
            return
        end_s = frame.position / frame.info.rate_hz
        draw_times(self._gutter, end_s, end_s / self._plot.height)
        levels_db = functools.partial(whole_db, rows, frame.channel, self._axis, (0, end_s))
        time = Scale(0, end_s, "Time", "s")
        self._draw((rows, frame.channel, end_s), time, HeatMap(levels_db, *self._colour_range))

    def animate(self, scene: Scene) -> None:
        frame, plot, pixels = scene.frame, self._plot, self._plot.appearance.pixels
        if (spectra := frame.reading(Spectrogram)) is None or not plot.chars.size:
            return
        scroll = SpectrogramRows(spectra.history, frame.channel, self._axis, self._span_s)
        count = plot.height * (pixels.cell_height if pixels else 2)
        flow, newest = scroll.scrolling, scroll.newest(count)
        content_key = flow.key, id(spectra.history.newest)  # the cached plot keeps that id in use
        # In characters, a row that is still filling waits for the next paint.
        drawn = content_key if pixels else (flow.key, newest)
        if drawn == self._drawn:
            return
        self._drawn = drawn
        if pixels and pixels.protocol == "sixel":  # it cannot scroll, so new rows wipe over old
            draw_ages(self._gutter, self._span_s, -newest % count / pixels.cell_height)
        levels_db = scroll.levels_db if pixels else scroll.cells_db
        self._draw(
            content_key, age_scale(self._span_s), HeatMap(levels_db, *self._colour_range, flow)
        )
