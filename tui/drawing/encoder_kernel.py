"""The compiled loop of the encoder, which writes escape sequences for the cells that changed."""

import numpy as np
from numpy.typing import NDArray

from dsp.transforms.compiled import kernel, subroutine
from dsp.transforms.digits import put_number

Codes = NDArray[np.uint32]

# Constants are repeated here, not imported: numba's cache would miss a change in another file.
_ESCAPE, _BRACKET, _SEMICOLON, _SPACE, _TO, _RIGHT, _STYLE = b"\x1b[; HCm"
_COVERED = _BACKGROUND = 0
ATTRIBUTES, FOREGROUND, BACKGROUND = range(3)  # the first axis of `pieces` and `kinds`
MAX_BRIDGED = 2  # blanks that are shorter written again than moved over
MAX_CODES_PER_CELL = 64


@subroutine
def _put_piece(out: Codes, at: int, piece: Codes) -> int:
    for code in piece:
        if code:
            out[at], at = code, at + 1
    return at


@kernel
def write_changes(
    cells: Codes,
    shown: Codes,
    pieces: Codes,
    kinds: NDArray[np.int64],
    is_badge: NDArray[np.bool_],
    max_bridged: int,
    out: Codes,
) -> int:
    """Write to `out` the text that turns `shown` into `cells`, and return its length.

    `shown` is updated too. Both have the shape (3, rows, columns). `pieces` holds each colour's SGR
    parameters as code points, ending in a semicolon; equal pieces have equal `kinds`.
    """
    _, height, width = cells.shape
    at, pen_colour, pen_background = 0, -1, -1
    for y in range(height):
        column = -1  # of the cursor, once it is in this row
        for x in range(width):
            char, colour, background = (
                cells[0, y, x],
                int(np.int64(cells[1, y, x])),
                int(np.int64(cells[2, y, x])),
            )
            is_blank = char == _SPACE and not is_badge[colour]
            colour = _BACKGROUND if is_blank else colour
            is_wide = x + 1 < width and cells[0, y, x + 1] == _COVERED
            is_same = (
                char == shown[0, y, x] and colour == shown[1, y, x] and background == shown[2, y, x]
            )
            if is_same and not (is_wide and shown[0, y, x + 1] != _COVERED):
                continue
            shown[0, y, x], shown[1, y, x], shown[2, y, x] = char, colour, background
            if char == _COVERED:
                continue

            # Move the cursor to the cell: with a few blanks if that is shorter.
            can_bridge = column >= 0 and x - column <= max_bridged and pen_background == _BACKGROUND
            for skipped in range(column, x if can_bridge else column):
                can_bridge &= (
                    shown[1, y, skipped] == _BACKGROUND and shown[2, y, skipped] == _BACKGROUND
                )
            if can_bridge and not is_badge[pen_colour]:
                for _ in range(x - column):
                    out[at], at = _SPACE, at + 1
            elif column != x:
                out[at], out[at + 1], at = _ESCAPE, _BRACKET, at + 2
                if column < 0:
                    at = put_number(out, at, y + 1)
                    out[at] = _SEMICOLON
                    at = put_number(out, at + 1, x + 1)
                elif x > column + 1:
                    at = put_number(out, at, x - column)
                out[at], at = _TO if column < 0 else _RIGHT, at + 1

            # Send only those parts of the style that differ from the current pen's.
            if is_blank and pen_colour >= 0 and not is_badge[pen_colour]:
                colour = pen_colour  # a blank shows no foreground
            needs_reset = (
                pen_colour < 0 or kinds[ATTRIBUTES, colour] != kinds[ATTRIBUTES, pen_colour]
            )
            end = at + 2
            if needs_reset:
                end = _put_piece(out, end, pieces[ATTRIBUTES, colour])
            if needs_reset or kinds[FOREGROUND, colour] != kinds[FOREGROUND, pen_colour]:
                end = _put_piece(out, end, pieces[FOREGROUND, colour])
            if needs_reset or background != pen_background:
                end = _put_piece(out, end, pieces[BACKGROUND, background])
            if end > at + 2:
                out[at], out[at + 1], out[end - 1], at = _ESCAPE, _BRACKET, _STYLE, end
            out[at], at = char, at + 1
            pen_colour, pen_background, column = colour, background, x + 1 + is_wide
    return at
