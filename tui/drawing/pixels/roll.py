"""A moving colour map, of which only the new rows are worked out."""

import numpy as np

from tui.drawing.description import Flow, Heat
from tui.drawing.pixels.colours import MAP, Picture
from tui.drawing.pixels.raster import heat_picture

UNSETTLED_ROWS = 1  # the newest is still growing


class Roll:
    """Row n of the stream is kept in row -n of a ring, so the ring is also a wipe's picture."""

    def __init__(self, width: int, height: int) -> None:
        self.ring: Picture = np.full((height, width), MAP, np.uint8)
        self.newest = 0
        self._of: object = None

    def rows(self, top: int, count: int) -> Picture:
        return self.ring[np.arange(-top, count - top) % len(self.ring)]

    def update(self, heat: Heat, flow: Flow) -> list[int]:
        """Returns the numbers of the rows that are new, or look different now."""
        height, width = self.ring.shape
        newest, of = flow.newest(height), (flow.key, heat.low_db, heat.high_db)
        arrived = newest - self.newest if of == self._of and newest >= self.newest else height
        count = min(height, arrived + UNSETTLED_ROWS)
        rows = heat_picture(heat, flow.levels_db(width, height, newest, count))
        differs = (rows != self.rows(newest, count)).any(axis=1)
        differs[:arrived] = True
        self.ring[np.arange(-newest, count - newest) % height] = rows
        self.newest, self._of = newest, of
        return [newest - int(row) for row in np.flatnonzero(differs)]
