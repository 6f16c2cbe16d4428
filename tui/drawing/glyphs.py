"""The characters that plots are drawn with, and their substitutes on simpler terminals."""

import functools

from rich.cells import cell_len

BRAILLE = 0x2800
# The bit of each dot in a braille cell, by row and column.
DOT_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))
EIGHTHS = " ▁▂▃▄▅▆▇█"
SHADES = " ·░▒▓█"

# fmt: off
_ASCII = {
    "▁▂": "_", "▃▄": "o", "▅▆▇█": "#", "▀▔": '"', "░": ":", "▒": "+", "▓": "%", "·•…": ".",
    "─━┈╌–−": "-", "═": "=", "│┃┊▏▕▊▎▌▐": "|", "╭╮╰╯┌┐└┘├┤┬┴┼": "+", "▲↑": "^", "▼↓": "v",
    "←": "<", "→›🔎": ">", "×": "x", "µ": "u", "●": "*", "°": " ", "■": "#", "≤": "<",
}
# The Linux console's fonts hold code page 437, and little else.
_CONSOLE = {
    "▁▂": "_", "▃▅": "▄", "▆▇": "█", "▔": "-", "┈╌–−━": "─", "┊▏▕▊▎┃": "│", "╭": "┌", "╮": "┐",
    "╰": "└", "╯": "┘", "…": ".", "●": "*", "×": "x",
}
# In sentences and formulas, where the length may change.
SPELLED_OUT = str.maketrans({"Σ": "sum", "π": "pi", "θ": "t", "²": "^2", "±": "+-", "·": "*",
    "°": " deg"})
# fmt: on


def _from_braille(bits: int, glyphs: str) -> str:
    """Return the block or ASCII character that looks most like a braille pattern."""
    rows = [bool(bits & (left | right)) for left, right in DOT_BITS]
    if glyphs != "ascii":
        return " ▀▄█"[(rows[0] or rows[1]) + 2 * (rows[2] or rows[3])]
    used = [row for row in range(4) if rows[row]]
    if not used or used[-1] - used[0] >= 2:
        return "|" if used else " "
    return "''--..."[used[0] + used[-1]]


class _Ascii(dict[int, int | str]):
    """A translation table that turns any other non-ASCII character into question marks."""

    def __missing__(self, code: int) -> int | str:
        return code if code < 128 else "?" * cell_len(chr(code))


@functools.cache
def translation(glyphs: str) -> dict[int, int | str] | None:
    """Return a `str.translate` table that keeps widths, or None if none is needed.

    `glyphs` is braille, blocks, console or ascii.
    """
    if glyphs == "braille":
        return None
    table: dict[int, int | str] = _Ascii() if glyphs == "ascii" else {}
    table.update({BRAILLE + bits: _from_braille(bits, glyphs) for bits in range(256)})
    for group, plain in {"ascii": _ASCII, "console": _CONSOLE}.get(glyphs, {}).items():
        table.update({ord(glyph): plain.ljust(cell_len(glyph)) for glyph in group})
    return table
