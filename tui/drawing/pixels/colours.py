"""The colour table of pixel images, which hold one byte per pixel."""

import functools

import numpy as np
from numpy.typing import NDArray

from tui.drawing.palette import HEAT_RAMP, HEAT_STEPS, LEVEL_RAMP, LEVEL_STEPS, Colour, Palette

Picture = NDArray[np.uint8]  # rows by columns
ColourTable = NDArray[np.uint8]  # 256 by red, green and blue

# Text colours keep their numbers. Two paler copies of them follow, and then the heat map's.
SOFT, SOFT_SHARE = HEAT_RAMP, 0.5  # the edges of lines
WASH, WASH_SHARE = 2 * HEAT_RAMP, 0.42  # what is under a curve
MAP, MAP_STEPS = 3 * HEAT_RAMP, 48
SHADE, SHADE_SHARE = MAP + MAP_STEPS, 0.55  # of the grid's colour
CLEAR = 255  # where text shows through

FEW_MAP_STEPS, FEW_LEVEL_STEPS = 14, 3  # what fits the 16 registers of a VT340


def _rgb_values(palette: Palette) -> NDArray[np.float64]:
    return np.array([s.color.get_truecolor() for s in palette.styles if s.color], float)


@functools.cache
def colours(palette: Palette) -> ColourTable:
    """Return the RGB value of each byte, with shape (256, 3).

    Images are in full colour whatever the text has, but their background is exactly the text's.
    """
    rgb = _rgb_values(Palette("light" if palette.theme == "light" else "dark"))
    if palette.has_many_colours:
        rgb[[Colour.BACKGROUND, HEAT_RAMP]] = _rgb_values(palette)[Colour.BACKGROUND]
    background, plain = rgb[Colour.BACKGROUND], rgb[:HEAT_RAMP]
    places = np.linspace(0, HEAT_STEPS - 1, MAP_STEPS)
    used = np.vstack(
        [
            plain,
            background + SOFT_SHARE * (plain - background),
            background + WASH_SHARE * (plain - background),
            np.transpose(
                [np.interp(places, range(HEAT_STEPS), part) for part in rgb[HEAT_RAMP:].T]
            ),
            background + SHADE_SHARE * (rgb[Colour.GRID] - background),
        ]
    )
    table = np.tile(background, (256, 1))
    table[: len(used)] = used
    return np.asarray(np.rint(table), np.uint8)


def _in_steps(count: int, steps: int) -> NDArray[np.float64]:
    """Return the indices from 0 to `count` - 1, rounded to only `steps` different values."""
    step = np.rint(np.linspace(0, steps - 1, count))
    return np.asarray(np.rint(step * (count - 1) / (steps - 1)))


@functools.cache
def fewer_colours() -> Picture:
    """Return the substitute for each byte on a terminal with few colour registers."""
    table = np.arange(256, dtype=np.uint8)
    table[LEVEL_RAMP:HEAT_RAMP] = LEVEL_RAMP + _in_steps(LEVEL_STEPS, FEW_LEVEL_STEPS)
    table[SOFT:WASH] = Colour.BACKGROUND
    table[WASH:MAP] = WASH + table[:HEAT_RAMP]
    table[MAP:SHADE] = MAP + _in_steps(MAP_STEPS, FEW_MAP_STEPS)
    return table
