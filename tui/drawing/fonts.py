"""The fonts of an image file: matplotlib's own, and installed ones for the characters it lacks."""

import contextlib
import functools
from collections.abc import Iterator

from matplotlib.font_manager import FontEntry, findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font

MAIN_FAMILY = "DejaVu Sans"  # comes with matplotlib
# Tried before other fonts, since they look well beside the main one.
_PREFERRED_FAMILIES = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Hiragino Sans", "PingFang SC"),
    *("Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS"),
)
_UNREADABLE = (OSError, RuntimeError, ValueError)  # a font that is gone, damaged or only bitmaps


def families_for(text: str) -> list[str]:
    """Return the installed font families needed to show `text`, the main one first."""
    families = [MAIN_FAMILY]
    missing = {character for character in text if character.isprintable()}
    missing -= _characters_in(fontManager.findfont(MAIN_FAMILY), missing)
    if not missing:
        return families
    for font in _candidates():
        if covered := _characters_in(font.fname, missing):
            families.append(font.name)
            missing -= covered
        if not missing:
            break
    return families


def _characters_in(path: str, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except _UNREADABLE:
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}


def _candidates() -> Iterator[FontEntry]:
    """Yield one font of each installed family, the most suitable first."""
    _add_new_fonts()
    # A "last resort" font claims every character, and draws a box for each.
    seen = {"Last Resort High-Efficiency", "Last Resort", "LastResort", ".LastResort"}
    for font in sorted(fontManager.ttflist, key=_rank):
        if font.name not in seen:
            seen.add(font.name)
            yield font


def _rank(font: FontEntry) -> tuple[int, bool, bool, bool, str]:
    order = (*_PREFERRED_FAMILIES, font.name).index(font.name)
    is_regular = font.style == "normal" and font.weight in (400, "normal")
    return order, not is_regular, "Sans" not in font.name, "Mono" in font.name, font.name


@functools.cache
def _add_new_fonts() -> None:
    """Register fonts installed since matplotlib's first run, the only time that it lists them."""
    known = {font.fname for font in fontManager.ttflist}
    for path in sorted(set(findSystemFonts()) - known):
        with contextlib.suppress(*_UNREADABLE):
            fontManager.addfont(path)
