"""The pixel rows of a scrolling heat map, of which only the new ones are computed."""

import numpy as np

from tui.drawing.description import HeatMap, ScrollingRows
from tui.drawing.pixels.colours import MAP, Picture
from tui.drawing.pixels.raster import heat_picture

UNSETTLED_ROWS = 1  # the newest is still growing


class RowBuffer:
    """A ring buffer of pixel rows.

    Row n of the stream is kept at index -n, so the ring is also the picture of a wiping
    spectrogram.
    """

    def __init__(self, width: int, height: int) -> None:
        self.ring: Picture = np.full((height, width), MAP, np.uint8)
        self.newest = 0
        self._key: object = None

    def rows(self, top: int, count: int) -> Picture:
        """Return `count` rows, from number `top` back in time."""
        return self.ring[np.arange(-top, count - top) % len(self.ring)]

    def update(self, heat: HeatMap, flow: ScrollingRows) -> list[int]:
        """Compute the latest rows, and return the numbers of those that are new or changed."""
        height, width = self.ring.shape
        newest, key = flow.newest(height), (flow.key, heat.low_db, heat.high_db)
        is_continued = key == self._key and newest >= self.newest
        arrived = newest - self.newest if is_continued else height
        count = min(height, arrived + UNSETTLED_ROWS)
        rows = heat_picture(heat, flow.levels_db(width, height, newest, count))
        differs = (rows != self.rows(newest, count)).any(axis=1)
        differs[:arrived] = True
        self.ring[np.arange(-newest, count - newest) % height] = rows
        self.newest, self._key = newest, key
        return [newest - int(row) for row in np.flatnonzero(differs)]
