"""Short printed forms of results, so that one at Python's prompt takes a few lines."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, TypeVar

Item = TypeVar("Item")

MAX_LISTED = 4  # of a result's channels, warnings or findings; the others are counted
MAX_LIST_ITEMS = 12  # a longer list prints only its ends; ten octave bands still print whole
END_ITEMS = 3


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 channel" or "2 channels"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def first_few(lines: Sequence[str], attribute: str, limit: int = MAX_LISTED) -> list[str]:
    """Return up to `limit` lines, and then one that says which `attribute` holds the others."""
    if len(lines) <= limit + 1:
        return list(lines)
    return [*lines[:limit], f"... and {len(lines) - limit} more in .{attribute}"]


def summary(heading: str, lines: Iterable[str]) -> str:
    """Return a heading with indented lines below it."""
    return "\n  ".join([heading, *lines])


def _rounded(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, list):
        return f"[{', '.join(map(_rounded, value))}]"
    return repr(value)


def short_repr(record: Any) -> str:
    """Return a dataclass's usual repr, with its numbers rounded to six digits."""
    values = [f"{item.name}={_rounded(getattr(record, item.name))}" for item in fields(record)]
    return f"{type(record).__name__}({', '.join(values)})"


class ShortList(list[Item]):
    """A list that prints one item a line, and only its ends if it is long, as numpy's arrays do."""

    def __repr__(self) -> str:
        if len(self) <= MAX_LIST_ITEMS:
            lines = [repr(item) for item in self]
        else:
            left_out = f"... {len(self) - 2 * END_ITEMS} more ..."
            lines = [*map(repr, self[:END_ITEMS]), left_out, *map(repr, self[-END_ITEMS:])]
        return "[" + ",\n ".join(lines) + "]"
