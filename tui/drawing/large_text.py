"""Note names in large letters, made of whole cells so that every glyph set can draw them."""

import numpy as np
from numpy.typing import NDArray

from tui.drawing.canvas import Canvas

LETTER_ROWS, LETTER_COLUMNS = 7, 5
_CHARACTERS = "ABCDEFG#-0123456789"
_PICTURES = (
    """
    .###. ####. .#### ####. ##### ##### .#### .#.#. .....
    #...# #...# #.... #...# #.... #.... #.... .#.#. .....
    #...# #...# #.... #...# #.... #.... #.... ##### .....
    ##### ####. #.... #...# ####. ####. #..## .#.#. #####
    #...# #...# #.... #...# #.... #.... #...# ##### .....
    #...# #...# #.... #...# #.... #.... #...# .#.#. .....
    #...# ####. .#### ####. ##### #.... .###. .#.#. .....
    """,
    """
    .###. ..#.. .###. ####. #...# ##### .###. ##### .###. .###.
    #...# .##.. #...# ....# #...# #.... #.... ....# #...# #...#
    #...# ..#.. ....# ....# #...# ####. #.... ...#. #...# #...#
    #...# ..#.. ..##. .###. ##### ....# ####. ..#.. .###. .####
    #...# ..#.. .#... ....# ....# ....# #...# ..#.. #...# ....#
    #...# ..#.. #.... ....# ....# #...# #...# ..#.. #...# ....#
    .###. .###. ##### ####. ....# .###. .###. ..#.. .###. .###.
    """,
)


def _letters() -> dict[str, NDArray[np.bool_]]:
    """Return each character's dots, by row and column."""
    letters = []
    for picture in _PICTURES:
        rows = [line.split() for line in picture.strip().splitlines()]
        for letter in zip(*rows, strict=True):
            letters.append(np.array([list(row) for row in letter]) == "#")
    return dict(zip(_CHARACTERS, letters, strict=True))


_LETTERS = _letters()


def large_width(text: str, scale: int) -> int:
    """Return the columns that `draw_large` takes, with a gap of one dot after each character."""
    return len(text) * (LETTER_COLUMNS + 1) * 2 * scale


def draw_large(canvas: Canvas, x: int, y: int, text: str, scale: int, colour: int) -> None:
    """Draw text with dots that are `scale` rows high, and twice as many columns wide."""
    for index, character in enumerate(text):
        dots = _LETTERS[character].repeat(scale, axis=0).repeat(2 * scale, axis=1)
        area = canvas.part(x + large_width(text[:index], scale), y, dots.shape[1], dots.shape[0])
        dots = dots[: area.height, : area.width]
        area.chars[dots], area.foreground[dots] = ord("█"), colour
