"""Image files take the characters that their own font lacks from any installed font."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from tests.support.images import pixels_of
from tests.support.tools import ROOT
from tui.drawing.fonts import families_for

RARE = "\U00016a40"  # a letter of Mro
SCRIPT = f"""
import matplotlib.font_manager, pathlib, shutil
shutil.copytree("new", pathlib.Path.home() / ".fonts")  # after matplotlib has made its list
from tui.drawing import description, figures
scale = description.Scale(0, 1)
figures.save_figure("a.png", [description.Plot({RARE!a}, scale, scale, [])], [])
"""


def write_font_of_one_square(path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 900), (900, 900), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "square"])
    builder.setupCharacterMap({ord(RARE): "square"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "A Sans", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)


def test_a_font_installed_after_the_first_run_draws_the_title():
    Path("new").mkdir()
    write_font_of_one_square("new/square.ttf")
    Path("new/damaged.ttf").write_bytes(b"no font")
    subprocess.run(
        [sys.executable, "-c", SCRIPT], env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True
    )
    is_white = pixels_of(Path("a.png").read_bytes())[:70].min(axis=2) > 200
    rows, columns = np.nonzero(is_white)
    assert np.ptp(rows) > 15
    assert is_white[rows.min() : rows.max(), columns.min() : columns.max()].all()


def test_latin_greek_and_cyrillic_need_no_other_font():
    assert families_for("café Ωμέγα звук.wav\x1b") == ["DejaVu Sans"]
