"""From canvases to escape sequences: only what changed, in few bytes."""

import functools

import numpy as np
from rich.style import Style

from tui.drawing.canvas import COVERED, SPACE, Area, Canvas, Cells
from tui.drawing.inks import INKS, Ink, Palette

MAX_SCROLL_ROWS = 8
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


@functools.lru_cache(maxsize=2**14)
def _restyle(palette: Palette, before: int, after: int, own_paper: bool) -> str:
    """From one pen (ink + INKS * background) to another; `before` is -1 when unknown."""
    attributes, inks, papers = _sequences(palette)
    (old_paper, old_ink), (paper, ink) = divmod(before, INKS), divmod(after, INKS)
    back = papers[paper] if own_paper or paper != Ink.PAPER else "49"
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
    is_badge = (cells[1] >= Ink.INFO_BADGE) & (cells[1] <= Ink.BAD_BADGE)
    cells[1][(cells[0] == SPACE) & ~is_badge] = Ink.PAPER
    return cells


class Encoder:
    """Remembers what the terminal shows."""

    def __init__(self) -> None:
        self._shown: Cells | None = None

    def assume(self, canvas: Canvas) -> None:
        self._shown = _settled(canvas)

    def forget(self, area: Area) -> None:
        """So that it is all written again."""
        if self._shown is not None:
            self._shown[:, area.y : area.y + area.height, area.x : area.x + area.width] = _UNKNOWN

    def changes(self, canvas: Canvas, scrolling: range = range(0)) -> str:
        """`scrolling` names rows whose content may have moved down."""
        cells, shown = _settled(canvas), self._shown
        if shown is None or shown.shape != cells.shape:
            shown = np.full_like(cells, _UNKNOWN)
        self._shown, out = cells, [_scroll(shown, cells, scrolling)]
        changed = (cells != shown).any(axis=0)
        changed[:, :-1] |= changed[:, 1:] & (cells[0, :, 1:] == COVERED)
        changed[:, 1:] |= changed[:, :-1] & (cells[0, :, 1:] == COVERED)
        if not canvas.look.pixels:  # a blank would cut a hole in sixel
            _bridge_blanks(changed, cells)
        if not len(places := np.flatnonzero(changed)):
            return out[0]
        chars, inks, papers = cells.reshape(3, -1)[:, places]
        pens = _pens(inks, papers)
        y, x = np.divmod(places, canvas.width)
        follows = (np.diff(places, prepend=-2) == 1) & (x > 0)
        starts = np.flatnonzero(~follows | (np.diff(pens, prepend=-1) != 0))
        text, palette = chars.tobytes().decode("utf-32-le"), canvas.look.palette
        row, column, pen = -1, 0, -1
        stops = np.append(starts[1:], len(places))
        for start, stop, to_row, to_column, to_pen in np.array(
            [starts, stops, y[starts], x[starts], pens[starts]]
        ).T.tolist():
            if to_row != row:
                out.append(f"\x1b[{to_row + 1};{to_column + 1}H")
            elif to_column != column:
                out.append(f"\x1b[{to_column - column}C" if to_column > column + 1 else "\x1b[C")
            if to_pen != pen:
                out.append(_restyle(palette, pen, to_pen, True))
            out.append(text[start:stop])
            row, column, pen = to_row, to_column + stop - start, to_pen
        return "".join(out).replace(chr(COVERED), "") + "\x1b[m"


def _bridge_blanks(changed: np.ndarray, cells: Cells) -> None:
    """Writing one or two blanks again is shorter than moving over them."""
    blank = ~changed & (cells[1] == Ink.PAPER) & (cells[2] == Ink.PAPER)
    two = changed[:, :-3] & blank[:, 1:-2] & blank[:, 2:-1] & changed[:, 3:]
    changed[:, 1:-1] |= changed[:, :-2] & blank[:, 1:-1] & changed[:, 2:]
    changed[:, 1:-2] |= two
    changed[:, 2:-1] |= two


def _pens(inks: np.ndarray, papers: np.ndarray) -> np.ndarray:
    """Blanks go on with the ink before them, unless that would make them show."""
    last = np.maximum.accumulate(np.where(inks != Ink.PAPER, np.arange(len(inks)), 0))
    carried = inks[last]
    shows = (carried >= Ink.INFO_BADGE) & (carried <= Ink.BAD_BADGE)
    return np.asarray((np.where(shows, inks, carried) + INKS * papers).astype(np.int64))


def _scroll(shown: Cells, cells: Cells, rows: range) -> str:
    """Have the terminal move rows down, and `shown` with them, where that saves much."""
    old, new = shown[:, rows.start : rows.stop], cells[:, rows.start : rows.stop]
    if (height := old.shape[1]) < 3 or (unmoved := (old != new).any(axis=0).sum()) < old.shape[
        2
    ] * 2:
        return ""
    costs = {
        by: (old[:, :-by] != new[:, by:]).any(axis=0).sum() + by * old.shape[2]
        for by in range(1, min(height, MAX_SCROLL_ROWS))
    }
    if costs[by := min(costs, key=costs.__getitem__)] >= unmoved:
        return ""
    old[:, by:] = old[:, :-by].copy()
    old[:, :by] = _UNKNOWN
    return (
        f"\x1b[{rows.start + 1};{rows.start + height}r\x1b[{rows.start + 1}H"
        + "\x1bM" * by
        + "\x1b[r"
    )


def printed(canvas: Canvas, *, coloured: bool) -> str:
    """As lines for a scrolling terminal or a file, on the terminal's own background."""
    if not coloured:
        return "\n".join(line.rstrip() for line in canvas.lines())
    lines = []
    for chars, inks, papers in _settled(canvas).transpose(1, 0, 2):
        pens = _pens(inks, papers).tolist()
        cells = zip([-1, *pens], pens, chars.tolist(), strict=False)
        line = "".join(_restyle(canvas.look.palette, a, b, False) + chr(c) for a, b, c in cells)
        lines.append(line.replace(chr(COVERED), "") + "\x1b[m")
    return canvas.look.translate("\n".join(lines))
