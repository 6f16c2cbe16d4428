"""Whole charts that the screens and the commands share."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.units import si
from dsp.offline.comparison import Timing
from tui.drawing.axes import FLOOR_DB, FrequencyAxis, round_ticks, tick_label
from tui.drawing.canvas import Canvas, Span
from tui.drawing.inks import Ink
from tui.drawing.plots import Ruler, Series, plot

TIMING_LEGEND: list[Span] = [
    ("⠤⠤ DFT  ", Ink.SECOND),
    ("x estimated  ", Ink.SECOND),
    ("t textbook  ", Ink.REFERENCE),
    ("f FFT", Ink.TRACE),
]


def timing_chart(canvas: Canvas, timings: Sequence[Timing]) -> None:
    """Time against N, both logarithmic."""

    def series(name: str, ink: int, rows: Sequence[Timing], marker: str = "braille") -> Series:
        times = [math.log10(getattr(row, name)) for row in rows]
        return Series(
            [math.log2(row.size) for row in rows], times, ink, marker == "braille", marker
        )

    sizes = {
        n: f"{2**n}" if n < 10 else f"{2 ** (n - 10)}k"
        for n in range(4, 19, 2 if canvas.width >= 50 else 4)
    }
    times = {float(power): si(10.0**power, "s") for power in (-6, -3, 0)}
    lines = [
        series("dft_s", Ink.SECOND, [row for row in timings if not row.dft_estimated]),
        series("dft_s", Ink.SECOND, [row for row in timings if row.dft_estimated], "x"),
        series("textbook_s", Ink.REFERENCE, timings),
        series("textbook_s", Ink.REFERENCE, timings[-1:], "t"),
        series("fft_s", Ink.TRACE, timings),
        series("fft_s", Ink.TRACE, timings[-1:], "f"),
    ]
    plot(
        canvas,
        lines,
        Ruler(4, 18, {float(n): text for n, text in sizes.items()}),
        Ruler(-8, 2.5, times),
    )


def spectra_chart(
    canvas: Canvas,
    spectra: Sequence[tuple[Floats, float, int, str]],
    range_hz: tuple[float, float],
    range_db: tuple[float, float],
) -> None:
    """Each is levels by bin, the bins' spacing, an ink and a marker. No peak is lost."""
    axis = FrequencyAxis(*range_hz, True, 2 * max(1, canvas.width - 7))
    series = []
    for level_db, bin_hz, ink, marker in spectra:
        levels = axis.highest(np.maximum(level_db, FLOOR_DB), bin_hz)
        step = 1 if marker == "braille" else 6
        series.append(
            Series(np.arange(axis.columns)[::step] + 0.5, levels[::step], ink, step == 1, marker)
        )
    frequencies: dict[float, str] = {}
    for hz in axis.ticks():
        if all(abs(axis.place(hz) - other) > 12 for other in frequencies):
            frequencies[float(axis.place(hz))] = tick_label(hz)
    levels_db = {db: f"{db:g}" for db in round_ticks(*range_db, (canvas.height - 3) // 2)}
    plot(
        canvas,
        series,
        Ruler(0, axis.columns, dict(sorted(frequencies.items()))),
        Ruler(*range_db, levels_db),
    )
