"""Colours named by their role, and the palettes that give them values in each theme."""

import functools
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

import numpy as np
from rich.color import Color, ColorSystem
from rich.style import Style

Depth = Literal["truecolor", "256", "16", "none"]


class Colour(IntEnum):
    """A colour named by its role. A `Palette` says what it looks like."""

    BACKGROUND = 0
    TEXT = 1
    STRONG = 2
    DIM = 3
    GRID = 4
    BORDER = 5
    ACCENT = 6
    TRACE = 7
    SECOND = 8
    HOLD = 9
    REFERENCE = 10
    GOOD = 11
    WARN = 12
    BAD = 13
    CURSOR = 14  # a background
    INFO_BADGE = 15
    WARN_BADGE = 16
    BAD_BADGE = 17


# Two ramps follow the named colours, each from quiet to loud.
LEVEL_RAMP, LEVEL_STEPS = len(Colour), 24
HEAT_RAMP, HEAT_STEPS = LEVEL_RAMP + LEVEL_STEPS, 32
COLOUR_COUNT = HEAT_RAMP + HEAT_STEPS
# For curves that lie over one another, in the order in which they are easiest to tell apart.
CURVE_COLOURS = (
    *(Colour.TRACE, Colour.SECOND, Colour.REFERENCE, Colour.ACCENT),
    *(Colour.WARN, Colour.BAD, Colour.GOOD, Colour.TEXT),
)
GREY_PENALTY = 2  # among 256 colours a grey is often nearest, and reads as a hole in a ramp

_DARK, _LIGHT, _16_COLOURS, _NO_COLOURS = range(4)  # the columns of the tables below
# fmt: off
_STYLES = {
    #                dark                   light                  16 colours       none
    Colour.BACKGROUND:      ("#101218",             "#fafaf7",             "default",       ""),
    Colour.TEXT:       ("#c5cad6",             "#2b303b",             "default",       ""),
    Colour.STRONG:     ("bold #f2f4f8",        "bold #0b0d12",        "bold default",  "bold"),
    Colour.DIM:        ("#7f889c",             "#666e7d",             "default",       ""),
    Colour.GRID:       ("#2c3140",             "#d5d7dc",             "bright_black",  "dim"),
    Colour.BORDER:     ("#434b60",             "#aab0bc",             "bright_black",  "dim"),
    Colour.ACCENT:     ("bold #6cb6ff",        "bold #0a5fc2",        "bold cyan",     "bold"),
    Colour.TRACE:      ("#4fd6be",             "#087f72",             "green",         ""),
    Colour.SECOND:     ("#f5a561",             "#b85400",             "yellow",        ""),
    Colour.HOLD:       ("#ff9a3d",             "#d1560a",             "bright_red",      ""),
    Colour.REFERENCE:  ("#e08cff",             "#9a1fc0",             "magenta",       ""),
    Colour.GOOD:       ("#7bd88f",             "#1a7f37",             "green",         ""),
    Colour.WARN:       ("#f2cc60",             "#8f6200",             "yellow",        "bold"),
    Colour.BAD:        ("bold #ff6b78",        "bold #c81e32",        "bold red",      "bold"),
    Colour.CURSOR:     ("#323a52",             "#d9e2f2",             "default",       ""),
}
_BADGES = {
    Colour.INFO_BADGE: Colour.ACCENT, Colour.WARN_BADGE: Colour.WARN, Colour.BAD_BADGE: Colour.BAD,
}
_LEVEL_STOPS = (
    ("#27408b", "#2b6cb8", "#2aa1c0", "#3fcfb0", "#9be07a", "#f2d060", "#ff7a66"),
    ("#9db7e8", "#5b94d6", "#2596b5", "#14a085", "#5aa02c", "#d19a00", "#d9432f"),
    ("blue", "blue", "cyan", "green", "green", "yellow", "red"),
)
# Lightness runs one way only, so that louder always reads as further from the background.
_HEAT_STOPS = (
    ("#101218", "#24124f", "#5b177e", "#932b80", "#cf4070", "#f7705c", "#feb078", "#fcfdbf"),
    ("#fafaf7", "#fbe9b7", "#feb078", "#f7705c", "#cf4070", "#932b80", "#4d117b", "#120d31"),
    ("blue", "blue", "blue", "red", "magenta", "magenta", "yellow", "yellow"),
)
# fmt: on


