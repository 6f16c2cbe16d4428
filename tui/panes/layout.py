"""Which panes are on, and where each goes. The longest open gives way first, the spectrum last."""

import itertools
from collections.abc import Sequence

from tui.panes.base import Pane
from tui.panes.registry import PANES

Box = tuple[int, int, int, int]  # x, y, width, height
FIRST_OPEN = "132"
KEPT_LONGEST = "2"


def _share(total: int, least: Sequence[int], stretch: Sequence[float]) -> list[tuple[int, int]]:
    """Start and length of each part."""
    spare = (total - sum(least)) / sum(stretch)
    sizes = (size + spare * part for size, part in zip(least, stretch, strict=True))
    ends = [0, *map(round, itertools.accumulate(sizes))]
    return [(start, end - start) for start, end in itertools.pairwise(ends)]


def _height(row: Sequence[Pane]) -> int:
    return max(pane.least[1] for pane in row)


def _rows(panes: Sequence[Pane], width: int) -> list[list[Pane]]:
    rows: list[list[Pane]] = []
    for pane in panes:
        fitting = (
            row
            for row in rows
            if not (pane.is_wide or row[0].is_wide)
            and sum(p.least[0] for p in (*row, pane)) <= width
        )
        if (row := next(fitting, None)) is None:
            rows.append(row := [])
        row.append(pane)
    return rows


class Layout:
    def __init__(self) -> None:
        self.panes = {kind.key: kind() for kind in PANES}
        self.opened = list(FIRST_OPEN)  # the longest open first
        self.focus: str | None = None
        self.is_filled = False  # by the pane in focus
        self.boxes: dict[str, Box] = {}

    @property
    def crowded_out(self) -> list[Pane]:
        hidden = (key for key in sorted(self.opened) if key not in self.boxes)
        return [] if self.is_filled else [self.panes[key] for key in hidden]

    def toggle(self, key: str) -> None:
        """One that is on but has no room comes forward."""
        was_shown = key in self.boxes
        self.opened = [other for other in self.opened if other != key]
        if not was_shown:
            self.opened.append(key)
        if self.is_filled and not was_shown:
            self.focus = key
        elif self.focus == key and was_shown:
            self.focus, self.is_filled = None, False

    def focus_next(self, step: int) -> None:
        if keys := [key for key in self.panes if key in self.opened]:
            self.focus = keys[
                (keys.index(self.focus) + step) % len(keys) if self.focus in keys else 0
            ]
            if self.focus not in self.boxes and not self.is_filled:
                self.toggle(self.focus)

    def toggle_filled(self) -> None:
        if self.focus is None:
            self.focus_next(1)
        self.is_filled = not self.is_filled and self.focus is not None

    def arrange(self, width: int, height: int) -> None:
        wanted = sorted(self.opened, key=lambda key: key == KEPT_LONGEST)[::-1]
        kept: list[str] = []
        rows: list[list[Pane]] = []
        for key in [self.focus] if self.is_filled and self.focus else wanted:
            trial = _rows([pane for k, pane in self.panes.items() if k in (*kept, key)], width)
            if not kept or (
                sum(map(_height, trial)) <= height and self.panes[key].least[0] <= width
            ):
                kept, rows = [*kept, key], trial
        self.boxes = {}
        stretches = [max(pane.stretch[1] for pane in row) for row in rows]
        for row, (y, tall) in zip(
            rows, _share(height, list(map(_height, rows)), stretches) if rows else [], strict=True
        ):
            columns = _share(width, [p.least[0] for p in row], [p.stretch[0] for p in row])
            self.boxes |= {
                p.key: (x, y, wide, tall) for p, (x, wide) in zip(row, columns, strict=True)
            }
