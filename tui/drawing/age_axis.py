"""The time axis of scrolling plots, which counts back from now."""

from dsp.basics import formatting
from tui.drawing.canvas import Canvas
from tui.drawing.description import Scale
from tui.drawing.palette import Colour
from tui.drawing.ticks import age_ticks


def span_text(span_s: float) -> str:
    """Format a time span as 10 s, 5 min or 24 h, or like a clock if it is not round."""
    for seconds, unit in ((3600, "h"), (60, "min")):
        if span_s % seconds == 0:
            return f"{span_s / seconds:g} {unit}"
    return f"{round(span_s, 3):g} s" if span_s < 60 else formatting.clock(span_s)


def age_scale(span_s: float) -> Scale:
    """Return a scale from `span_s` ago to now, in a unit that keeps its numbers short."""
    for seconds, unit in ((3600, "h"), (60, "min")):
        if span_s > 2 * seconds:
            return Scale(-span_s / seconds, 0, "Time", unit)
    return Scale(-span_s, 0, "Time", "s")


def draw_ages(gutter: Canvas, span_s: float, now_row: float = 0) -> None:
    """Label ages downward from `now_row`, wrapping round from the bottom to the top."""
    gutter.clear()
    ticks = age_ticks(span_s, max(2, gutter.height // 2), gutter.width)
    gap = " " if all(len(label) < gutter.width for _, label in ticks) else ""
    for age_s, label in reversed(ticks):  # where two share a row, the newer is left
        row = int(now_row + age_s / span_s * gutter.height + 1e-6) % gutter.height
        gutter.text(0, row, (label + gap).rjust(gutter.width), Colour.DIM)