def _ramp(stops: tuple[str, ...], steps: int) -> list[str]:
    """Return `steps` colours that run through the stops: blended if hex, else the nearest."""
    places = np.linspace(0, len(stops) - 1, steps)
    if not stops[0].startswith("#"):
        return [stops[round(place)] for place in places]
    parts = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    mixed = np.array([np.interp(places, range(len(stops)), part) for part in parts]).T
    return ["#" + bytes(map(round, rgb)).hex() for rgb in mixed]


@functools.cache
def _xterm_colours() -> np.ndarray:
    return np.array([Color.from_ansi(number).get_truecolor() for number in range(16, 256)])


def _nearest_of_256(color: Color) -> Color:
    """Return the nearest xterm colour. Rich's rounding turns tinted greys into strong blues."""
    distance = ((_xterm_colours() - color.get_truecolor()) ** 2).sum(axis=1)
    return Color.from_ansi(16 + int(distance.argmin()))


def _lightness(rgb: np.ndarray) -> np.ndarray:
    """Return the relative luminance of sRGB colours (IEC 61966-2-1), which rises with lightness."""
    shares = rgb / 255
    linear = np.where(shares > 0.04045, ((shares + 0.055) / 1.055) ** 2.4, shares / 12.92)
    return np.asarray(linear @ [0.2126, 0.7152, 0.0722])


def _ordered_in_256(names: list[str]) -> list[str]:
    """Return the nearest ramp of xterm colours whose lightness never turns back.

    Rounding each colour alone would turn back, so the whole ramp is fitted by dynamic programming.
    """
    wanted = np.array([list(bytes.fromhex(name[1:])) for name in names])
    direction = np.sign(_lightness(wanted[-1]) - _lightness(wanted[0]))
    order = np.argsort(direction * _lightness(_xterm_colours()))
    offered = _xterm_colours()[order]
    misses = ((offered - wanted[:, None]) ** 2).sum(axis=2)
    misses[1:, np.ptp(offered, axis=1) == 0] *= GREY_PENALTY
    totals = [misses[0]]  # the least total miss of a ramp that ends on each colour
    for miss in misses[1:]:
        totals.append(miss + np.minimum.accumulate(totals[-1]))
    chosen = [len(offered) - 1]
    for total in reversed(totals):
        chosen.append(int(total[: chosen[-1] + 1].argmin()))
    return [f"color({16 + order[place]})" for place in chosen[:0:-1]]


@dataclass(frozen=True)
class Palette:
    """The Rich style of every colour number, for one theme and colour depth."""

    theme: str = "dark"
    depth: Depth = "truecolor"
    styles: list[Style] = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.has_many_colours:
            column = _LIGHT if self.theme == "light" else _DARK
        else:
            column = _NO_COLOURS if self.depth == "none" else _16_COLOURS
        names = [_STYLES[_BADGES.get(colour, colour)][column] for colour in Colour]
        for badge in _BADGES:
            names[badge] += " bold reverse"
        for stops, steps in ((_LEVEL_STOPS, LEVEL_STEPS), (_HEAT_STOPS, HEAT_STEPS)):
            names += [""] * steps if self.depth == "none" else _ramp(stops[column], steps)
        if self.depth == "256" and self.has_many_colours:
            names[HEAT_RAMP:] = _ordered_in_256(names[HEAT_RAMP:])
        styles = [Style.parse(name or "none") for name in names]
        if self.depth == "256":
            styles = [
                style + Style(color=_nearest_of_256(style.color))
                if style.color and style.color.system == ColorSystem.TRUECOLOR
                else style
                for style in styles
            ]
        object.__setattr__(self, "styles", styles)

    @property
    def has_many_colours(self) -> bool:
        """Whether there are enough colours for backgrounds and a heat map."""
        return self.depth in ("truecolor", "256") and self.theme != "terminal"
