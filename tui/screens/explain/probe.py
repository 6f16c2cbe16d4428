"""The page that shows the DFT at one frequency: multiply by a cosine and a sine, and add up."""

import math

import numpy as np

from dsp.basics import formatting
from dsp.basics.arrays import Floats, power_db
from dsp.basics.units import level_db
from dsp.transforms.direct import polar, probe_terms
from dsp.transforms.windows import window_samples
from tui.drawing.canvas import Canvas
from tui.drawing.description import Scale
from tui.drawing.inks import Ink
from tui.drawing.plots import Series, plot
from tui.screens.explain.page import Excerpt, Page, draw_introduction, plane_chart, strip_chart

TEXT = (
    "Multiply the signal by a cosine and a sine, and add up. At a frequency it holds, the sum "
    "walks away from zero; at another it comes back. Between bins it does not quite close: that "
    "is leakage, and a window (w) tames it."
)
FORMULA = "X(f) = 2/N Σ x[n] (cos θ - i sin θ),  θ = 2π f n / rate"
NEIGHBOUR_BINS, PATH_POINTS, RANGE_DB = 8, 400, 60
_STEPS = {"left": -0.25, "right": 0.25, "down": -1, "up": 1}  # in bins


class ProbePage(Page):
    """The DFT's products, their running sum and the leakage at the frequency `hz`."""

    name = "Probe"
    hints = (("←→↑↓", "tune"), ("=", "type Hz"), ("p", "peak"), ("w", "window"), ("[ ]", "samples"))

    def __init__(self, excerpt: Excerpt) -> None:
        super().__init__(excerpt)
        self.hz, self._is_windowed, self._peak_index = excerpt.initial_hz, False, 0

    def tune(self, hz: float) -> None:
        self.hz = min(self.excerpt.rate_hz / 2, max(0.0, hz))

    def press(self, key: str) -> None:
        bin_hz, peaks_hz = self.excerpt.rate_hz / self.excerpt.count, self.excerpt.peaks_hz
        if step := _STEPS.get(key):  # on to the next whole or quarter bin
            self.tune((math.floor(self.hz / bin_hz / step + 1e-6) + 1) * step * bin_hz)
        elif key == "p" and peaks_hz:
            if self.hz == peaks_hz[self._peak_index % len(peaks_hz)]:
                self._peak_index += 1
            self.hz = peaks_hz[self._peak_index % len(peaks_hz)]
        elif key == "w":
            self._is_windowed = not self._is_windowed

    @property
    def _window_name(self) -> str:
        """The window that `w` applies: the monitor's, or Hann if the monitor has none."""
        return "hann" if (name := self.excerpt.frame.settings.window) == "rect" else name

    def _terms(self, hz: float, is_windowed: bool) -> np.ndarray:
        """Return the complex terms of the DFT's sum at `hz`, one for each sample."""
        samples = self.excerpt.samples
        window = window_samples(self._window_name, len(samples)) if is_windowed else None
        return probe_terms(samples, hz, self.excerpt.rate_hz, window)

    def paint(self, canvas: Canvas) -> None:
        samples, rate_hz = self.excerpt.samples, self.excerpt.rate_hz
        y = draw_introduction(canvas, TEXT, FORMULA)
        terms = self._terms(self.hz, self._is_windowed)
        amplitude, phase_deg = polar(complex(terms.sum()))
        result = f"amplitude {amplitude:.4g} ({formatting.fixed(level_db(amplitude**2))} dB)  "
        result += f"phase {formatting.angle(phase_deg)} deg"
        bin_number = self.hz * len(samples) / rate_hz
        where = f"f {formatting.hertz(self.hz, rate_hz)}, bin {bin_number:.2f}  "
        canvas.spans(0, y, [(where, Ink.STRONG), (result, Ink.TEXT)])
        body = canvas.part(0, y + 1)
        side = min(2 * (body.height - 2), body.width * 2 // 5)
        left, rows = body.part(0, 0, body.width - side - 2), body.height // 4
        self._draw_products(left, rows, terms)
        self._draw_leakage(left.part(0, 3 * rows))
        self._draw_running_sum(body.part(body.width - side, 0), terms, phase_deg)

    def _draw_products(self, canvas: Canvas, rows: int, terms: np.ndarray) -> None:
        """Draw the signal and its two products at one scale, each `rows` high."""
        samples = self.excerpt.samples
        window = window_samples(self._window_name if self._is_windowed else "rect", len(samples))
        signal = samples * window
        peak = float(abs(signal).max())
        products = terms * (peak / (abs(terms).max() or 1))
        title = f"signal: the frame's first {len(samples)} samples"
        if self._is_windowed:
            title += f", {self._window_name}"
        strips = [
            (title, signal, Ink.TEXT),
            ("times the cosine", products.real, Ink.TRACE),
            ("times minus the sine", products.imag, Ink.SECOND),
        ]
        for index, (name, values, colour) in enumerate(strips):
            area = canvas.part(0, index * rows, None, rows)
            strip_chart(area, [(name, Ink.DIM)], [(values, colour)], peak)

    def _draw_running_sum(self, canvas: Canvas, terms: np.ndarray, phase_deg: float) -> None:
        """Draw the path of the running sum in the complex plane, at +f and at -f."""
        canvas.text(0, 0, "running sum: real →, imag ↑", Ink.DIM)
        mirror_label = f"o -f, phase {formatting.angle(-phase_deg)}"
        canvas.spans(0, canvas.height - 1, [("● +f  ", Ink.TRACE), (mirror_label, Ink.REFERENCE)])
        stride = max(1, len(terms) // PATH_POINTS)
        mirrored_terms = self._terms(-self.hz, self._is_windowed)
        path = np.append(0, terms.cumsum()[stride - 1 :: stride])
        mirror = np.append(0, mirrored_terms.cumsum()[stride - 1 :: stride])
        # One scale for every frequency, so that a path that closes looks small.
        sine_amplitude = float(np.sqrt(2 * (self.excerpt.samples**2).mean()))
        reach = max(float(abs(path).max()), 1.1 * sine_amplitude)
        paths = [
            (mirror, Ink.REFERENCE, "braille"),
            (path, Ink.TRACE, "braille"),
            (mirror[-1:], Ink.REFERENCE, "o"),
            (path[-1:], Ink.STRONG, "●"),
        ]
        plane_chart(canvas.part(0, 1, None, canvas.height - 2), paths, reach)

    def _draw_leakage(self, canvas: Canvas) -> None:
        """Draw the level in the bins around the probe, with and without a window."""
        excerpt = self.excerpt
        bin_hz = excerpt.rate_hz / excerpt.count
        points_per_bin = 8 if excerpt.count <= 4096 else 4  # each point costs a whole sum
        points = 2 * NEIGHBOUR_BINS * points_per_bin + 1
        offsets = np.linspace(-NEIGHBOUR_BINS, NEIGHBOUR_BINS, points)

        def levels_db(is_windowed: bool) -> Floats:
            return power_db(
                [
                    abs(self._terms(self.hz + offset * bin_hz, is_windowed).sum()) ** 2
                    for offset in offsets
                ]
            )

        plain, tapered = levels_db(False), levels_db(True)
        top_db = max(-300, float(plain.max()))
        title = [
            (canvas.prose(f"dB at f ±{NEIGHBOUR_BINS} bins: "), Ink.DIM),
            ("no window ", Ink.WARN),
            (f"/ {self._window_name}", Ink.ACCENT),
        ]
        canvas.spans(0, 0, title)
        series = [
            Series([0, 0], [top_db - RANGE_DB, top_db], Ink.BORDER),
            Series(offsets, plain, Ink.WARN),
            Series(offsets, tapered, Ink.ACCENT),
        ]
        plot(
            canvas.part(0, 1),
            series,
            Scale(-NEIGHBOUR_BINS, NEIGHBOUR_BINS),
            Scale(top_db - RANGE_DB, top_db),
            framed=False,
        )
