"""The textbook FFT, stage by stage, on a few samples of the frame."""

import math

import numpy as np

from dsp.transforms.direct import dft
from dsp.transforms.textbook import bit_reversed_order, half_circle, textbook_fft
from tui.drawing import marks
from tui.drawing.canvas import Canvas
from tui.drawing.inks import Ink
from tui.drawing.plots import Ruler, Series, plot
from tui.screens.explain.page import Excerpt, Page

TEXT = (
    "In bit-reversed order each sample is a transform of length 1. Each stage joins pairs of "
    "transforms into one twice as long, with one twiddle a butterfly:"
)
FORMULA = "a, b → a + W^k b, a - W^k b,  W = exp(-2π i / N)"
LABELS, VALUES = 13, 19


class ButterfliesPage(Page):
    name = "Butterflies"
    hints = (("←→", "stage"), ("↑↓", "butterfly"), ("n", "8 or 16 samples"))

    def __init__(self, excerpt: Excerpt) -> None:
        super().__init__(excerpt)
        self._count, self._stage, self._chosen = 8, 0, 0

    @property
    def _stages(self) -> int:
        return self._count.bit_length() - 1

    def press(self, key: str) -> None:
        if key == "n":
            self._count = 24 - self._count
        self._chosen += (key == "down") - (key == "up")
        self._stage = min(self._stages, max(0, self._stage + (key == "right") - (key == "left")))

    def _pair(self) -> tuple[int, int]:
        """The rows of the butterfly that is picked out in the present stage."""
        half = 2**self._stage // 2
        block, k = divmod(self._chosen % (self._count // 2), half)
        return 2 * half * block + k, 2 * half * block + k + half

    def _exponent(self, row: int, half: int) -> int:
        """Of a row's twiddle, in the stage that joins transforms of `half` points."""
        return row % half * self._count // (2 * half)

    def paint(self, canvas: Canvas) -> None:
        n, excerpt = self._count, self.excerpt
        # Neighbouring samples of a low tone are nearly equal, so they are spread over two cycles.
        stride = max(
            1, min(len(excerpt.whole) // n, round(2 * excerpt.rate_hz / excerpt.first_hz / n))
        )
        samples = excerpt.whole[::stride][:n]
        power = (
            math.floor(math.log10(max(1e-200, float(abs(samples).max())))) if samples.any() else 0
        )
        samples = samples / 10.0**power
        values, order = textbook_fft(samples, self._stage), bit_reversed_order(n)
        y = canvas.paragraph(canvas.paragraph(0, TEXT), FORMULA, Ink.ACCENT)
        taken = f"1 sample in {stride}" + (f", times {10.0**-power:g}" if power else "")
        canvas.right(
            canvas.width, y - 1, [((taken if canvas.width - len(taken) > 52 else ""), Ink.DIM)]
        )
        self._draw_counts(canvas.part(0, y, None, 1), samples, values)
        body = canvas.part(0, y + 1, None, canvas.height - y - 2)
        self._draw_sum(canvas.part(0, canvas.height - 1), samples)
        pitch = max(1, min(4, (body.height - 1) // n))
        bars_width = max(8, body.width // 6)
        stage_width = min(24, (body.width - LABELS - VALUES - bars_width) // self._stages)
        right = LABELS + stage_width * self._stages
        body.text(0, 0, "samples", Ink.DIM)
        body.text(
            right + 1,
            0,
            "the transform" if self._stage == self._stages else f"after stage {self._stage}",
            Ink.DIM,
        )
        body.text(right + VALUES, 0, "size", Ink.DIM)
        rows = body.part(0, 1, None, pitch * (n - 1) + 1)
        for stage in range(self._stages):
            ink = (
                Ink.TRACE
                if stage + 1 == self._stage
                else Ink.DIM
                if stage < self._stage
                else Ink.BORDER
            )
            body.text(LABELS + stage * stage_width + 1, 0, f"stage {stage + 1}", ink)
            self._draw_stage(
                rows.part(LABELS + stage * stage_width, 0, stage_width), stage, pitch, ink
            )
        for index, value in enumerate(values):
            rows.spans(
                0,
                index * pitch,
                [
                    (f"x[{order[index]}]".ljust(6), Ink.DIM),
                    (f"{samples[order[index]]:+z.2f}", Ink.TEXT),
                ],
            )
            rows.text(right, index * pitch, f"{value.real:+z8.2f}{value.imag:+z8.2f}i", Ink.STRONG)
        stems = [
            Series([0, abs(value)], [-index, -index], Ink.SECOND)
            for index, value in enumerate(values)
        ]
        largest = float(abs(textbook_fft(samples)).max()) or 1
        if rows.height == pitch * (n - 1) + 1:
            plot(
                rows.part(right + VALUES, 0),
                stems,
                Ruler(0, largest),
                Ruler(1 - n, 0),
                framed=False,
            )

    def _draw_counts(self, line: Canvas, samples: np.ndarray, values: np.ndarray) -> None:
        n, stage = self._count, self._stage
        counts = f"so far {n // 2 * stage} products, {n * stage} sums; "
        counts += f"the direct DFT {n * n} and {n * (n - 1)}"
        end = line.text(0, 0, counts, Ink.STRONG)
        if stage == self._stages:
            line.text(end, 0, f", equal within {abs(values - dft(samples)).max():.0e}", Ink.GOOD)

    def _draw_sum(self, line: Canvas, samples: np.ndarray) -> None:
        if not self._stage:
            line.text(
                0, 0, "The indices are in bit-reversed order. → runs the first stage.", Ink.DIM
            )
            return
        upper, lower = self._pair()
        a, b = textbook_fft(samples, self._stage - 1)[[upper, lower]]
        k = self._exponent(lower, lower - upper)
        twiddle = half_circle(self._count)[k]
        terms = {"a": a, "b": b, f"W^{k}": twiddle, f"W^{k} b": twiddle * b}
        text = "   ".join(f"{name} {value:+z.2f}" for name, value in terms.items())
        line.text(0, 0, text.replace("j", "i"), Ink.TRACE)

    def _draw_stage(self, canvas: Canvas, stage: int, pitch: int, ink: int) -> None:
        half, along = 2**stage, np.linspace(0, 1, 8 * canvas.height + 2 * canvas.width)
        lead = 3 + (canvas.width > 10)  # where the twiddle stands, before the wires cross
        picked = self._pair() if ink == Ink.TRACE else ()
        for index in sorted(range(self._count), key=picked.__contains__):
            height = canvas.height - index * pitch - 0.4
            wire = ink if index in picked else Ink.DIM if picked else Ink.BORDER
            marks.dots(canvas, along * canvas.width, np.full(len(along), height), wire)
            across = height - ((index ^ half) - index) * pitch * along
            marks.dots(canvas, lead + along * (canvas.width - lead - 0.6), across, wire)
        for index in range(self._count):
            if index & half:
                twiddle = f"W{self._exponent(index, half)}"
                canvas.text(0, index * pitch, twiddle, Ink.SECOND if ink == Ink.TRACE else Ink.DIM)
