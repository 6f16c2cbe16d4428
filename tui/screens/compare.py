"""The direct DFT against the FFT, on the frame being heard."""

import math
import threading
from collections.abc import Callable
from typing import ClassVar

from textual.binding import Binding, BindingType

from dsp.basics.threads import call_in_background
from dsp.basics.units import si
from dsp.measures.frame import Frame
from dsp.offline.comparison import Comparison, Timing, compare, sweep
from tui.drawing import marks
from tui.drawing.canvas import Canvas
from tui.drawing.charts import TIMING_LEGEND, spectra_chart, timing_chart
from tui.drawing.inks import Ink
from tui.panes.scene import usual_range_hz
from tui.screens.base import CanvasScreen, Output, key_hints

LOOK_EVERY_S = 0.15


class _Cancelled(Exception):
    pass


class _Run:
    """On a thread of its own; the kernels release the GIL."""

    def __init__(self, frame: Frame, timings: list[Timing]) -> None:
        self.frame, self.timings, self.share = frame, timings, 0.0
        self.result: Comparison | None = None
        self.cancelled = threading.Event()
        self.future = call_in_background(self._work)

    def _progress(self, share: float) -> None:
        self.share = share
        if self.cancelled.is_set():
            raise _Cancelled

    def _work(self) -> None:
        frame = self.frame
        samples = frame.recent[frame.channel]
        samples = samples[len(samples) - (1 << len(samples).bit_length() >> 1) :]
        try:
            if len(samples) >= 2:
                self.result = compare(samples, frame.settings.window, self._progress)
            if not self.timings:
                self.timings = list(sweep(self._progress))
        except _Cancelled:
            return


class CompareScreen(CanvasScreen):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "back", "cancel or back"),
        Binding("d", "again", "run again"),
    ]

    def __init__(self, output: Output, newest: Callable[[], Frame]) -> None:
        super().__init__(output)
        self._newest = newest
        self._run = _Run(newest(), [])
        self._drawn: object = None

    def on_mount(self) -> None:
        self.set_interval(LOOK_EVERY_S, self._look)

    def on_unmount(self) -> None:
        self._run.cancelled.set()

    def _look(self) -> None:
        run = self._run
        if run.future.done():
            run.future.result()  # a failure is raised here
        if self._drawn != (state := (run, run.result or run.share, run.future.done())):
            self._drawn = state
            self.redraw()

    def action_back(self) -> None:
        run = self._run
        if run.result or run.future.done() or run.cancelled.is_set():
            self.dismiss()
        run.cancelled.set()

    def action_again(self) -> None:
        self._run.cancelled.set()
        self._run = _Run(self._newest(), self._run.timings)

    def paint(self, canvas: Canvas) -> None:
        run, height = self._run, canvas.height - 7
        head = canvas.part(0, 0, None, 6).box([("DFT against FFT", Ink.STRONG)])
        left = canvas.part(0, 6, canvas.width // 2, height).box(
            [("Spectrum, dB against Hz", Ink.STRONG)]
        )
        right = canvas.part(canvas.width // 2, 6, None, height).box(
            [("Time against N", Ink.STRONG)]
        )
        is_working = not run.future.done() and not run.cancelled.is_set()
        head = head.part(1, 0, head.width - 2)
        if run.result:
            self._draw_result(head, left, run.result)
        elif is_working:
            head.text(
                0, 1, f"The direct DFT is running: {run.share:4.0%}. Esc cancels; capture goes on."
            )
            marks.meter(head.part(0, 2, None, 1), run.share)
            left.centred("waiting for the DFT")
        else:
            head.centred(
                "Cancelled. d runs it again."
                if run.cancelled.is_set()
                else "No sound has come yet. d tries again."
            )
            left.centred("no result")
        if run.timings:
            timing_chart(right.part(0, 0, None, right.height - 1), run.timings)
            right.right(right.width, right.height - 1, TIMING_LEGEND)
        else:
            right.centred("timing all sizes" if is_working else "not timed")
        key_hints(
            canvas,
            [
                ("d", "again, on the newest frame"),
                ("esc", "cancel" if is_working and not run.result else "back"),
                ("q", "quit"),
            ],
        )

    def _draw_result(self, head: Canvas, chart: Canvas, result: Comparison) -> None:
        timing, frame = result.timing, self._run.frame
        cut = (
            f" (the newest of {frame.recent.shape[1]})"
            if timing.size < frame.recent.shape[1]
            else ""
        )
        head.text(
            0,
            0,
            f"The same {timing.size} samples{cut} of channel {frame.channel + 1}, "
            f"{frame.settings.window} window",
            Ink.DIM,
        )
        times = [
            ("direct DFT", timing.dft_s, Ink.SECOND),
            ("textbook FFT", timing.textbook_s, Ink.REFERENCE),
            ("FFT in use", timing.fft_s, Ink.TRACE),
        ]
        head.spans(
            0,
            1,
            [
                s
                for name, time_s, ink in times
                for s in ((f"{name} ", ink), (f"{si(time_s, 's'):11}", Ink.STRONG))
            ],
        )
        speedups = [
            ("speed-up ", Ink.TEXT),
            (f"{timing.speedup:.{int(timing.speedup < 10)}f}", Ink.STRONG),
            (
                f", textbook {timing.dft_s / timing.textbook_s:.{int(timing.speedup < 10)}f}; ",
                Ink.TEXT,
            ),
            (
                head.prose(f"in theory {timing.theoretical_speedup:.0f} (N² over N log2 N)"),
                Ink.TEXT,
            ),
            (("; real input and vectors do the rest" if head.width > 110 else ""), Ink.DIM),
        ]
        head.spans(0, 2, speedups)
        head.spans(
            0,
            3,
            [
                ("largest difference ", Ink.TEXT),
                (f"{timing.max_difference:.1e}", Ink.STRONG),
                (" of the largest bin", Ink.TEXT),
            ],
        )
        bin_hz, top_db = (
            frame.info.rate_hz / timing.size,
            20 * math.ceil(max(-200, result.fft_db.max()) / 20),
        )
        spectra = [
            (result.dft_db, bin_hz, Ink.SECOND, "o"),
            (result.fft_db, bin_hz, Ink.TRACE, "braille"),
        ]
        spectra_chart(
            chart.part(0, 0, None, chart.height - 1),
            spectra[::-1],
            usual_range_hz(frame.info.rate_hz, is_log=True),
            (top_db - 120, top_db),
        )
        chart.right(chart.width, chart.height - 1, [("o DFT  ", Ink.SECOND), ("⠤⠤ FFT", Ink.TRACE)])
