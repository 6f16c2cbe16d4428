"""The waveform, triggered, with the lowest and highest sample of each column."""

import numpy as np

from dsp.basics import formatting
from dsp.basics.units import si_scale
from dsp.live.findings_history import FaultExcerpt
from dsp.measures.frame import Frame
from dsp.spectra import trigger
from tui.drawing import plotting
from tui.drawing.axes import label_row
from tui.drawing.canvas import Canvas
from tui.drawing.description import Envelope, Plot, Scale
from tui.drawing.palette import Colour
from tui.drawing.ticks import round_ticks, round_up, tick_label
from tui.panes.base import Pane, labelled_value
from tui.panes.excerpt import draw_excerpt
from tui.panes.scene import Scene

GUTTER = 7
COLUMNS_PER_TICK = 7
PERIODS = (2.2, 6.5)  # in view, before the time base changes


def _unit(frame: Frame) -> str:
    return frame.info.units[frame.channel] if frame.info.units else "of full scale"


def _has_middle_row(rows: int) -> bool:
    return rows % 2 == 1 and rows > 1


def _draw_labels(inside: Canvas, amplitude: float, span_s: float) -> None:
    """Draw the amplitudes in the gutter, and the times in the bottom row."""
    plot = inside.part(GUTTER, 0, None, inside.height - 1)
    for row, sign in {0: "+", plot.height - 1: "-"}.items():
        inside.right_aligned(GUTTER - 1, row, [(sign + tick_label(amplitude), Colour.DIM)])
    if _has_middle_row(plot.height):
        inside.right_aligned(GUTTER - 1, plot.height // 2, [("0", Colour.DIM)])
    scale, prefix = si_scale(span_s)
    ticks = [
        (1 + min(plot.width - 1, int(time_s / span_s * plot.width)), f"{time_s / scale:.4g}")
        for time_s in round_ticks(0, span_s, plot.width // COLUMNS_PER_TICK)
    ]
    inside.text(0, plot.height, f"{prefix}s".rjust(GUTTER - 2), Colour.DIM)
    label_row(inside.part(GUTTER - 1, plot.height), 0, ticks, "")


class WaveformPane(Pane):
    """An oscilloscope whose time base and amplitude range follow the signal.

    While the user has gone back to a fault, it shows that instead.
    """

    key = "1"
    name = "Waveform"
    min_size = (34, 6)
    stretch = (4, 1.5)
    _amplitude = 0.0  # the amplitude at the top label
    _span_s = 0.0  # the time base for periodic sound
    _span_samples = np.inf  # the samples in view

    def paint(self, scene: Scene) -> None:
        if scene.view.excerpt:
            self._paint_excerpt(scene.view.excerpt, scene.frame)
            return
        frame, inside = scene.frame, self.inside
        samples, rate_hz = frame.recent[frame.channel], frame.info.rate_hz
        rows = inside.height - 1
        self._plot = inside.part(GUTTER, 0, None, rows)
        if len(samples) < 2:
            inside.centred(scene.waiting_text)
            return
        peaks = frame.spectrum.peaks(frame.channel) if frame.spectrum else []
        self._period = trigger.steady_period(samples, peaks, frame.grid.step_hz, rate_hz)
        self._span_samples = len(samples) - 1.0
        if self._period:
            if not PERIODS[0] <= self._span_s * rate_hz / self._period <= PERIODS[1]:
                self._span_s = round_up(2.5 * self._period / rate_hz)
            self._span_samples = min(self._span_s * rate_hz, self._span_samples - self._period)
        # The scale steps only when it must, and its labels say where it stands.
        peak = max(float(abs(samples).max()), 1e-12)
        if not self._amplitude / 4 < peak <= self._amplitude:
            self._amplitude = round_up(peak) if samples.any() else 1.0
        self._draw_axes(self._span_samples / rate_hz, _unit(frame))
        rms_db, peak_db = frame.recent_levels_db(frame.channel)
        levels = (
            labelled_value("rms", formatting.fixed(rms_db, 1), 5),
            labelled_value("peak", formatting.fixed(peak_db, 1), 5),
        )
        self.legend(*levels, [(frame.info.base_unit(frame.channel), Colour.DIM)])
        if frame.clipped(frame.channel):
            self.caption([(" CLIP ", Colour.BAD_BADGE)], [("key 0 clears", Colour.DIM)])

    def _paint_excerpt(self, excerpt: FaultExcerpt, frame: Frame) -> None:
        rate_hz, found = frame.info.rate_hz, excerpt.occurrence
        draw_excerpt(self.inside, excerpt, frame.channel, rate_hz, _unit(frame))
        text = f"{found.kind} at {formatting.precise_clock(found.position / rate_hz)}"
        if frame.channel + 1 not in found.channels:
            text += ", on another channel"
        self.caption([(text, Colour.WARN)])

    def _draw_axes(self, span_s: float, unit: str) -> None:
        plot = self._plot
        self.inside.stamp(_draw_labels, self._amplitude, span_s)
        has_middle_row = _has_middle_row(plot.height)
        edge = self._amplitude * plot.height / max(0.9, plot.height - 1)  # labels are mid-row
        grid = (
            (-self._amplitude, 0.0, self._amplitude)
            if plot.appearance.pixels
            else (0.0,) * has_middle_row
        )
        self._y = Scale(-edge, edge, "Amplitude", unit, grid=grid)
        scale, prefix = si_scale(span_s)
        times_s = round_ticks(0, span_s, plot.width // COLUMNS_PER_TICK)
        self._x = Scale(
            0, span_s / scale, "Time", f"{prefix}s", grid=tuple(t / scale for t in times_s)
        )

    def animate(self, scene: Scene) -> None:
        if scene.view.excerpt:
            return
        plot, samples = self._plot, scene.frame.recent[scene.frame.channel]
        if len(samples) < 2 or not plot.chars.size or len(samples) <= self._span_samples:
            return
        period, span = self._period, self._span_samples
        start = trigger.trigger(samples, period, span)
        trace = Envelope(
            lambda columns: trigger.envelope(samples, start, span, columns, period),
            Colour.DIM if scene.is_stale else Colour.TRACE,
        )
        plotting.draw(plot, Plot("Waveform", self._x, self._y, [trace]))
