"""The frame rebuilt from its strongest sinusoids, or from its largest Haar coefficients."""

import numpy as np

from dsp.basics import formatting
from dsp.transforms.synthesis import Synthesis, from_sinusoids, from_wavelets
from tui.drawing.canvas import Canvas
from tui.drawing.inks import Ink
from tui.drawing.plots import Ruler, Series, plot
from tui.screens.explain.page import Excerpt, Page, plane_chart, strip_chart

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
DRAWN_CIRCLES, TICKS_PER_PASS = 8, 256


class SynthesisPage(Page):
    name = "Synthesis"
    hints = (("←→↑↓", "K"), ("a", "all"), ("h", "Haar"), ("space", "turn"), ("[ ]", "samples"))

    def __init__(self, excerpt: Excerpt) -> None:
        super().__init__(excerpt)
        self._kept, self._is_haar, self._time, self.is_moving = 3, False, 0.0, True

    @property
    def _all(self) -> int:
        return self.excerpt.count if self._is_haar else self.excerpt.count // 2 + 1

    def press(self, key: str) -> None:
        kept = min(self._kept, self._all)
        self._is_haar ^= key == "h"
        self.is_moving = not self._is_haar and self.is_moving ^ (key == "space")
        steps = {
            "left": kept - 1,
            "right": kept + 1,
            "down": kept // 2,
            "up": 2 * kept,
            "a": self._all,
        }
        self._kept = min(self._all, max(1, steps.get(key, kept)))

    def tick(self) -> None:
        self._time = (self._time + 1 / TICKS_PER_PASS) % 1

    def paint(self, canvas: Canvas) -> None:
        samples, kept = self.excerpt.samples, min(self._kept, self._all)
        result = (from_wavelets if self._is_haar else from_sinusoids)(samples, kept)
        y = canvas.paragraph(
            canvas.paragraph(0, TEXTS[self._is_haar]), FORMULAS[self._is_haar], Ink.ACCENT
        )
        error = (
            "none"
            if result.error_db is None
            else f"{formatting.fixed(result.error_db, 1)} dB"
            + (", which is rounding" if kept == self._all else "")
        )
        parts = "Haar coefficients" if self._is_haar else "sinusoids"
        canvas.spans(
            0,
            y,
            [(f"K = {kept} of {self._all} {parts}  ", Ink.STRONG), (f"error {error}", Ink.TEXT)],
        )
        body = canvas.part(0, y + 1)
        side = min(2 * (body.height - 1), body.width * 2 // 5)
        left, right, rows = (
            body.part(0, 0, body.width - side - 2),
            body.part(body.width - side, 0),
            body.height // 3,
        )
        peak = float(max(abs(samples).max(), abs(result.rebuilt).max()))
        strips = [
            (f"original: the frame's first {len(samples)} samples", samples, Ink.TEXT),
            ("rebuilt", result.rebuilt, Ink.TRACE),
            ("error, at the same scale", samples - result.rebuilt, Ink.SECOND),
        ]
        for index, (name, values, ink) in enumerate(strips):
            strip_chart(
                left.part(0, index * rows, None, rows), [(name, Ink.DIM)], [(values, ink)], peak
            )
        if self._is_haar:
            self._draw_coefficients(right, result)
        else:
            left.text(
                max(8, round(self._time * (left.width - 1))),
                rows,
                ("▼" if self._time * left.width > 8 else ""),
                Ink.STRONG,
            )
            self._draw_circles(right, result)

    def _draw_circles(self, canvas: Canvas, result: Synthesis) -> None:
        n = int(self._time * len(result.original))
        # Turned a quarter, so that the real part, which is the wave, points up.
        arms = (
            1j
            * result.parts[result.kept]
            * np.exp(2j * np.pi * result.kept * n / len(result.original))
        )
        joints = np.append(0, arms.cumsum())
        ring = np.exp(2j * np.pi * np.linspace(0, 1, 33))
        circles = [
            (centre + abs(arm) * ring, Ink.BORDER, "braille")
            for centre, arm in zip(joints[:DRAWN_CIRCLES], arms, strict=False)
        ]
        chain = np.append(joints[:64], joints[-1])
        canvas.text(0, 0, f"circles at sample {n}", Ink.DIM)
        reach = float(abs(arms[:DRAWN_CIRCLES]).sum())
        plane_chart(
            canvas.part(0, 1),
            [*circles, (chain, Ink.TRACE, "braille"), (chain[-1:], Ink.STRONG, "●")],
            reach,
        )

    def _draw_coefficients(self, canvas: Canvas, result: Synthesis) -> None:
        sizes, places = abs(result.parts), np.arange(len(result.parts))
        kept = np.where(np.isin(places, result.kept), sizes, 0)
        canvas.spans(0, 0, [("sizes, coarse to fine; ", Ink.DIM), ("kept", Ink.TRACE)])
        series = [
            Series(places, sizes, Ink.BORDER),
            Series(places[kept > 0], kept[kept > 0], Ink.TRACE, False, "●"),
        ]
        plot(
            canvas.part(0, 1),
            series,
            Ruler(0, len(sizes) - 1),
            Ruler(0, float(sizes.max()) or 1),
            framed=False,
        )
