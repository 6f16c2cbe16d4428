"""Which panes are open, and where each goes on the screen."""

import itertools
from collections.abc import Sequence

from dsp.basics.settings import Settings
from dsp.measures.frame import Frame
from dsp.measures.reported import requested_measures
from tui.panes.base import Pane
from tui.panes.registry import PANES

Box = tuple[int, int, int, int]  # x, y, width, height
FIRST_OPEN = "132"  # the keys of the panes that are open at the start
KEPT_LONGEST = "2"  # the spectrum is the last to be hidden


def _divide(
    total: int, min_sizes: Sequence[int], stretch: Sequence[float]
) -> list[tuple[int, int]]:
    """Divide a length by minimum sizes and stretch factors. Return each part's start and length."""
    spare = (total - sum(min_sizes)) / sum(stretch)
    sizes = (size + spare * part for size, part in zip(min_sizes, stretch, strict=True))
    ends = [0, *map(round, itertools.accumulate(sizes))]
    return [(start, end - start) for start, end in itertools.pairwise(ends)]


def _height(row: Sequence[Pane]) -> int:
    return max(pane.min_size[1] for pane in row)


def _rows(panes: Sequence[Pane], width: int) -> list[list[Pane]]:
    """Put each pane in the first row that has room for it."""
    rows: list[list[Pane]] = []
    for pane in panes:
        for row in rows:
            can_share = not (pane.is_wide or row[0].is_wide)
            if can_share and sum(p.min_size[0] for p in (*row, pane)) <= width:
                row.append(pane)
                break
        else:
            rows.append([pane])
    return rows


class PaneLayout:
    """The open panes, the focus, and each visible pane's box."""

    def __init__(self) -> None:
        self.panes = {kind.key: kind() for kind in PANES}
        self.opened = list(FIRST_OPEN)  # the longest open first
        self.focus: str | None = None
        self.is_maximised = False  # by the pane in focus
        self.alone = ""  # the keys of panes that have the screen to themselves, one above another
        self.boxes: dict[str, Box] = {}

    @property
    def crowded_out(self) -> list[Pane]:
        """The panes that are open but hidden for lack of room."""
        hidden = (key for key in sorted(self.opened) if key not in self.boxes)
        return [] if self.is_maximised or self.alone else [self.panes[key] for key in hidden]

    def toggle(self, key: str) -> None:
        """Close a visible pane, or open any other and give it first claim to room."""
        was_shown, self.alone = key in self.boxes, ""
        self.opened = [other for other in self.opened if other != key]
        if not was_shown:
            self.opened.append(key)
        if self.is_maximised and not was_shown:
            self.focus = key
        elif self.focus == key and was_shown:
            self.focus, self.is_maximised = None, False

    def open(self, key: str) -> None:
        """Open a pane if it is closed, and give it first claim to room."""
        self.opened = [*(other for other in self.opened if other != key), key]

    def open_only(self, keys: Sequence[str]) -> None:
        """Open just these panes, with none in focus. Earlier ones have first claim to room."""
        self.opened = list(reversed(keys))
        self.focus, self.is_maximised, self.alone = None, False, ""

    def open_for_measures(self, frame: Frame, names: Sequence[str]) -> None:
        """Open the panes that show the measures of these names."""
        requested = set(requested_measures(Settings(measure=tuple(names))).values())
        for key, pane in self.panes.items():
            if pane.opens_with_measure and pane.measures(frame) & requested:
                self.open(key)

    def focus_next(self, step: int) -> None:
        self.alone = ""
        if keys := [key for key in self.panes if key in self.opened]:
            index = keys.index(self.focus) + step if self.focus in keys else 0
            self.focus = keys[index % len(keys)]
            if self.focus not in self.boxes and not self.is_maximised:
                self.toggle(self.focus)

    def toggle_maximised(self) -> None:
        """Switch between the focused pane filling the screen and the usual layout."""
        self.alone = ""
        if self.focus is None:
            self.focus_next(1)
        self.is_maximised = not self.is_maximised and self.focus is not None

    def arrange(self, width: int, height: int) -> None:
        """Work out `boxes`. Where room is short, the pane that was opened first is hidden first."""
        if self.alone:
            min_rows = [self.panes[key].min_size[1] for key in self.alone]
            if sum(min_rows) <= height:
                stretches = [self.panes[key].stretch[1] for key in self.alone]
                places = zip(self.alone, _divide(height, min_rows, stretches), strict=True)
                self.boxes = {key: (0, y, width, rows) for key, (y, rows) in places}
                return
        wanted = sorted(self.opened, key=lambda key: key == KEPT_LONGEST)[::-1]
        if self.is_maximised and self.focus:
            wanted = [self.focus]
        kept: list[str] = []
        rows: list[list[Pane]] = []
        for key in wanted:
            trial = _rows([pane for k, pane in self.panes.items() if k in (*kept, key)], width)
            fits = sum(map(_height, trial)) <= height and self.panes[key].min_size[0] <= width
            if fits or not kept:
                kept, rows = [*kept, key], trial
        self.boxes = {}
        if not rows:
            return
        stretches = [max(pane.stretch[1] for pane in row) for row in rows]
        row_places = _divide(height, [_height(row) for row in rows], stretches)
        for row, (y, row_height) in zip(rows, row_places, strict=True):
            columns = _divide(width, [p.min_size[0] for p in row], [p.stretch[0] for p in row])
            for pane, (x, pane_width) in zip(row, columns, strict=True):
                self.boxes[pane.key] = x, y, pane_width, row_height
