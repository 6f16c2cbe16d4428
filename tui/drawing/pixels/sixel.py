"""Sixel encoding: bands of six pixel rows, each drawn once for every colour that it holds."""

import functools

import numpy as np
from numpy.typing import NDArray

from dsp.transforms.compiled import kernel, subroutine
from dsp.transforms.digits import put_number
from tui.drawing.palette import Palette
from tui.drawing.pixels.colours import CLEAR, Picture, colours, fewer_colours

MAX_SIDE = 1000  # xterm cuts off what is wider or taller
_BLANK, _REPEAT, _COLOUR, _AGAIN, _NEXT_BAND = b"?!#$-"
_MIN_REPEAT = 4  # a count takes three bytes


@subroutine
def _put_run(out: Picture, at: int, bits: int, count: int) -> int:
    """Write a sixel `count` times, run-length coded if shorter, and return the next position."""
    if count >= _MIN_REPEAT:
        out[at] = _REPEAT
        at, count = put_number(out, at + 1, count), 1
    for place in range(count):
        out[at + place] = _BLANK + bits
    return at + count


@kernel
def _encode(
    picture: Picture,
    registers: NDArray[np.int64],
    max_colours: int,
    bits: Picture,
    ends: NDArray[np.int64],
    out: Picture,
) -> int:
    """Write a picture's sixel data to `out`, and return its length.

    Each colour gets a register when it is first met. `bits` and `ends` are scratch space, by
    colour.
    """
    height, width = picture.shape
    at = used = 0
    for top in range(0, height, 6):
        for y in range(top, min(height, top + 6)):
            row, bit, x = picture[y], np.uint8(1 << (y - top)), 0
            while x < width:
                colour, start = row[x], x
                marked = bits[colour]
                while x < width and row[x] == colour:
                    marked[x] |= bit
                    x += 1
                ends[colour, 0] = min(ends[colour, 0], start)
                ends[colour, 1] = max(ends[colour, 1], x)
        for colour in range(CLEAR):
            x, stop = ends[colour, 0], ends[colour, 1]
            if x >= stop:
                continue
            if registers[colour] < 0:
                registers[colour], used = used % max_colours, used + 1
            out[at] = _COLOUR
            at = _put_run(out, put_number(out, at + 1, registers[colour]), 0, x)
            marked = bits[colour]
            while x < stop:
                pattern, start = marked[x], x
                while x < stop and marked[x] == pattern:
                    x += 1
                at = _put_run(out, at, pattern, x - start)
            marked[ends[colour, 0] : stop] = 0
            out[at], at = _AGAIN, at + 1
            ends[colour, 0], ends[colour, 1] = width, 0
        if top + 6 < height:
            out[at], at = _NEXT_BAND, at + 1
    return at


@functools.cache
def _definitions(palette: Palette) -> list[str]:
    percents = np.rint(colours(palette) * (100 / 255)).astype(int)
    return [";2;{};{};{}".format(*colour) for colour in percents.tolist()]


def sixel(picture: Picture, palette: Palette, max_colours: int) -> str:
    """Return the sequence that draws a picture at the cursor. No side may exceed MAX_SIDE."""
    if max_colours < CLEAR:
        picture = fewer_colours()[picture]
    height, width = picture.shape
    registers, ends = np.full(256, -1), np.tile([width, 0], (256, 1))
    # At worst a pixel takes a byte of its own, and a count of five to skip to it.
    out = np.empty(6 * picture.size + 8 * 256 * (height // 6 + 1), np.uint8)
    bits = np.zeros((256, width), np.uint8)
    length = _encode(np.ascontiguousarray(picture), registers, max_colours, bits, ends, out)
    definitions = _definitions(palette)
    head = "".join(f"#{registers[c]}{definitions[c]}" for c in np.flatnonzero(registers >= 0))
    body = out[:length].tobytes().decode("ascii")
    return f'\x1bP0;1q"1;1;{width};{height}{head}{body}\x1b\\'
