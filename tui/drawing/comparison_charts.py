"""The charts that compare the DFT with the FFT, for the screen and the command."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.units import si
from dsp.offline.dft_comparison import TransformTiming
from tui.drawing.axes import FLOOR_DB, FrequencyAxis
from tui.drawing.canvas import Canvas, Span
from tui.drawing.description import Scale
from tui.drawing.palette import Colour
from tui.drawing.plotext_plots import Series, plot
from tui.drawing.ticks import round_ticks, tick_label

TIMING_LEGEND: list[Span] = [
    ("⠤⠤ DFT  ", Colour.SECOND),
    ("x estimated  ", Colour.SECOND),
    ("t textbook  ", Colour.REFERENCE),
    ("f FFT", Colour.TRACE),
]


def timing_chart(canvas: Canvas, timings: Sequence[TransformTiming]) -> None:
    """Plot each transform's time against its size, both on logarithmic axes."""

    def series(
        name: str, colour: int, rows: Sequence[TransformTiming], marker: str = "braille"
    ) -> Series:
        times = [math.log10(getattr(row, name)) for row in rows]
        return Series(
            [math.log2(row.size) for row in rows], times, colour, marker == "braille", marker
        )

    powers = range(4, 19, 2 if canvas.width >= 50 else 4)
    sizes = [(n, f"{2**n}" if n < 10 else f"{2 ** (n - 10)}k") for n in powers]
    times = [(power, si(10.0**power, "s")) for power in (-6, -3, 0)]
    lines = [
        series("dft_s", Colour.SECOND, [row for row in timings if not row.dft_estimated]),
        series("dft_s", Colour.SECOND, [row for row in timings if row.dft_estimated], "x"),
        series("textbook_s", Colour.REFERENCE, timings),
        series("textbook_s", Colour.REFERENCE, timings[-1:], "t"),
        series("fft_s", Colour.TRACE, timings),
        series("fft_s", Colour.TRACE, timings[-1:], "f"),
    ]
    plot(canvas, lines, Scale(4, 18, ticks=lambda _: sizes), Scale(-8, 2.5, ticks=lambda _: times))


def spectra_chart(
    canvas: Canvas,
    spectra: Sequence[tuple[Floats, float, int, str]],
    range_hz: tuple[float, float],
    range_db: tuple[float, float],
) -> None:
    """Plot several spectra over logarithmic frequency, losing no narrow peak.

    Each spectrum is a tuple of its levels in dB by bin, the bins' spacing in Hz, a colour and a
    marker.
    """
    axis = FrequencyAxis(*range_hz, True, 2 * max(1, canvas.width - 7))
    series = []
    for level_db, bin_hz, colour, marker in spectra:
        levels = axis.highest(np.maximum(level_db, FLOOR_DB), bin_hz)
        step = 1 if marker == "braille" else 6
        series.append(
            Series(np.arange(axis.columns)[::step] + 0.5, levels[::step], colour, step == 1, marker)
        )
    frequencies: dict[float, str] = {}
    for hz in axis.ticks():
        if all(abs(axis.place(hz) - other) > 12 for other in frequencies):
            frequencies[float(axis.place(hz))] = tick_label(hz)
    levels_db = [(db, f"{db:g}") for db in round_ticks(*range_db, (canvas.height - 3) // 2)]
    x = Scale(0, axis.columns, ticks=lambda _: sorted(frequencies.items()))
    plot(canvas, series, x, Scale(*range_db, ticks=lambda _: levels_db))
