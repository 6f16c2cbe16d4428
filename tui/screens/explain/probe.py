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
from tui.drawing.palette import Colour
from tui.drawing.plotext_plots import Series, plot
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
        canvas.spans(0, y, [(where, Colour.STRONG), (result, Colour.TEXT)])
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
            (title, signal, Colour.TEXT),
            ("times the cosine", products.real, Colour.TRACE),
            ("times minus the sine", products.imag, Colour.SECOND),
        ]
        for index, (name, values, colour) in enumerate(strips):
            area = canvas.part(0, index * rows, None, rows)
            strip_chart(area, [(name, Colour.DIM)], [(values, colour)], peak)

    def _draw_running_sum(self, canvas: Canvas, terms: np.ndarray, phase_deg: float) -> None:
        """Draw the path of the running sum in the complex plane, at +f and at -f."""
        canvas.text(0, 0, "running sum: real →, imag ↑", Colour.DIM)
        mirror_label = f"o -f, phase {formatting.angle(-phase_deg)}"
        canvas.spans(
            0, canvas.height - 1, [("● +f  ", Colour.TRACE), (mirror_label, Colour.REFERENCE)]
        )
        stride = max(1, len(terms) // PATH_POINTS)
        mirrored_terms = self._terms(-self.hz, self._is_windowed)
        path = np.append(0, terms.cumsum()[stride - 1 :: stride])
        mirror = np.append(0, mirrored_terms.cumsum()[stride - 1 :: stride])
        # One scale for every frequency, so that a path that closes looks small.
        sine_amplitude = float(np.sqrt(2 * (self.excerpt.samples**2).mean()))
        reach = max(float(abs(path).max()), 1.1 * sine_amplitude)
        paths = [
            (mirror, Colour.REFERENCE, "braille"),
            (path, Colour.TRACE, "braille"),
            (mirror[-1:], Colour.REFERENCE, "o"),
            (path[-1:], Colour.STRONG, "●"),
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
            (canvas.spell_out(f"dB at f ±{NEIGHBOUR_BINS} bins: "), Colour.DIM),
            ("no window ", Colour.WARN),
            (f"/ {self._window_name}", Colour.ACCENT),
        ]
        canvas.spans(0, 0, title)
        series = [
            Series([0, 0], [top_db - RANGE_DB, top_db], Colour.BORDER),
            Series(offsets, plain, Colour.WARN),
            Series(offsets, tapered, Colour.ACCENT),
        ]
        plot(
            canvas.part(0, 1),
            series,
            Scale(-NEIGHBOUR_BINS, NEIGHBOUR_BINS),
            Scale(top_db - RANGE_DB, top_db),
            framed=False,
        )
