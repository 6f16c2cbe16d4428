"""The compiled part of the encoder: one pass over the cells, writing those that differ."""

import numpy as np
from numpy.typing import NDArray

from dsp.transforms.compiled import kernel, subroutine
from dsp.transforms.digits import put_number

Codes = NDArray[np.uint32]

# The cache of compiled code sees no change in the rest of tui, so it imports no constant.
_ESCAPE, _BRACKET, _SEMICOLON, _SPACE, _TO, _RIGHT, _STYLE = b"\x1b[; HCm"
_COVERED = _PAPER = 0
ATTRIBUTES, FOREGROUND, BACKGROUND = range(3)  # the first axis of `pieces` and `kinds`
MOST_BRIDGED = 2  # blanks that are shorter written again than moved over
MOST_CODES_A_CELL = 64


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
    most_bridged: int,
    out: Codes,
) -> int:
    """Brings `shown` up to `cells`, and returns how many code points of `out` do the same.

    `pieces` holds each ink's parameters, ending in a semicolon; equal ones have equal `kinds`.
    """
    _, height, width = cells.shape
    at, pen_ink, pen_paper = 0, -1, -1
    for y in range(height):
        column = -1  # of the cursor, once it is in this row
        for x in range(width):
            char, ink, paper = (
                cells[0, y, x],
                int(np.int64(cells[1, y, x])),
                int(np.int64(cells[2, y, x])),
            )
            is_blank = char == _SPACE and not is_badge[ink]
            ink = _PAPER if is_blank else ink
            is_wide = x + 1 < width and cells[0, y, x + 1] == _COVERED
            is_same = char == shown[0, y, x] and ink == shown[1, y, x] and paper == shown[2, y, x]
            if is_same and not (is_wide and shown[0, y, x + 1] != _COVERED):
                continue
            shown[0, y, x], shown[1, y, x], shown[2, y, x] = char, ink, paper
            if char == _COVERED:
                continue

            can_bridge = column >= 0 and x - column <= most_bridged and pen_paper == _PAPER
            for skipped in range(column, x if can_bridge else column):
                can_bridge &= shown[1, y, skipped] == _PAPER and shown[2, y, skipped] == _PAPER
            if can_bridge and not is_badge[pen_ink]:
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

            if is_blank and pen_ink >= 0 and not is_badge[pen_ink]:
                ink = pen_ink  # it cannot be seen
            is_afresh = pen_ink < 0 or kinds[ATTRIBUTES, ink] != kinds[ATTRIBUTES, pen_ink]
            end = at + 2
            if is_afresh:
                end = _put_piece(out, end, pieces[ATTRIBUTES, ink])
            if is_afresh or kinds[FOREGROUND, ink] != kinds[FOREGROUND, pen_ink]:
                end = _put_piece(out, end, pieces[FOREGROUND, ink])
            if is_afresh or paper != pen_paper:
                end = _put_piece(out, end, pieces[BACKGROUND, paper])
            if end > at + 2:
                out[at], out[at + 1], out[end - 1], at = _ESCAPE, _BRACKET, _STYLE, end
            out[at], at = char, at + 1
            pen_ink, pen_paper, column = ink, paper, x + 1 + is_wide
    return at
