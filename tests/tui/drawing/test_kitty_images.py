"""What is sent in kitty's protocol, played on a model with the limits of its implementations."""

import base64
import importlib.util
import io
import re
import sys

import numpy as np
import pytest
from PIL import Image

from tui.drawing.canvas import Appearance, Canvas, CellRect, PixelFormat
from tui.drawing.description import HeatMap, Plot, Polyline, Scale, ScrollingRows
from tui.drawing.palette import Colour, Palette
from tui.drawing.pixels import kitty
from tui.drawing.pixels.colours import colours
from tui.drawing.pixels.image_manager import ImageManager
from tui.drawing.pixels.raster import heat_picture

COLUMNS, CELL_WIDTH, UNIT = 3, 4, Scale(0, 1)


class StrictTerminal:
    def __init__(self):
        self.images, self.ids_seen = {}, set()
        self.rows = {}  # of cells: the image id, placement id and pixels of what starts there

    def take(self, text):
        for row, head, data in re.findall(r"\x1b\[(\d+);1H|\x1b_G([^;\x1b]*);?([^\x1b]*)", text):
            if row:
                self._row = int(row) - 1
                continue
            keys = dict(pair.split("=") for pair in head.split(","))
            assert keys.keys() <= set("aipfqmyhcrCd") and keys.get("m", "0") == "0"
            if keys["a"] in "tT":
                assert keys["i"] not in self.images
                self.ids_seen.add(keys["i"])
                image = Image.open(io.BytesIO(base64.b64decode(data)))
                self.images[keys["i"]] = np.array(image.convert("RGB"))
            if keys["a"] in "Tp":
                self._place(keys)
            if keys["a"] == "d":
                self.images.pop(keys["i"], None)
                self.rows = {y: shown for y, shown in self.rows.items() if shown[0] != keys["i"]}

    def _place(self, keys):
        pixels = self.images[keys["i"]][int(keys.get("y", 0)) :][: int(keys.get("h", 10**6))]
        # iTerm2 knows a placement by its own id alone.
        self.rows = {y: shown for y, shown in self.rows.items() if shown[1] != keys["p"]}
        if self._row in self.rows:  # xterm.js forgets an image that another has covered
            del self.images[self.rows[self._row][0]]
        self.rows[self._row] = keys["i"], keys["p"], pixels

    def picture(self):
        return np.vstack([self.rows[y][2] for y in sorted(self.rows)])


def canvas_of(plot, rows, cell_height):
    canvas = Canvas.blank(
        COLUMNS, rows, Appearance(pixels=PixelFormat("kitty", CELL_WIDTH, cell_height))
    )
    canvas.plots[CellRect(0, 0, COLUMNS, rows)] = plot
    return canvas


def spectrogram(levels_db, newest, low_db):
    def rows_from(columns, count, top, wanted):
        return levels_db[top - np.arange(wanted)]

    heat = HeatMap(None, low_db, 0, "dB", ScrollingRows("key", lambda count: newest, rows_from))
    return Plot("", UNIT, UNIT, [heat])


@pytest.mark.parametrize(("rows", "cell_height"), [(1, 16), (2, 2), (6, 17)])
def test_the_spectrogram_scrolls_by_single_pixels_with_few_ids(rows, cell_height):
    random = np.random.default_rng(rows)
    levels_db = random.uniform(-100, 0, (5000, COLUMNS * CELL_WIDTH))
    gallery, terminal, newest = ImageManager(), StrictTerminal(), 0
    for frame in range(200):
        levels_db[newest] = random.uniform(-100, 0, levels_db.shape[1])  # it was still growing
        newest += int(random.choice([0, 1, 1, 1, 2, cell_height, 40]))
        plot = spectrogram(levels_db, newest, -100 if frame < 150 else -80)
        terminal.take(gallery.changes(canvas_of(plot, rows, cell_height)))
        expected = heat_picture(plot.heat, levels_db[newest - np.arange(rows * cell_height)])
        assert np.array_equal(terminal.picture(), colours(Palette())[expected])
    assert len(terminal.ids_seen) <= 2 * rows
    terminal.take(gallery.remove())
    assert not terminal.images


def test_a_plot_that_changes_and_is_resized_takes_two_ids():
    """Konsole keeps an image for every id that it has seen."""
    gallery, terminal = ImageManager(), StrictTerminal()
    for frame in range(40):
        if frame % 10 == 0:
            terminal.take(gallery.remove())
        line = Polyline(lambda columns, y=frame % 5 / 5: np.full(columns, y), Colour.TRACE)
        terminal.take(gallery.changes(canvas_of(Plot("", UNIT, UNIT, [line]), 2 + frame // 10, 16)))
        assert len(terminal.images) == 1
    assert len(terminal.ids_seen) == 2


def test_without_isal_the_pictures_are_the_same(monkeypatch):
    monkeypatch.setitem(sys.modules, "isal.isal_zlib", None)
    without = importlib.util.module_from_spec(kitty.__spec__)
    kitty.__spec__.loader.exec_module(without)
    assert without.compress.__module__ == "zlib"
    picture = np.arange(60, dtype=np.uint8).reshape(6, 10)
    assert np.array_equal(Image.open(io.BytesIO(without.png(picture, Palette()))), picture)
