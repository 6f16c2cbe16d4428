"""From canvases to escape sequences: only what changed, in few bytes."""

import functools

import numpy as np
from rich.style import Style

from tui.drawing.canvas import COVERED, SPACE, Area, Canvas, Cells, Look
from tui.drawing.changes import MOST_BRIDGED, MOST_CODES_A_CELL, write_changes
from tui.drawing.inks import INKS, Ink, Palette

LEAST_SCROLLED_ROWS, MAX_SCROLL_ROWS = 3, 8
_IS_BADGE = np.isin(np.arange(INKS), [Ink.INFO_BADGE, Ink.WARN_BADGE, Ink.BAD_BADGE])
_UNKNOWN = 1  # no canvas holds a control character


def _colour(style: Style, *, foreground: bool) -> str:
    return ";".join(style.color.get_ansi_codes(foreground)) if style.color else ""


def _attributes(style: Style) -> str:
    codes = {";1": style.bold, ";2": style.dim, ";7": style.reverse}
    return "".join(code for code, is_on in codes.items() if is_on)


@functools.cache
def _sequences(palette: Palette) -> tuple[list[str], list[str], list[str]]:
    """Each ink's attributes, its code as a foreground, and as a background."""
    styles = palette.styles
    return (
        [_attributes(style) for style in styles],
        [_colour(style, foreground=True) for style in styles],
        [_colour(style, foreground=False) for style in styles],
    )


@functools.cache
def _tables(palette: Palette) -> tuple[np.ndarray, np.ndarray]:
    """The same as code points, and a number for each that is equal where they are."""
    attributes, *colours = _sequences(palette)
    ended = [[code and f"{code};" for code in codes] for codes in colours]
    texts = np.array([[f"0{text};" for text in attributes], *ended])
    kinds = np.unique(texts, return_inverse=True)[1].reshape(texts.shape).astype(np.int64)
    return texts.view(np.uint32).reshape(*texts.shape, -1), kinds


@functools.lru_cache(maxsize=2**14)
def _restyle(palette: Palette, before: int, after: int) -> str:
    """From one printed pen (ink + INKS * background) to another; `before` is -1 if unknown."""
    attributes, inks, papers = _sequences(palette)
    (old_paper, old_ink), (paper, ink) = divmod(before, INKS), divmod(after, INKS)
    back = papers[paper] if paper != Ink.PAPER else "49"
    if before < 0 or attributes[ink] != attributes[old_ink]:
        parts = ["0" + attributes[ink], inks[ink], back]
    else:
        parts = [
            (inks[ink] if inks[ink] != inks[old_ink] else ""),
            (back if paper != old_paper else ""),
        ]
    return f"\x1b[{';'.join(filter(None, parts))}m" if any(parts) else ""


def _settled(canvas: Canvas) -> Cells:
    """With the ink of blank cells, which cannot be seen, always the same."""
    cells = canvas.cells.copy()
    cells[1][(cells[0] == SPACE) & ~_IS_BADGE[cells[1]]] = Ink.PAPER
    return cells


class Encoder:
    """Remembers what the terminal shows."""

    def __init__(self) -> None:
        self._shown: Cells | None = None
        self._out = np.empty(0, np.uint32)

    def assume(self, canvas: Canvas) -> None:
        self._shown = _settled(canvas)

    def forget(self, area: Area) -> None:
        """So that it is all written again."""
        if self._shown is not None:
            self._shown[:, area.y : area.y + area.height, area.x : area.x + area.width] = _UNKNOWN

    def changes(self, canvas: Canvas, scrolling: range = range(0)) -> str:
        """`scrolling` names rows whose content may have moved down."""
        if self._shown is None or self._shown.shape != canvas.cells.shape:
            self._shown = np.full_like(canvas.cells, _UNKNOWN)
        if len(self._out) < MOST_CODES_A_CELL * canvas.chars.size:
            self._out = np.empty(MOST_CODES_A_CELL * canvas.chars.size, np.uint32)
        moved = _scroll(self._shown, canvas, scrolling)
        most_bridged = 0 if canvas.look.pixels else MOST_BRIDGED  # a blank cuts a hole in sixel
        pieces, kinds = _tables(canvas.look.palette)
        count = write_changes(
            canvas.cells, self._shown, pieces, kinds, _IS_BADGE, most_bridged, self._out
        )
        return moved + str(self._out[:count].data, "utf-32-le") + "\x1b[m" if count else moved


def warm_up() -> None:
    """Compile or load the kernel before the screen is up."""
    Encoder().changes(Canvas.blank(1, 1, Look()))


def _pens(inks: np.ndarray, papers: np.ndarray) -> np.ndarray:
    """Blanks go on with the ink before them, unless that would make them show."""
    last = np.maximum.accumulate(np.where(inks != Ink.PAPER, np.arange(len(inks)), 0))
    carried = inks[last]
    return np.asarray(
        (np.where(_IS_BADGE[carried], inks, carried) + INKS * papers).astype(np.int64)
    )


def _scroll(shown: Cells, canvas: Canvas, rows: range) -> str:
    """Have the terminal move rows down, and `shown` with them, where that saves much."""
    height, width = len(rows), canvas.width
    if height < LEAST_SCROLLED_ROWS or rows.stop > canvas.height:
        return ""
    old, new = shown[:, rows.start : rows.stop], _settled(canvas.part(0, rows.start, None, height))

    def cells_to_write(by: int) -> int:
        return int((old[:, : height - by] != new[:, by:]).any(axis=0).sum() + by * width)

    if cells_to_write(0) < 2 * width:  # a scroll brings in a whole new row anyway
        return ""
    if not (by := min(range(min(height, MAX_SCROLL_ROWS)), key=cells_to_write)):
        return ""
    old[:, by:] = old[:, :-by].copy()
    old[:, :by] = _UNKNOWN
    return f"\x1b[{rows.start + 1};{rows.stop}r\x1b[{rows.start + 1}H" + "\x1bM" * by + "\x1b[r"


def printed(canvas: Canvas, *, coloured: bool) -> str:
    """As lines for a scrolling terminal or a file, on the terminal's own background."""
    if not coloured:
        return "\n".join(line.rstrip() for line in canvas.lines())
    lines = []
    for chars, inks, papers in _settled(canvas).transpose(1, 0, 2):
        pens = _pens(inks, papers).tolist()
        cells = zip([-1, *pens], pens, chars.tolist(), strict=False)
        line = "".join(_restyle(canvas.look.palette, a, b) + chr(c) for a, b, c in cells)
        lines.append(line.replace(chr(COVERED), "") + "\x1b[m")
    return canvas.look.translate("\n".join(lines))
