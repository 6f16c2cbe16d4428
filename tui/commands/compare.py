"""`fftop compare`."""

import json
from typing import Any

import click

from tui.console import options
from tui.console.messages import announce_compiling, progress_bar


@options.subcommand("compare", "fftop compare", "fftop compare --json")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@options.setting_options(["glyphs", "theme"])
def command(as_json: bool, **flags: Any) -> None:
    """Time the direct DFT, the textbook FFT and the FFT in use, on the same noise."""
    from dsp.analysis.report import FORMAT, plain
    from dsp.basics.formatting import table
    from dsp.basics.settings import SIZES
    from dsp.basics.units import si
    from dsp.offline.comparison import sweep
    from tui.console.pictures import ROWS, print_picture
    from tui.drawing.canvas import Canvas
    from tui.drawing.charts import TIMING_LEGEND, timing_chart

    settings, timings = options.settings_from(flags), []
    announce_compiling()
    with progress_bar("timing", len(SIZES)) as progress:
        for timing in sweep():
            timings.append(timing)
            progress(len(timings))
    if as_json:
        print(json.dumps({"format": FORMAT, "sizes": plain(timings)}))
        return
    rows = [
        ["N", "direct DFT", "textbook FFT", "FFT in use", "speed-up", "in theory", "difference"]
    ]
    for t in timings:
        about, difference = (
            ("~" if t.dft_estimated else ""),
            "-" if t.max_difference is None else f"{t.max_difference:.1e}",
        )
        times = (si(time_s, "s").replace("µ", "u") for time_s in (t.dft_s, t.textbook_s, t.fft_s))
        rows.append(
            [
                str(t.size),
                about + next(times),
                *times,
                f"{about}{t.speedup:.1f}",
                f"{t.theoretical_speedup:.1f}",
                difference,
            ]
        )
    print(
        *table(rows),
        "~ estimated from the last size timed; the difference is over the largest bin",
        sep="\n",
    )

    def draw(canvas: Canvas) -> None:
        timing_chart(canvas.part(0, 0, min(100, canvas.width), ROWS), timings)
        canvas.spans(0, ROWS, [("time against N:  ", TIMING_LEGEND[0][1]), *TIMING_LEGEND])

    print_picture(settings, ROWS + 1, draw)
