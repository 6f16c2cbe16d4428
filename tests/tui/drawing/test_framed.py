import numpy as np
import pytest

from tui.drawing.canvas import Appearance, Canvas
from tui.drawing.description import (
    Dots,
    Fill,
    HeatMap,
    Plot,
    Polyline,
    Scale,
    ShadedRange,
    VerticalLine,
)
from tui.drawing.framed import draw_framed
from tui.drawing.palette import Colour

HZ = Scale(20, 20000, "Frequency", "Hz", is_log=True)


def lines_of(plot, width=80, height=23):
    draw_framed(canvas := Canvas.blank(width, height, Appearance()), plot)
    return canvas.lines()


@pytest.mark.parametrize("y", [(-100, 0), (-120, 0), (-160, -20), (-63, -8), (0, -100)])
def test_a_point_is_at_its_labels(y):
    dot = Dots(np.array([1000.0]), np.array([-40.0]), Colour.TRACE, "a\x1bb")
    title, *area, axis, legend = lines_of(Plot("Title", HZ, Scale(*y, "Level", "dBFS"), [dot]))
    (line,) = (line for line in area if any("⠀" < glyph <= "⣿" for glyph in line))
    assert line.split()[0] == "-40"
    assert "⠀" < line[axis.index("1k")] <= "⣿"
    assert title.split() == ["dBFS", "Title"]
    assert axis.split()[:3] + axis.split()[-1:] == ["20", "50", "100", "Hz"]
    assert legend.split()[1] == "a\\x1bb"


def test_a_scale_may_bring_its_own_ticks():
    x = Scale(0, 100, ticks=lambda most: [(50, "noon")])
    assert lines_of(Plot("", x, Scale(0, 1), []))[-1].split() == ["noon"]


@pytest.mark.parametrize("is_square", [False, True])
def test_any_size_can_be_drawn(is_square):
    marks = [
        HeatMap(lambda columns, rows: np.zeros((rows, columns)), -120, 0, "dBFS"),
        Fill(np.zeros, label="fill"),
        Polyline(np.zeros, Colour.HOLD, "held", "held"),
        VerticalLine(100, label="post"),
        ShadedRange(20, 30, "shade"),
    ]
    for width in (0, 1, 5, 6, 20, 200):
        for height in (0, 2, 3, 4, 7, 50):
            for shown in (marks, marks[1:]):
                lines = lines_of(Plot("t" * 99, HZ, Scale(-90, 0), shown, is_square), width, height)
    assert lines[-1].split()[1::2] == ["fill", "held", "post", "shade"]
