import functools
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from dsp.basics.errors import FftopError
from tests.support.images import area_of, pixels_of, texts_of
from tests.support.tools import ROOT
from tui.drawing.description import (
    Annotation,
    Dots,
    Envelope,
    Fill,
    HeatMap,
    Plot,
    Polyline,
    Scale,
    ShadedRange,
    VerticalLine,
)
from tui.drawing.figures import figure_bytes, save_figure
from tui.drawing.palette import Colour
from tui.drawing.ticks import choose_ticks

HZ = Scale(20, 20000, "Frequency", "Hz", is_log=True)
DB = Scale(-100, 0, "Level", "dBFS")


def flat(value):
    return lambda columns: np.full(columns, float(value))


def drawn(*marks, x=HZ, y=DB, **more):
    return area_of(pixels_of(figure_bytes(".png", [Plot("", x, y, marks, **more)], [])))


@functools.cache
def empty_plot(**more):
    return drawn(**more)


def changed(*marks, **more):
    """The left, right, top and bottom of what marks add to an empty plot, as shares."""
    differs = (drawn(*marks, **more) != empty_plot(**more)).any(axis=2)
    rows, columns = (np.flatnonzero(differs.any(axis=axis)) for axis in (1, 0))
    return (*columns[[0, -1]] / differs.shape[1], *rows[[0, -1]] / differs.shape[0])


@pytest.mark.parametrize(
    ("mark", "box"),
    [
        (Fill(flat(-25)), (0, 1, 0.25, 1)),
        (Fill(flat(-25), Colour.SECOND, "faint"), (0, 1, 0.25, 1)),
        (Fill(lambda n: np.where(HZ.middles(n) < 200, -50, np.nan)), (0, 1 / 3, 0.5, 1)),
        *(
            (Polyline(flat(-25), Colour.TRACE, style), (0, 1, 0.25, 0.25))
            for style in ("solid", "held", "reference", "limit", "loose")
        ),
        (Envelope(lambda n: (flat(-70)(n), flat(-10)(n)), Colour.TRACE), (0, 1, 0.1, 0.7)),
        (Dots(np.array([200.0]), np.array([-80.0]), Colour.TRACE), (1 / 3, 1 / 3, 0.8, 0.8)),
        (VerticalLine(2000), (2 / 3, 2 / 3, 0, 1)),
        (ShadedRange(200, 2000), (1 / 3, 2 / 3, 0, 1)),
    ],
)
def test_each_mark_is_where_its_values_say(mark, box):
    assert changed(mark) == pytest.approx(box, abs=0.008)


def test_a_scale_may_run_backwards_and_a_plot_be_square():
    dot = Dots(np.array([200.0]), np.array([-80.0]), Colour.TRACE)
    assert changed(dot, y=Scale(0, -100)) == pytest.approx((1 / 3, 1 / 3, 0.2, 0.2), abs=0.008)
    height, width, _ = drawn(dot, is_square=True).shape
    assert width == pytest.approx(height, abs=1)


def test_a_line_is_broken_where_it_jumps():
    def step(columns):
        return np.where(np.arange(columns) < columns / 2, -15.0, -85.0)

    middle = slice(200, 500)
    assert (drawn(Polyline(step, Colour.TRACE, jump=50))[middle] == empty_plot()[middle]).all()
    assert (drawn(Polyline(step, Colour.TRACE))[middle] != empty_plot()[middle]).any()


def test_a_colour_map_has_one_value_a_pixel():
    asked = []

    def speckle(columns, rows):
        asked.append(np.random.default_rng(1).choice([-np.inf, 0.0], (rows, columns)))
        return asked[-1]

    area = drawn(HeatMap(speckle, -100, 0, "dBFS"))
    rows, columns = asked[0].shape
    is_loud = (area == (0xFC, 0xFD, 0xBF)).all(axis=2)
    top, left = (np.flatnonzero(is_loud.any(axis=axis))[0] for axis in (1, 0))
    assert is_loud.sum() == (asked[0] == 0).sum()
    assert (is_loud[top : top + rows, left : left + columns] == (asked[0] == 0)).all()


