"""The wavelet pane: a Haar scalogram of the newest window, scale against time."""

import numpy as np

from dsp.basics.units import si, si_scale
from dsp.spectra.wavelets import scalogram_db
from tui.drawing import marks
from tui.drawing.axes import label_row
from tui.drawing.palette import Colour
from tui.drawing.ticks import round_ticks
from tui.panes.base import Pane
from tui.panes.scene import Scene

GUTTER, RANGE_DB = 8, 80


class WaveletPane(Pane):
    key = "8"
    name = "Wavelet"
    min_size = (36, 8)
    stretch = (3, 1.5)

    def paint(self, scene: Scene) -> None:
        frame, inside = scene.frame, self.inside
        plot = inside.part(GUTTER, 0, None, inside.height - 1)
        scales = scalogram_db(frame.recent[frame.channel])
        if not scales or not plot.chars.size:
            inside.centred(scene.waiting_text)
            return
        levels = np.array([_resized(scale, plot.width) for scale in scales])
        top_db = scene.top_db - (frame.grid.calibration.spl_offset_db or 0)
        halves = _resized(levels.T, 2 * plot.height).T
        marks.heat(plot, 1 + (halves - top_db) / RANGE_DB)
        labelled = -1
        for row in range(0, plot.height, 1 + (plot.height > 6)):
            scale = row * len(scales) // plot.height
            if scale != labelled:
                width_s, labelled = 2 ** (scale + 1) / frame.info.rate_hz, scale
                inside.right_aligned(GUTTER - 1, row, [(si(width_s, "s", 2), Colour.DIM)])
        span_s = 2 ** len(scales) / frame.info.rate_hz
        unit, prefix = si_scale(span_s)
        ticks = [
            (GUTTER + int(t / span_s * plot.width), f"{t / unit:.4g}")
            for t in round_ticks(0, span_s, plot.width // 7)
        ]
        label_row(inside, plot.height, ticks, f"{prefix}s")
        self.caption([("Haar, by width", Colour.DIM)])
        marks.heat_legend(
            self.border,
            self.border.width - 2,
            self.border.height - 1,
            round(top_db - RANGE_DB),
            round(top_db),
            "dB",
        )


def _resized(levels: np.ndarray, count: int) -> np.ndarray:
    """Resize the last axis to `count`, keeping the highest where several values share a place."""
    return np.maximum.reduceat(levels, np.arange(count) * levels.shape[-1] // count, axis=-1)
