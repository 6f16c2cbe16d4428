"""`fftop compare`: time the direct DFT against two FFTs, as a table and a chart."""

import json
from typing import TYPE_CHECKING, Any

import click

from tui.console import options
from tui.console.stderr import announce_compiling, progress_bar

if TYPE_CHECKING:
    from dsp.offline.dft_comparison import TransformTiming

HEADINGS = ["N", "direct DFT", "textbook FFT", "FFT in use", "speed-up", "in theory", "difference"]
MAX_CHART_COLUMNS = 100


def _table_row(timing: "TransformTiming") -> list[str]:
    from dsp.basics.units import si

    def time_text(time_s: float) -> str:
        return si(time_s, "s").replace("µ", "u")

    estimate_mark = "~" if timing.dft_estimated else ""
    return [
        str(timing.size),
        estimate_mark + time_text(timing.dft_s),
        time_text(timing.textbook_s),
        time_text(timing.fft_s),
        f"{estimate_mark}{timing.speedup:.1f}",
        f"{timing.theoretical_speedup:.1f}",
        "-" if timing.max_difference is None else f"{timing.max_difference:.1e}",
    ]


@options.subcommand("compare", "fftop compare", "fftop compare --json")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@options.setting_options(["glyphs", "theme"])
def command(as_json: bool, **flags: Any) -> None:
    """Time the direct DFT, the textbook FFT and fftop's own FFT, on the same noise."""
    from dsp.analysis.report import FORMAT, to_json_types
    from dsp.basics.formatting import table
    from dsp.basics.settings import SIZES
    from dsp.offline.dft_comparison import time_all_sizes
    from tui.console.plot_printing import ROWS, print_picture
    from tui.drawing.canvas import Canvas
    from tui.drawing.comparison_charts import TIMING_LEGEND, timing_chart

    settings, timings = options.settings_from(flags), []
    announce_compiling()
    with progress_bar("timing", len(SIZES)) as progress:
        for timing in time_all_sizes():
            timings.append(timing)
            progress(len(timings))
    if as_json:
        print(json.dumps({"format": FORMAT, "sizes": to_json_types(timings)}))
        return
    rows = [HEADINGS, *map(_table_row, timings)]
    print(
        *table(rows),
        "~ estimated from the last size timed; the difference is over the largest bin",
        sep="\n",
    )

    def draw(canvas: Canvas) -> None:
        timing_chart(canvas.part(0, 0, min(MAX_CHART_COLUMNS, canvas.width), ROWS), timings)
        canvas.spans(0, ROWS, [("time against N:  ", TIMING_LEGEND[0][1]), *TIMING_LEGEND])

    print_picture(settings, ROWS + 1, draw)
