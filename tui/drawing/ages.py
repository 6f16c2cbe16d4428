"""Labels for time gone by, in steps that a clock would take. None is ever cut or rounded."""

import math

from dsp.basics import formatting
from tui.drawing.canvas import Canvas
from tui.drawing.description import Scale
from tui.drawing.inks import Ink

_UNITS = ((3600, "h"), (60, "m"), (1, "s"))
_SIXTIETHS = (1, 2, 5, 10, 15, 20, 30)
_STEPS_S = (0.5, *_SIXTIETHS, *(60 * n for n in _SIXTIETHS), *(3600 * n for n in (1, 2, 3, 6, 12)))


def span_text(span_s: float) -> str:
    """10 s, 5 min, 24 h; a file's length as a clock shows it."""
    for seconds, unit in ((3600, "h"), (60, "min")):
        if span_s % seconds == 0:
            return f"{span_s / seconds:g} {unit}"
    return f"{round(span_s, 3):g} s" if span_s < 60 else formatting.clock(span_s)


def age_scale(span_s: float) -> Scale:
    """Up to now, in a unit that keeps its numbers short."""
    seconds, unit = (3600, "h") if span_s > 7200 else (60, "min") if span_s > 120 else (1, "s")
    return Scale(-span_s / seconds, 0, "Time", unit)


def age_ticks(span_s: float, most: int, width: int) -> list[tuple[float, str]]:
    """Ages from 0 up to, and without, the span; each with a label no wider than `width`."""
    for step_s in _STEPS_S:
        if (count := math.ceil(span_s / step_s - 1e-9)) <= most:
            seconds, unit = next((pair for pair in _UNITS if step_s >= pair[0]), _UNITS[-1])
            ticks = [(n * step_s, f"-{n * step_s / seconds:g}{unit}") for n in range(1, count)]
            if all(len(label) <= width for _, label in ticks):
                return [(0, "now"), *ticks]
    return [(0, "now")]


def draw_ages(gutter: Canvas, span_s: float, now_row: float = 0) -> None:
    """Ages grow downward from `now_row`, and wrap round from the bottom to the top."""
    gutter.clear()
    ticks = age_ticks(span_s, max(2, gutter.height // 2), gutter.width)
    gap = " " if all(len(label) < gutter.width for _, label in ticks) else ""
    for age_s, label in reversed(ticks):  # where two share a row, the newer is left
        row = int(now_row + age_s / span_s * gutter.height + 1e-6) % gutter.height
        gutter.text(0, row, (label + gap).rjust(gutter.width), Ink.DIM)