def test_names_stay_text_and_axes_are_labelled():
    name = "_$a^{$ <b>&\x1b[2J 日本.wav"
    marks = [Polyline(flat(-20), Colour.TRACE, label=name), Annotation(1000, -50, name)]
    plots = [
        Plot(name, HZ, DB, marks),
        Plot("", HZ, DB, [HeatMap(lambda c, r: np.zeros((r, c)), -9, 0, "dBV")]),
    ]
    texts = texts_of(figure_bytes(".svg", plots, [name]))
    assert texts.count("_$a^{$ <b>&\\x1b[2J 日本.wav") == 4
    assert {"Frequency (Hz)", "Level (dBFS)", "Level (dBV)", "20", "50", "1k", "20k"} <= set(texts)


@pytest.mark.heavy
def test_eight_plots_with_long_names_from_threads():
    plots = [Plot("t" * 300, HZ, DB, [Fill(flat(-20), label="l" * 300)])] * 8
    with ThreadPoolExecutor(2) as pool:
        dark, light = pool.map(
            lambda theme: pixels_of(figure_bytes(".png", plots, ["c" * 900], theme)),
            ("terminal", "light"),
        )
    assert dark.shape[1] >= 1400
    assert (dark[:, -20:] == (0x10, 0x12, 0x18)).all()
    assert (light[:, -20:] == (0xFA, 0xFA, 0xF7)).all()


def test_the_suffix_gives_the_format_and_a_bad_path_leaves_nothing():
    plots = [Plot("", HZ, DB, [Fill(flat(-20))])]
    for name, start in (("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")):
        save_figure(name, plots, [])
        assert Path(name).read_bytes().startswith(start)
    for name, words in (("a.jpg", ".png, .svg or .pdf"), ("none/a.png", "no folder none")):
        with pytest.raises(FftopError, match=words):
            save_figure(name, plots, [])
    assert len(os.listdir()) == 3


@pytest.mark.heavy
def test_the_users_matplotlib_settings_change_nothing_and_print_nothing():
    script = (
        "import sys; from tui.drawing import description as d, figures as f\n"
        "plot = d.Plot('\\U00013000', d.Scale(0, 1), d.Scale(0, 1), [])\n"
        "sys.stdout.buffer.write(f.figure_bytes('.png', [plot], []))\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )

    def run(**variables):
        environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
        done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")
        return done.stdout

    plain = run()
    Path("matplotlibrc").write_text(
        "text.usetex: True\nsavefig.dpi: 10\nsavefig.bbox: tight\nx: 1\n"
    )
    assert run(MPLBACKEND="none such", MPLCONFIGDIR="matplotlibrc/under-a-file") == plain


@pytest.mark.parametrize(
    ("scale", "most", "unit", "labels"),
    [
        (HZ, 12, "Hz", "20 50 100 200 500 1k 2k 5k 10k 20k"),
        (HZ, 4, "Hz", "100 1k 10k"),
        (Scale(0, 22050, unit="Hz"), 5, "Hz", "0 5k 10k 15k 20k"),
        (Scale(-180, 180, unit="°"), 5, "°", "-180 -90 0 90 180"),
        (Scale(0, 0.021, unit="s"), 5, "ms", "0 5 10 15 20"),
        (Scale(0, -200, unit="s"), 4, "min:s", "-3:00 -2:00 -1:00 0:00"),
        (Scale(0, 7300, unit="s"), 5, "h:min", "0:00 0:30 1:00 1:30 2:00"),
        (Scale(3600.2, 3601.1, unit="s"), 2, "s", "3600.5 3601"),
        (Scale(0, 86400 * 21, unit="s"), 3, "days", "0 10 20"),
        (Scale(0, 2, ticks=lambda most: [(1, "noon"), (3, "night")]), 5, "", "noon"),
    ],
)
def test_ticks_are_round(scale, most, unit, labels):
    ruling = choose_ticks(scale, most)
    assert (ruling.unit, [label for _, label in sorted(ruling.ticks)]) == (unit, labels.split())
