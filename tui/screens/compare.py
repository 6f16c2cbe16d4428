"""The screen that compares the direct DFT with the FFT on the newest frame: results and times."""

import math
import threading
from collections.abc import Callable
from typing import ClassVar

from textual.binding import Binding, BindingType

from dsp.basics.threads import call_in_background
from dsp.basics.units import si
from dsp.measures.frame import Frame
from dsp.offline.dft_comparison import Comparison, TransformTiming, compare, time_all_sizes
from tui.drawing import marks
from tui.drawing.canvas import Canvas, Span
from tui.drawing.comparison_charts import TIMING_LEGEND, spectra_chart, timing_chart
from tui.drawing.palette import Colour
from tui.panes.scene import usual_range_hz
from tui.screens.base import CanvasScreen, TerminalOutput, draw_key_hints

POLL_S = 0.15


class _Cancelled(Exception):
    """Raised in the progress callback to end a comparison early."""


class _ComparisonRun:
    """One comparison, computed on a background thread; the transforms release the GIL.

    `timings` of all sizes are measured only if an earlier run has not supplied them.
    """

    def __init__(self, frame: Frame, timings: list[TransformTiming]) -> None:
        self.frame, self.timings, self.progress = frame, timings, 0.0
        self.result: Comparison | None = None
        self.cancelled = threading.Event()
        self.future = call_in_background(self._work)

    def _on_progress(self, progress: float) -> None:
        self.progress = progress
        if self.cancelled.is_set():
            raise _Cancelled

    def _work(self) -> None:
        frame = self.frame
        samples = frame.recent[frame.channel]
        size = (1 << len(samples).bit_length()) // 2  # the largest power of two that fits, or 0
        samples = samples[len(samples) - size :]
        try:
            if len(samples) >= 2:
                self.result = compare(samples, frame.settings.window, self._on_progress)
            if not self.timings:
                self.timings = list(time_all_sizes(self._on_progress))
        except _Cancelled:
            return


class CompareScreen(CanvasScreen):
    """Shows a comparison's progress and result. `newest` returns the monitor's newest frame."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "back", "cancel or back"),
        Binding("d", "again", "run again"),
    ]

    def __init__(self, output: TerminalOutput, newest: Callable[[], Frame]) -> None:
        super().__init__(output)
        self._newest = newest
        self._run = _ComparisonRun(newest(), [])
        self._drawn_state: object = None

    def on_mount(self) -> None:
        self.set_interval(POLL_S, self._poll)

    def on_unmount(self) -> None:
        self._run.cancelled.set()

    def _poll(self) -> None:
        """Redraw if the comparison has made progress."""
        run = self._run
        if run.future.done():
            run.future.result()  # a failure is raised here
        state = run, run.result or run.progress, run.future.done()
        if state != self._drawn_state:
            self._drawn_state = state
            self.redraw()

    def action_back(self) -> None:
        """Cancel a DFT that is still running, and otherwise leave the screen."""
        run = self._run
        if run.result or run.future.done() or run.cancelled.is_set():
            self.dismiss()
        run.cancelled.set()

    def action_again(self) -> None:
        self._run.cancelled.set()
        self._run = _ComparisonRun(self._newest(), self._run.timings)

    def paint(self, canvas: Canvas) -> None:
        run, height = self._run, canvas.height - 7
        head = canvas.part(0, 0, None, 6).box([("DFT against FFT", Colour.STRONG)])
        left = canvas.part(0, 6, canvas.width // 2, height).box(
            [("Spectrum, dB against Hz", Colour.STRONG)]
        )
        right = canvas.part(canvas.width // 2, 6, None, height).box(
            [("Time against N", Colour.STRONG)]
        )
        is_working = not run.future.done() and not run.cancelled.is_set()
        head = head.part(1, 0, head.width - 2)
        if run.result:
            self._draw_summary(head, run.result.timing)
            self._draw_spectra(left, run.result)
        elif is_working:
            head.text(
                0,
                1,
                f"The direct DFT is running: {run.progress:4.0%}. Esc cancels; capture goes on.",
            )
            marks.meter(head.part(0, 2, None, 1), run.progress)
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
            right.right_aligned(right.width, right.height - 1, TIMING_LEGEND)
        else:
            right.centred("timing all sizes" if is_working else "not timed")
        draw_key_hints(
            canvas,
            [
                ("d", "again, on the newest frame"),
                ("esc", "cancel" if is_working and not run.result else "back"),
                ("q", "quit"),
            ],
        )

    def _draw_summary(self, head: Canvas, timing: TransformTiming) -> None:
        """Draw four lines: the samples used, the times, the speed-ups and the difference."""
        frame = self._run.frame
        available = frame.recent.shape[1]
        cut = f" (the newest of {available})" if timing.size < available else ""
        samples = f"The same {timing.size} samples{cut} of channel {frame.channel + 1}"
        head.text(0, 0, f"{samples}, {frame.settings.window} window", Colour.DIM)

        times: list[Span] = []
        for name, time_s, colour in (
            ("direct DFT", timing.dft_s, Colour.SECOND),
            ("textbook FFT", timing.textbook_s, Colour.REFERENCE),
            ("FFT in use", timing.fft_s, Colour.TRACE),
        ):
            times += [(f"{name} ", colour), (f"{si(time_s, 's'):11}", Colour.STRONG)]
        head.spans(0, 1, times)

        decimals = 1 if timing.speedup < 10 else 0
        theory = f"in theory {timing.theoretical_speedup:.0f} (N² over N log2 N)"
        speedups = [
            ("speed-up ", Colour.TEXT),
            (f"{timing.speedup:.{decimals}f}", Colour.STRONG),
            (f", textbook {timing.dft_s / timing.textbook_s:.{decimals}f}; ", Colour.TEXT),
            (head.spell_out(theory), Colour.TEXT),
            (("; real input and vectors do the rest" if head.width > 110 else ""), Colour.DIM),
        ]
        head.spans(0, 2, speedups)

        difference = [
            ("largest difference ", Colour.TEXT),
            (f"{timing.max_difference:.1e}", Colour.STRONG),
            (" of the largest bin", Colour.TEXT),
        ]
        head.spans(0, 3, difference)

    def _draw_spectra(self, chart: Canvas, result: Comparison) -> None:
        frame = self._run.frame
        bin_hz = frame.info.rate_hz / result.timing.size
        top_db = 20 * math.ceil(max(-200, result.fft_db.max()) / 20)  # the next multiple of 20
        spectra = [
            (result.dft_db, bin_hz, Colour.SECOND, "o"),
            (result.fft_db, bin_hz, Colour.TRACE, "braille"),
        ]
        spectra_chart(
            chart.part(0, 0, None, chart.height - 1),
            spectra[::-1],
            usual_range_hz(frame.info.rate_hz, is_log=True),
            (top_db - 120, top_db),
        )
        chart.right_aligned(
            chart.width, chart.height - 1, [("o DFT  ", Colour.SECOND), ("⠤⠤ FFT", Colour.TRACE)]
        )
