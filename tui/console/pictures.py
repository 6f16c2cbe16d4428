"""Plots printed by the commands."""

import math
import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dsp.basics.settings import Settings
from dsp.measures.frame import Frame
from dsp.measures.spectrogram import WholeSpectrogram
from dsp.spectra.reference import Trace
from tui.drawing import marks
from tui.drawing.axes import GUTTER
from tui.drawing.canvas import Canvas, shorten
from tui.drawing.charts import spectra_chart
from tui.drawing.encoder import printed
from tui.drawing.inks import Ink
from tui.drawing.pixels.gallery import printed_pictures
from tui.panes.scene import Display, usual_range_hz
from tui.panes.spectrogram import Waterfall, draw_times
from tui.terminal.abilities import find_look
from tui.terminal.graphics import pixels_to_print

ROWS = 20
TIME_GUTTER = 8  # room for 3600.5s
_INKS = (Ink.TRACE, Ink.SECOND, Ink.REFERENCE, Ink.ACCENT, Ink.WARN, Ink.GOOD)
_MARKERS = "ox+*#@"


def print_picture(settings: Settings, rows: int, draw: Callable[[Canvas], object]) -> None:
    look = find_look(settings)
    if "utf" not in (sys.stdout.encoding or "").lower():
        look = replace(look, glyphs="ascii")
    if not sys.stdout.isatty():
        look = replace(look, palette=replace(look.palette, depth="none"))
    columns, lines = shutil.get_terminal_size()
    # A picture is laid on lines already printed, which must not have scrolled away or wrapped.
    if sys.stdout.isatty() and rows < lines and columns > 40:
        look = replace(look, pixels=pixels_to_print(settings, look))
    canvas = Canvas.blank(min(200, max(40, columns - 1)), rows, look)
    draw(canvas)
    print(printed(canvas, coloured=look.palette.depth != "none"))
    if look.pixels:
        print(printed_pictures(canvas, look, look.pixels), end="", flush=True)


def print_traces(settings: Settings, traces: Sequence[Trace]) -> None:
    top_hz = max(trace.bin_hz * (len(trace.level_db) - 1) for trace in traces)
    levels = np.concatenate([trace.level_db for trace in traces])
    known = levels[np.isfinite(levels)] if np.isfinite(levels).any() else np.zeros(1)
    top_db = 10 * math.ceil(known.max() / 10)
    span_db = min(140, max(40, 10 * math.ceil((top_db - np.percentile(known, 2)) / 10)))

    def draw(canvas: Canvas) -> None:
        spectra = []
        for index, trace in enumerate(traces):
            # Markers tell the later traces apart without their colours.
            ink, marker = (
                _INKS[index % len(_INKS)],
                _MARKERS[(index - 1) % len(_MARKERS)] if index else "braille",
            )
            spectra.append((trace.level_db, trace.bin_hz, ink, marker))
            name = (
                f"{shorten(trace.name, canvas.width - 30)}, channel {trace.channel}, {trace.unit}"
            )
            canvas.spans(
                1, ROWS + index, [(f"{marker * 2 if index else '⠤⠤'} ", ink), (name, Ink.TEXT)]
            )
        spectra_chart(
            canvas.part(0, 0, canvas.width - 3, ROWS),
            spectra,
            usual_range_hz(2 * top_hz or 1, is_log=True),
            (top_db - span_db, top_db),
        )
        canvas.right(canvas.width, ROWS - 1, [("Hz", Ink.DIM)])

    print_picture(settings, ROWS + len(traces), draw)


def print_spectrogram(settings: Settings, frame: Frame) -> None:
    rows = frame.reading(WholeSpectrogram) or ()

    def draw(canvas: Canvas) -> None:
        plot = canvas.part(TIME_GUTTER, 1, None, ROWS)
        axis, end_s = Display().axis(frame, plot.width), frame.position / frame.info.rate_hz
        step_s = (frame.frames + frame.lost_frames) / frame.info.rate_hz / (2 * ROWS)
        levels = Waterfall().levels_db(rows, frame.channel, axis, end_s, step_s, 2 * ROWS)
        top_db = 10 * math.ceil(max(-300, levels.max()) / 10)
        marks.heat(plot, 1 + (levels - top_db) / 90)
        marks.heat_legend(
            canvas, canvas.width, 0, top_db - 90, top_db, frame.grid.bin_unit(frame.channel)
        )
        draw_times(canvas.part(0, 1, TIME_GUTTER, ROWS), end_s, 2 * step_s)
        axis.draw(canvas.part(TIME_GUTTER - GUTTER, ROWS + 1))

    if rows:
        print_picture(settings, ROWS + 2, draw)
