"""The page that shows the radix-2 FFT (Cooley and Tukey) stage by stage, on a few samples."""

import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.transforms.direct import dft
from dsp.transforms.textbook import bit_reversed_order, fft_twiddles, textbook_fft
from tui.drawing import marks
from tui.drawing.canvas import Canvas
from tui.drawing.description import Scale
from tui.drawing.palette import Colour
from tui.drawing.plotext_plots import Series, plot
from tui.screens.explain.page import Excerpt, Page, draw_introduction

TEXT = (
    "In bit-reversed order each sample is a transform of length 1. Each stage joins pairs of "
    "transforms into one twice as long, with one twiddle a butterfly:"
)
FORMULA = "a, b → a + W^k b, a - W^k b,  W = exp(-2π i / N)"
LABELS_WIDTH, VALUES_WIDTH = 13, 19  # in columns: the samples at the left, the results at the right


class ButterfliesPage(Page):
    """A butterfly diagram of 8 or 16 samples, with one stage and one butterfly picked out."""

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
            self._count = 16 if self._count == 8 else 8
        self._chosen += {"down": 1, "up": -1}.get(key, 0)
        stage = self._stage + {"right": 1, "left": -1}.get(key, 0)
        self._stage = min(self._stages, max(0, stage))

    def _pair(self) -> tuple[int, int]:
        """Return the two rows of the butterfly that is picked out in the present stage."""
        half = 2**self._stage // 2
        block, k = divmod(self._chosen % (self._count // 2), half)
        return 2 * half * block + k, 2 * half * block + k + half

    def _exponent(self, row: int, half: int) -> int:
        """Return k of a row's twiddle factor W^k, where transforms of `half` points are joined."""
        return row % half * self._count // (2 * half)

    def _pick_samples(self) -> tuple[Floats, int, int]:
        """Return the samples to transform, their stride, and the power of ten divided out."""
        n, excerpt = self._count, self.excerpt
        # Neighbouring samples of a low tone are nearly equal, so they are spread over two cycles.
        two_cycle_stride = round(2 * excerpt.rate_hz / excerpt.initial_hz / n)
        stride = max(1, min(len(excerpt.frame_samples) // n, two_cycle_stride))
        samples = excerpt.frame_samples[::stride][:n]
        peak = float(abs(samples).max())
        power = math.floor(math.log10(max(1e-200, peak))) if samples.any() else 0
        return samples / 10.0**power, stride, power

    def paint(self, canvas: Canvas) -> None:
        samples, stride, power = self._pick_samples()
        values = textbook_fft(samples, self._stage)
        y = draw_introduction(canvas, TEXT, FORMULA)
        taken = f"1 sample in {stride}" + (f", times {10.0**-power:g}" if power else "")
        fits_beside_formula = canvas.width - len(taken) > 52
        canvas.right_aligned(
            canvas.width, y - 1, [(taken if fits_beside_formula else "", Colour.DIM)]
        )
        self._draw_counts(canvas.part(0, y, None, 1), samples, values)
        self._draw_sum(canvas.part(0, canvas.height - 1), samples)
        self._draw_diagram(canvas.part(0, y + 1, None, canvas.height - y - 2), samples, values)

    def _stage_colour(self, stage: int) -> int:
        """Return the colour of a stage, counted from 0: just run, run earlier, or still to run."""
        if stage + 1 == self._stage:
            return Colour.TRACE
        return Colour.DIM if stage < self._stage else Colour.BORDER

    def _draw_diagram(self, body: Canvas, samples: np.ndarray, values: np.ndarray) -> None:
        """Draw from left to right: the samples, the stages, the values, and their magnitudes."""
        n = self._count
        row_spacing = max(1, min(4, (body.height - 1) // n))
        bars_width = max(8, body.width // 6)
        stages_width = body.width - LABELS_WIDTH - VALUES_WIDTH - bars_width
        stage_width = min(24, stages_width // self._stages)
        values_x = LABELS_WIDTH + stage_width * self._stages
        heading = "the transform" if self._stage == self._stages else f"after stage {self._stage}"
        body.text(0, 0, "samples", Colour.DIM)
        body.text(values_x + 1, 0, heading, Colour.DIM)
        body.text(values_x + VALUES_WIDTH, 0, "size", Colour.DIM)
        height = row_spacing * (n - 1) + 1
        rows = body.part(0, 1, None, height)
        for stage in range(self._stages):
            x, colour = LABELS_WIDTH + stage * stage_width, self._stage_colour(stage)
            body.text(x + 1, 0, f"stage {stage + 1}", colour)
            self._draw_stage(rows.part(x, 0, stage_width), stage, row_spacing, colour)
        for row, (index, value) in enumerate(zip(bit_reversed_order(n), values, strict=True)):
            sample = [
                (f"x[{index}]".ljust(6), Colour.DIM),
                (f"{samples[index]:+z.2f}", Colour.TEXT),
            ]
            rows.spans(0, row * row_spacing, sample)
            rows.text(
                values_x,
                row * row_spacing,
                f"{value.real:+z8.2f}{value.imag:+z8.2f}i",
                Colour.STRONG,
            )
        if rows.height == height:  # else the bars would not line up with their rows
            bars = [
                Series([0, abs(v)], [-row, -row], Colour.SECOND) for row, v in enumerate(values)
            ]
            largest = float(abs(textbook_fft(samples)).max()) or 1
            area = rows.part(values_x + VALUES_WIDTH, 0)
            plot(area, bars, Scale(0, largest), Scale(1 - n, 0), framed=False)

    def _draw_counts(self, line: Canvas, samples: np.ndarray, values: np.ndarray) -> None:
        """Draw the operations done so far, against the direct DFT's."""
        n, stage = self._count, self._stage
        counts = f"so far {n // 2 * stage} products, {n * stage} sums; "
        counts += f"the direct DFT {n * n} and {n * (n - 1)}"
        end = line.text(0, 0, counts, Colour.STRONG)
        if stage == self._stages:
            line.text(end, 0, f", equal within {abs(values - dft(samples)).max():.0e}", Colour.GOOD)

    def _draw_sum(self, line: Canvas, samples: np.ndarray) -> None:
        """Draw the terms of the butterfly that is picked out."""
        if not self._stage:
            line.text(
                0, 0, "The indices are in bit-reversed order. → runs the first stage.", Colour.DIM
            )
            return
        upper, lower = self._pair()
        a, b = textbook_fft(samples, self._stage - 1)[[upper, lower]]
        k = self._exponent(lower, lower - upper)
        twiddle = fft_twiddles(self._count)[k]
        terms = {"a": a, "b": b, f"W^{k}": twiddle, f"W^{k} b": twiddle * b}
        text = "   ".join(f"{name} {value:+z.2f}" for name, value in terms.items())
        line.text(0, 0, text.replace("j", "i"), Colour.TRACE)

    def _draw_stage(self, canvas: Canvas, stage: int, row_spacing: int, colour: int) -> None:
        """Draw one stage's wires and twiddle factors, with a sample every `row_spacing` rows."""
        half, along = 2**stage, np.linspace(0, 1, 8 * canvas.height + 2 * canvas.width)
        lead = 3 + (canvas.width > 10)  # where the twiddle stands, before the wires cross
        picked = self._pair() if colour == Colour.TRACE else ()
        for index in sorted(range(self._count), key=lambda row: row in picked):  # picked on top
            height = canvas.height - index * row_spacing - 0.4
            wire = colour if index in picked else Colour.DIM if picked else Colour.BORDER
            marks.dots(canvas, along * canvas.width, np.full(len(along), height), wire)
            across = height - ((index ^ half) - index) * row_spacing * along
            marks.dots(canvas, lead + along * (canvas.width - lead - 0.6), across, wire)
        for index in range(self._count):
            if index & half:
                twiddle = f"W{self._exponent(index, half)}"
                canvas.text(
                    0,
                    index * row_spacing,
                    twiddle,
                    Colour.SECOND if colour == Colour.TRACE else Colour.DIM,
                )
