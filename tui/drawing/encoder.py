"""Encoding of canvases as ANSI escape sequences: only what changed, in few bytes."""

import functools

import numpy as np
from rich.style import Style

from tui.drawing.canvas import COVERED, SPACE, Appearance, Canvas, CellRect, Cells
from tui.drawing.encoder_kernel import MAX_BRIDGED, MAX_CODES_PER_CELL, write_changes
from tui.drawing.palette import COLOUR_COUNT, Colour, Palette

MIN_SCROLL_ROWS, MAX_SCROLL_ROWS = 3, 8
_IS_BADGE = np.isin(
    np.arange(COLOUR_COUNT), [Colour.INFO_BADGE, Colour.WARN_BADGE, Colour.BAD_BADGE]
)
_UNKNOWN = 1  # no canvas holds a control character


def _sgr_colour(style: Style, *, foreground: bool) -> str:
    return ";".join(style.color.get_ansi_codes(foreground)) if style.color else ""


def _attributes(style: Style) -> str:
    codes = {";1": style.bold, ";2": style.dim, ";7": style.reverse}
    return "".join(code for code, is_on in codes.items() if is_on)


@functools.cache
def _sequences(palette: Palette) -> tuple[list[str], list[str], list[str]]:
    """Return each colour's SGR parameters: its attributes, as foreground and as background."""
    styles = palette.styles
    return (
        [_attributes(style) for style in styles],
        [_sgr_colour(style, foreground=True) for style in styles],
        [_sgr_colour(style, foreground=False) for style in styles],
    )


@functools.cache
def _tables(palette: Palette) -> tuple[np.ndarray, np.ndarray]:
    """Return `_sequences` as code points, and a number for each that equal sequences share."""
    attributes, *colours = _sequences(palette)
    ended = [[code and f"{code};" for code in codes] for codes in colours]
    texts = np.array([[f"0{text};" for text in attributes], *ended])
    kinds = np.unique(texts, return_inverse=True)[1].reshape(texts.shape).astype(np.int64)
    return texts.view(np.uint32).reshape(*texts.shape, -1), kinds


@functools.lru_cache(maxsize=2**14)
def _restyle(palette: Palette, before: int, after: int) -> str:
    """Return the SGR sequence that changes from one pen to another.

    A pen is `foreground + COLOUR_COUNT * background`. `before` is -1 if it is unknown.
    """
    attributes, foregrounds, backgrounds = _sequences(palette)
    (old_background, old_colour), (background, colour) = (
        divmod(before, COLOUR_COUNT),
        divmod(after, COLOUR_COUNT),
    )
    back = backgrounds[background] if background != Colour.BACKGROUND else "49"
    if before < 0 or attributes[colour] != attributes[old_colour]:
        parts = ["0" + attributes[colour], foregrounds[colour], back]
    else:
        parts = [
            (foregrounds[colour] if foregrounds[colour] != foregrounds[old_colour] else ""),
            (back if background != old_background else ""),
        ]
    return f"\x1b[{';'.join(filter(None, parts))}m" if any(parts) else ""


def _normalised(canvas: Canvas) -> Cells:
    """Return a copy of the cells in which all blanks have the same, invisible, foreground."""
    cells = canvas.cells.copy()
    cells[1][(cells[0] == SPACE) & ~_IS_BADGE[cells[1]]] = Colour.BACKGROUND
    return cells


class Encoder:
    """Remembers what the terminal shows, and encodes the difference to each new canvas."""

    def __init__(self) -> None:
        self._shown: Cells | None = None
        self._out = np.empty(0, np.uint32)

    def assume(self, canvas: Canvas) -> None:
        """Take it that the terminal already shows this canvas."""
        self._shown = _normalised(canvas)

    def forget(self, area: CellRect) -> None:
        """Mark an area as unknown, so that all of it is written again."""
        if self._shown is not None:
            self._shown[:, area.y : area.y + area.height, area.x : area.x + area.width] = _UNKNOWN

    def changes(self, canvas: Canvas, scrolling: range = range(0)) -> str:
        """Return the text that updates the terminal. Rows in `scrolling` may have moved down."""
        if self._shown is None or self._shown.shape != canvas.cells.shape:
            self._shown = np.full_like(canvas.cells, _UNKNOWN)
        if len(self._out) < MAX_CODES_PER_CELL * canvas.chars.size:
            self._out = np.empty(MAX_CODES_PER_CELL * canvas.chars.size, np.uint32)
        moved = _scroll(self._shown, canvas, scrolling)
        max_bridged = 0 if canvas.appearance.pixels else MAX_BRIDGED  # a blank cuts a hole in sixel
        pieces, kinds = _tables(canvas.appearance.palette)
        count = write_changes(
            canvas.cells, self._shown, pieces, kinds, _IS_BADGE, max_bridged, self._out
        )
        if not count:
            return moved
        return moved + str(self._out[:count].data, "utf-32-le") + "\x1b[m"


def warm_up() -> None:
    """Compile or load the kernel before the screen is up."""
    Encoder().changes(Canvas.blank(1, 1, Appearance()))


def _pens(foregrounds: np.ndarray, backgrounds: np.ndarray) -> np.ndarray:
    """Return each cell's pen. A blank keeps the foreground before it, unless that would show."""
    last = np.maximum.accumulate(
        np.where(foregrounds != Colour.BACKGROUND, np.arange(len(foregrounds)), 0)
    )
    carried = foregrounds[last]
    return np.asarray(
        (np.where(_IS_BADGE[carried], foregrounds, carried) + COLOUR_COUNT * backgrounds).astype(
            np.int64
        )
    )


def _scroll(shown: Cells, canvas: Canvas, rows: range) -> str:
    """Have the terminal move rows down, and `shown` with them, where that saves much."""
    height, width = len(rows), canvas.width
    if height < MIN_SCROLL_ROWS or rows.stop > canvas.height:
        return ""
    old, new = (
        shown[:, rows.start : rows.stop],
        _normalised(canvas.part(0, rows.start, None, height)),
    )

    def cells_to_write(by: int) -> int:
        return int((old[:, : height - by] != new[:, by:]).any(axis=0).sum() + by * width)

    if cells_to_write(0) < 2 * width:  # a scroll brings in a whole new row anyway
        return ""
    by = min(range(min(height, MAX_SCROLL_ROWS)), key=cells_to_write)
    if not by:
        return ""
    old[:, by:] = old[:, :-by].copy()
    old[:, :by] = _UNKNOWN
    # Set the scrolling region, go to its top, scroll down, and reset the region.
    return f"\x1b[{rows.start + 1};{rows.stop}r\x1b[{rows.start + 1}H" + "\x1bM" * by + "\x1b[r"


def printable_text(canvas: Canvas, *, coloured: bool) -> str:
    """Return a canvas as lines to print, on the terminal's own background."""
    if not coloured:
        return "\n".join(line.rstrip() for line in canvas.lines())
    lines = []
    for chars, foregrounds, backgrounds in _normalised(canvas).transpose(1, 0, 2):
        pens = _pens(foregrounds, backgrounds).tolist()
        cells = zip([-1, *pens], pens, chars.tolist(), strict=False)
        line = "".join(_restyle(canvas.appearance.palette, a, b) + chr(c) for a, b, c in cells)
        lines.append(line.replace(chr(COVERED), "") + "\x1b[m")
    return canvas.appearance.translate("\n".join(lines))
