"""The page that rebuilds the frame from its strongest sinusoids or largest Haar coefficients."""

import numpy as np

from dsp.basics import formatting
from dsp.transforms.synthesis import Synthesis, from_sinusoids, from_wavelets
from tui.drawing.canvas import Canvas
from tui.drawing.description import Scale
from tui.drawing.palette import Colour
from tui.drawing.plotext_plots import Series, plot
from tui.screens.explain.page import Excerpt, Page, draw_introduction, plane_chart, strip_chart

TEXTS = (
    "The transform loses nothing: add its sinusoids up and the samples come back. Each is a point "
    "on a turning circle; chain the circles, and the height of the last point is the wave.",
    "Haar wavelets are square steps of every width and place. They rebuild a click from a few, "
    "where sinusoids need many, and a smooth tone the other way round.",
)
FORMULAS = (
    "x[n] = Σ A[k] cos(2π k n / N + phase[k]),  over the K strongest k",
    "x[n] = Σ c[j] h[j][n],  over the K largest c[j]",
)
DRAWN_CIRCLES, DRAWN_JOINTS = 8, 64
TICKS_PER_PASS = 256  # of the animation through the samples


class SynthesisPage(Page):
    """The original samples, their reconstruction from K terms, and the error."""

    name = "Synthesis"
    hints = (("←→↑↓", "K"), ("a", "all"), ("h", "Haar"), ("space", "turn"), ("[ ]", "samples"))

    def __init__(self, excerpt: Excerpt) -> None:
        super().__init__(excerpt)
        self._kept = 3  # K, the number of terms
        self._is_haar = False
        self._time = 0.0  # of the animation, from 0 to 1 through the samples
        self.is_moving = True

    @property
    def _term_count(self) -> int:
        """The number of terms that rebuild the samples exactly."""
        return self.excerpt.count if self._is_haar else self.excerpt.count // 2 + 1

    def press(self, key: str) -> None:
        kept = min(self._kept, self._term_count)
        if key == "h":
            self._is_haar = not self._is_haar
        elif key == "space":
            self.is_moving = not self.is_moving
        if self._is_haar:
            self.is_moving = False  # wavelets have no circles to turn
        steps = {
            "left": kept - 1,
            "right": kept + 1,
            "down": kept // 2,
            "up": 2 * kept,
            "a": self._term_count,
        }
        self._kept = min(self._term_count, max(1, steps.get(key, kept)))

    def tick(self) -> None:
        self._time = (self._time + 1 / TICKS_PER_PASS) % 1

    def paint(self, canvas: Canvas) -> None:
        samples, kept = self.excerpt.samples, min(self._kept, self._term_count)
        result = (from_wavelets if self._is_haar else from_sinusoids)(samples, kept)
        y = draw_introduction(canvas, TEXTS[self._is_haar], FORMULAS[self._is_haar])
        if result.error_db is None:
            error = "none"
        else:
            error = f"{formatting.fixed(result.error_db, 1)} dB"
            if kept == self._term_count:
                error += ", which is rounding"
        parts = "Haar coefficients" if self._is_haar else "sinusoids"
        canvas.spans(
            0,
            y,
            [
                (f"K = {kept} of {self._term_count} {parts}  ", Colour.STRONG),
                (f"error {error}", Colour.TEXT),
            ],
        )
        body = canvas.part(0, y + 1)
        side = min(2 * (body.height - 1), body.width * 2 // 5)
        left = body.part(0, 0, body.width - side - 2)
        right = body.part(body.width - side, 0)
        rows = body.height // 3
        peak = float(max(abs(samples).max(), abs(result.rebuilt).max()))
        strips = [
            (f"original: the frame's first {len(samples)} samples", samples, Colour.TEXT),
            ("rebuilt", result.rebuilt, Colour.TRACE),
            ("error, at the same scale", samples - result.rebuilt, Colour.SECOND),
        ]
        for index, (name, values, colour) in enumerate(strips):
            strip_chart(
                left.part(0, index * rows, None, rows),
                [(name, Colour.DIM)],
                [(values, colour)],
                peak,
            )
        if self._is_haar:
            self._draw_coefficients(right, result)
        else:
            label_width = len("rebuilt ")  # the time pointer shares that title's row
            pointer = "▼" if self._time * left.width > label_width else ""
            x = max(label_width, round(self._time * (left.width - 1)))
            left.text(x, rows, pointer, Colour.STRONG)
            self._draw_circles(right, result)

    def _draw_circles(self, canvas: Canvas, result: Synthesis) -> None:
        """Draw the kept sinusoids as a chain of rotating phasors, at the animation's present
        sample.
        """
        n = int(self._time * len(result.original))
        # Turned a quarter, so that the real part, which is the wave, points up.
        phasors = (
            1j
            * result.parts[result.kept]
            * np.exp(2j * np.pi * result.kept * n / len(result.original))
        )
        joints = np.append(0, phasors.cumsum())
        unit_circle = np.exp(2j * np.pi * np.linspace(0, 1, 33))
        circles = [
            (centre + abs(phasor) * unit_circle, Colour.BORDER, "braille")
            for centre, phasor in zip(joints[:DRAWN_CIRCLES], phasors, strict=False)
        ]
        chain = np.append(joints[:DRAWN_JOINTS], joints[-1])
        canvas.text(0, 0, f"circles at sample {n}", Colour.DIM)
        reach = float(abs(phasors[:DRAWN_CIRCLES]).sum())
        plane_chart(
            canvas.part(0, 1),
            [*circles, (chain, Colour.TRACE, "braille"), (chain[-1:], Colour.STRONG, "●")],
            reach,
        )

    def _draw_coefficients(self, canvas: Canvas, result: Synthesis) -> None:
        """Draw the magnitudes of the Haar coefficients, and mark those that are kept."""
        magnitudes, indices = abs(result.parts), np.arange(len(result.parts))
        kept = np.where(np.isin(indices, result.kept), magnitudes, 0)
        canvas.spans(0, 0, [("sizes, coarse to fine; ", Colour.DIM), ("kept", Colour.TRACE)])
        series = [
            Series(indices, magnitudes, Colour.BORDER),
            Series(indices[kept > 0], kept[kept > 0], Colour.TRACE, False, "●"),
        ]
        plot(
            canvas.part(0, 1),
            series,
            Scale(0, len(magnitudes) - 1),
            Scale(0, float(magnitudes.max()) or 1),
            framed=False,
        )
