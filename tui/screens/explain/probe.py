"""One frequency of the transform: multiply by a cosine and a sine, and add up."""

import math

import numpy as np

from dsp.basics import formatting
from dsp.basics.arrays import Floats, power_db
from dsp.basics.units import level_db
from dsp.transforms.direct import polar, probe_terms
from dsp.transforms.windows import window_samples
from tui.drawing.canvas import Canvas
from tui.drawing.inks import Ink
from tui.drawing.plots import Ruler, Series, plot
from tui.screens.explain.page import Excerpt, Page, plane_chart, strip_chart

TEXT = (
    "Multiply the signal by a cosine and a sine, and add up. At a frequency it holds, the sum "
    "walks away from zero; at another it comes back. Between bins it does not quite close: that "
    "is leakage, and a window (w) tames it."
)
FORMULA = "X(f) = 2/N Σ x[n] (cos θ - i sin θ),  θ = 2π f n / rate"
NEIGHBOUR_BINS, PATH_POINTS, RANGE_DB = 8, 400, 60
_STEPS = {"left": -0.25, "right": 0.25, "down": -1, "up": 1}


class ProbePage(Page):
    name = "Probe"
    hints = (("←→↑↓", "tune"), ("=", "type Hz"), ("p", "peak"), ("w", "window"), ("[ ]", "samples"))

    def __init__(self, excerpt: Excerpt) -> None:
        super().__init__(excerpt)
        self.hz, self._is_windowed, self._peak = excerpt.first_hz, False, 0

    def tune(self, hz: float) -> None:
        self.hz = min(self.excerpt.rate_hz / 2, max(0.0, hz))

    def press(self, key: str) -> None:
        bin_hz, peaks_hz = self.excerpt.rate_hz / self.excerpt.count, self.excerpt.peaks_hz
        if step := _STEPS.get(key):  # on to the next whole or quarter bin
            self.tune((math.floor(self.hz / bin_hz / step + 1e-6) + 1) * step * bin_hz)
        elif key == "p" and peaks_hz:
            self._peak += self.hz == peaks_hz[self._peak % len(peaks_hz)]
            self.hz = peaks_hz[self._peak % len(peaks_hz)]
        self._is_windowed ^= key == "w"

    @property
    def _taper(self) -> str:
        return "hann" if (name := self.excerpt.frame.settings.window) == "rect" else name

    def _terms(self, hz: float, is_windowed: bool) -> np.ndarray:
        samples = self.excerpt.samples
        window = window_samples(self._taper, len(samples)) if is_windowed else None
        return probe_terms(samples, hz, self.excerpt.rate_hz, window)

    def paint(self, canvas: Canvas) -> None:
        samples, rate_hz = self.excerpt.samples, self.excerpt.rate_hz
        y = canvas.paragraph(canvas.paragraph(0, TEXT), FORMULA, Ink.ACCENT)
        terms, mirrored = (
            self._terms(self.hz, self._is_windowed),
            self._terms(-self.hz, self._is_windowed),
        )
        amplitude, phase_deg = polar(complex(terms.sum()))
        result = f"amplitude {amplitude:.4g} ({formatting.fixed(level_db(amplitude**2))} dB)  "
        result += f"phase {formatting.angle(phase_deg)} deg"
        where = (
            f"f {formatting.hertz(self.hz, rate_hz)}, bin {self.hz * len(samples) / rate_hz:.2f}  "
        )
        canvas.spans(0, y, [(where, Ink.STRONG), (result, Ink.TEXT)])
        body = canvas.part(0, y + 1)
        side = min(2 * (body.height - 2), body.width * 2 // 5)
        left, rows = body.part(0, 0, body.width - side - 2), body.height // 4
        window = window_samples(self._taper if self._is_windowed else "rect", len(samples))
        products, peak = (
            terms * (abs(samples * window).max() / (abs(terms).max() or 1)),
            float(abs(samples * window).max()),
        )
        title = f"signal: the frame's first {len(samples)} samples" + (
            f", {self._taper}" if self._is_windowed else ""
        )
        strips = [
            (title, samples * window, Ink.TEXT),
            ("times the cosine", products.real, Ink.TRACE),
            ("times minus the sine", products.imag, Ink.SECOND),
        ]
        for index, (name, values, ink) in enumerate(strips):
            strip_chart(
                left.part(0, index * rows, None, rows), [(name, Ink.DIM)], [(values, ink)], peak
            )
        self._draw_leakage(left.part(0, 3 * rows))
        right = body.part(body.width - side, 0)
        right.text(0, 0, "running sum: real →, imag ↑", Ink.DIM)
        right.spans(
            0,
            right.height - 1,
            [("● +f  ", Ink.TRACE), (f"o -f, phase {formatting.angle(-phase_deg)}", Ink.REFERENCE)],
        )
        stride = max(1, len(terms) // PATH_POINTS)
        path, mirror = (
            np.append(0, part.cumsum()[stride - 1 :: stride]) for part in (terms, mirrored)
        )
        # One scale for every frequency, so that a path that closes looks small.
        reach = max(float(abs(path).max()), 1.1 * float(np.sqrt(2 * (samples**2).mean())))
        paths = [
            (mirror, Ink.REFERENCE, "braille"),
            (path, Ink.TRACE, "braille"),
            (mirror[-1:], Ink.REFERENCE, "o"),
            (path[-1:], Ink.STRONG, "●"),
        ]
        plane_chart(right.part(0, 1, None, right.height - 2), paths, reach)

    def _draw_leakage(self, canvas: Canvas) -> None:
        excerpt = self.excerpt
        bin_hz = excerpt.rate_hz / excerpt.count
        offsets = np.linspace(
            -NEIGHBOUR_BINS, NEIGHBOUR_BINS, 8 * NEIGHBOUR_BINS * (1 + (excerpt.count <= 4096)) + 1
        )

        def levels_db(is_windowed: bool) -> Floats:
            return power_db(
                [abs(self._terms(self.hz + o * bin_hz, is_windowed).sum()) ** 2 for o in offsets]
            )

        plain, tapered = levels_db(False), levels_db(True)
        top_db = max(-300, float(plain.max()))
        title = [
            (canvas.prose(f"dB at f ±{NEIGHBOUR_BINS} bins: "), Ink.DIM),
            ("no window ", Ink.WARN),
            (f"/ {self._taper}", Ink.ACCENT),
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
            Ruler(-NEIGHBOUR_BINS, NEIGHBOUR_BINS),
            Ruler(top_db - RANGE_DB, top_db),
            framed=False,
        )
