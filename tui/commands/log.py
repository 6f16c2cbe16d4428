"""`fftop log`."""

import contextlib
import re
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.settings import Settings
from tui.console import options
from tui.console.messages import announce_compiling, say, stop_requests, until_pipe_closes

if TYPE_CHECKING:
    from dsp.analysis.analyzer import Analyzer
    from dsp.basics.stream import Block
    from dsp.sources.base import Source
    from dsp.storage.logs import Row


def _in_real_time(source: "Source", blocks: "Iterator[Block]") -> "Iterator[Block]":
    """An endless generator would otherwise fill the disk."""
    from dsp.basics.stream import Block

    began, step = time.monotonic(), max(1, int(source.info.rate_hz / 10))
    for block in blocks:
        for first in range(0, len(block.samples), step):
            part = Block(block.samples[first : first + step], block.position + first)
            while (early_s := part.end / source.info.rate_hz - (time.monotonic() - began)) > 0:
                time.sleep(min(0.1, early_s))
                yield Block(part.samples[:0], part.position)
            yield part


def _writer(
    stack: contextlib.ExitStack,
    output: str | None,
    columns: list[str],
    later: set[str],
    *,
    as_json: bool,
) -> "Callable[[Iterable[Row]], None]":
    from dsp.storage import logs

    def lines(rows: "Iterable[Row]") -> str:
        if as_json:
            return "".join(map(logs.json_line, rows))
        return "".join(logs.csv_line(row, kept) for row in rows)

    if output is None or output == "-":
        kept = columns
        print("" if as_json else logs.csv_header(columns), end="", flush=True)
        return lambda rows: print(lines(rows), end="", flush=True)
    log, kept = logs.open_log(Path(output), columns, later, as_json=as_json)
    stack.callback(log.close)
    if left_out := [name for name in columns if name not in kept]:
        say(f"{output} goes on in its own columns, without {', '.join(left_out)}")
    return lambda rows: log.append(lines(rows).encode())


class _Watch:
    """What happens between rows: captures, and saying that the input went or came back."""

    def __init__(self, source: "Source", analyzer: "Analyzer | None", settings: Settings) -> None:
        from dsp.storage.keeper import Keeper
        from dsp.storage.saver import Saver

        self._source, self._analyzer = source, analyzer
        self.saver = Saver(lambda text, _is_error: say(text))  # after an error the log goes on
        self._keeper = Keeper(settings, self.saver)
        self._state, self._warned = source.state, 0

    def look(self, *, ending: bool = False) -> None:
        source, analyzer = self._source, self._analyzer
        if analyzer:
            self._keeper.capture(analyzer, source.started, ending=ending)
        for warning in source.warnings[self._warned :]:
            say(f"{source.info.name}: {warning}")
        if (self._state == "lost") != (source.state == "lost"):
            say("input lost; waiting for it" if source.state == "lost" else "the input is back")
        self._state, self._warned = source.state, len(source.warnings)


@options.subcommand(
    "log",
    "fftop log --every 10 -o night.csv",
    "fftop log --max 45-65=-60 --capture",
    "fftop log take.wav --json --measure pitch",
)
@click.argument("source", required=False, type=options.FILE)
@click.option("--json", "as_json", is_flag=True, help="JSON Lines in place of CSV.")
@click.option(
    "-o", "--output", metavar="FILE", type=options.FILE, help="Add the rows to this file."
)
@click.option(
    "--strongest",
    is_flag=True,
    help="Add columns for the peak's width and the spectrum's highest point, tone or not.",
)
@options.start_option
@options.number_option("--seconds", options.SECONDS, "Stop after so long.")
@options.source_options
@options.setting_options(
    [*options.SPECTRUM, "every", "capture", "capture_mb", "out_dir"],
    ["average", "density", "phase_ref"],
)
def command(
    source: str | None,
    as_json: bool,
    output: str | None,
    strongest: bool,
    start: float,
    seconds: float | None,
    **flags: Any,
) -> int:
    """Print one row per interval and channel, until the source ends or Ctrl+C.

    Limits are judged on every hop; the status is 1 if one was broken.
    """
    from dsp.analysis.caveats import row_warnings
    from dsp.offline.intervals import Intervals
    from dsp.offline.span import span_blocks, until
    from dsp.sources.choice import open_source
    from dsp.storage import logs
    from dsp.storage.calibration import load_calibration
    from dsp.storage.metadata import iso_time
    from dsp.storage.safe import refuse_same_file

    settings, choice = options.settings_from(flags), options.choice_from(flags, source)
    if output:
        refuse_same_file(output, source)
    announce_compiling()
    with contextlib.ExitStack() as stack:
        heard = stack.enter_context(open_source(choice))
        info = heard.info
        intervals = Intervals(info, settings, load_calibration(settings, info), start)
        empty = next(logs.log_rows(intervals.frame(), 0, None, with_strongest=strongest))
        write = _writer(stack, output, list(empty), logs.later_columns(settings), as_json=as_json)
        blocks = span_blocks(heard, start, seconds)
        watch = _Watch(heard, intervals.watcher, settings)
        if info.kind.is_generated and seconds is None:
            blocks = _in_real_time(heard, blocks)
        if heard.clock_warning:
            say(f"{info.name}: {heard.clock_warning}")
        said: set[str] = set()
        with until_pipe_closes():
            for interval in intervals.of(
                until(stack.enter_context(stop_requests()).is_set, blocks)
            ):
                if interval is None:
                    watch.look()
                    continue
                first, frame = interval
                time_ = iso_time(heard.wall_time(first), heard.zone)
                write(logs.log_rows(frame, first / info.rate_hz, time_, with_strongest=strongest))
                for warning in row_warnings(frame):
                    # Once for each kind, whatever its channels and figures.
                    if (kind := re.sub(r"^channels? |[\d.,-]+ ?", "", warning)) not in said:
                        said.add(kind)
                        say(f"{info.name}, from {first / info.rate_hz:g} s: {warning}")
        watch.look(ending=True)
    if watch.saver.failure:
        raise watch.saver.failure
    return watch.saver.exit_status or int(intervals.was_broken)
