"""The waveform pane's view of one glitch, dropout or stretch of clipping, untriggered."""

import functools
import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.units import si_scale
from dsp.filters.prediction import predict_after
from dsp.live.findings_history import Excerpt
from dsp.spectra import trigger
from tui.drawing import plotting
from tui.drawing.axes import label_row
from tui.drawing.canvas import Canvas
from tui.drawing.description import Envelope, Plot, Scale, VerticalLine
from tui.drawing.palette import Colour
from tui.drawing.ticks import round_ticks, tick_label

GUTTER = 9
PERIODS_EACH_SIDE = 1.5
MIN_FRAMES_EACH_SIDE = 16
PREDICTION_ORDER = 32  # enough for a chord, or a tone and its harmonics
MIN_FITTED_FRAMES = 512
MIN_ROWS_FOR_DIFFERENCE = 9


def _mean_period(samples: Floats) -> float:
    """Return the mean period in samples, from the zero crossings."""
    crossings = np.count_nonzero(np.diff(samples > samples.mean()))
    return 2 * len(samples) / max(1, int(crossings))


@functools.lru_cache(maxsize=2)
def _difference(excerpt: Excerpt, channel: int, first: int, stop: int) -> Floats:
    """Return the samples from `first` to `stop`, less the continuation of those before them."""
    samples = excerpt.samples[channel]
    expected = predict_after(samples[None, :first], stop - first, PREDICTION_ORDER)[0]
    return np.asarray(samples[first:stop] - expected)


def _rounded_up(peak: float) -> float:
    """Round up to two digits. A still picture needs no room for the level to move in."""
    step = 10.0 ** (math.floor(math.log10(peak)) - 1)
    return math.ceil(peak / step) * step


def _draw_trace(
    canvas: Canvas, title: str, x: Scale, trace: Envelope, unit: str, *, peak: float
) -> None:
    """Draw a trace about zero, with its amplitude labelled and a line at the middle."""
    amplitude = _rounded_up(peak) if peak else 1.0
    for row, sign in {0: "+", canvas.height - 1: "-"}.items():
        canvas.right_aligned(GUTTER - 1, row, [(sign + tick_label(amplitude), Colour.DIM)])
    edge = amplitude * canvas.height / max(0.9, canvas.height - 1)  # labels are mid-row
    y = Scale(-edge, edge, "Amplitude", unit)
    middle = VerticalLine((x.low + x.high) / 2)
    plotting.draw(canvas.part(GUTTER, 0), Plot(title, x, y, [trace, middle]))


def _draw_time_axis(row: Canvas, low_s: float, high_s: float) -> Scale:
    """Label the time from the start of the occurrence, and return that axis."""
    scale, prefix = si_scale(high_s - low_s)
    columns = row.width - GUTTER
    times = [time_s / scale for time_s in round_ticks(low_s, high_s, columns // 8)]
    x = Scale(low_s / scale, high_s / scale, "Time", f"{prefix}s", grid=tuple(times))
    row.text(0, 0, x.unit.rjust(GUTTER - 2), Colour.DIM)
    ticks = [(1 + x.column(time, columns), f"{time:z.4g}") for time in sorted(times, key=abs)]
    label_row(row.part(GUTTER - 1, 0), 0, ticks, "")
    return x


def draw_excerpt(canvas: Canvas, excerpt: Excerpt, channel: int, rate_hz: float, unit: str) -> None:
    """Draw a few periods with the occurrence in the middle.

    A glitch may be too small to see in the tone, so under it is the difference from how the sound
    before it would have gone on.
    """
    samples = excerpt.samples[channel]
    start = excerpt.occurrence.position - excerpt.position
    middle = start + excerpt.length / 2
    room = min(middle, len(samples) - 1 - middle)
    if room < 1 or canvas.width <= GUTTER or canvas.height < 2:
        canvas.centred("the sound around it is not in the history")
        return
    period = _mean_period(samples)
    half = min(room, max(PERIODS_EACH_SIDE * period, MIN_FRAMES_EACH_SIDE, excerpt.length))
    left, span = middle - half, 2 * half
    first, stop = int(left), int(np.ceil(left + span)) + 1
    rows = canvas.height - 1
    x = _draw_time_axis(
        canvas.part(0, rows), (left - start) / rate_hz, (left + span - start) / rate_hz
    )
    is_glitch = excerpt.occurrence.kind == "glitch"
    if is_glitch and rows >= MIN_ROWS_FOR_DIFFERENCE and first >= MIN_FITTED_FRAMES:
        difference = _difference(excerpt, channel, first, stop)
        title, lower_rows = "Difference from the expected waveform", rows // 3
        rows -= lower_rows + 1
        canvas.text(GUTTER, rows, title.lower(), Colour.DIM)
        trace = Envelope(
            lambda columns: trigger.envelope(difference, left - first, span, columns, None),
            Colour.SECOND,
        )
        lower = canvas.part(0, rows + 1, None, lower_rows)
        _draw_trace(lower, title, x, trace, unit, peak=float(abs(difference).max()))
    trace = Envelope(
        lambda columns: trigger.envelope(samples, left, span, columns, period), Colour.TRACE
    )
    peak = float(abs(samples[first:stop]).max())
    _draw_trace(canvas.part(0, 0, None, rows), "Waveform", x, trace, unit, peak=peak)
