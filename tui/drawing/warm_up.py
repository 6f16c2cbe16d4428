"""Compiling or loading the kernels that draw the monitor, before its screen is up."""

import numpy as np

from dsp.peaks.noise_around import noise_around
from dsp.spectra import trigger
from tui.drawing import encoder, marks
from tui.drawing.axes import FrequencyAxis
from tui.drawing.canvas import Appearance, Canvas
from tui.drawing.palette import Colour


def warm_up_drawing() -> None:
    """Run each kernel once, on arrays of the types that the panes will give it."""
    encoder.warm_up()
    plot, values = Canvas.blank(4, 4, Appearance()).part(1, 1, 2, 2), np.ones(4)
    marks.bars(plot, FrequencyAxis(0, 3, is_log=False, columns=2).highest(values, 1.0))
    marks.strokes(plot, *trigger.envelope(values, 0, 3, 4, None), Colour.TRACE)
    noise_around(values, 6, np.arange(1), 1, 0)  # the panes look for peaks on the screen's thread
