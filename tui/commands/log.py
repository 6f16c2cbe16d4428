"""`fftop log`."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import InputError, is_closed_pipe
from tui.console import options
from tui.console.messages import announce_compiling, say, stop_requests, until_pipe_closes

if TYPE_CHECKING:
    from dsp.basics.stream import Block
    from dsp.logs.row_format import Row
    from dsp.sources.base import Source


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
    flags: options.Flags,
    columns: list[str],
    later: set[str],
    time_: str | None,
) -> "Callable[[Sequence[Row]], None]":
    """The file is opened at once, so that a wrong one is refused before anything is heard."""
    from dsp.logs import row_format
    from dsp.logs.appending import LogFiles

    as_json = flags["as_json"]
    if flags["output"] in (None, "-"):
        # A reader that has gone is noticed at the first row, whose limits then count.
        try:
            print("" if as_json else row_format.csv_header(columns), end="", flush=True)
        except OSError as error:
            if not is_closed_pipe(error):
                raise
        return lambda rows: print(
            row_format.lines_of(rows, columns, as_json=as_json), end="", flush=True
        )
    files = LogFiles(
        Path(flags["output"]), columns, later, say, as_json=as_json, rotation=flags["rotate"]
    )
    stack.callback(files.close)
    files.turn_to(time_)
    return files.add


def _check_outputs(flags: options.Flags, source: str | None) -> None:
    from dsp.storage.atomic_writes import refuse_same_file

    output, metrics = flags["output"], flags["metrics"]
    if flags["rotate"] and (output in (None, "-") or not Path(output).name):
        raise InputError("--rotate has no file to name the others after", "Add -o FILE.")
    if output and metrics and Path(output).resolve() == Path(metrics).resolve():
        raise InputError(f"-o and --metrics both name {output}", "Give each its own name.")
    for name in filter(None, (output, metrics)):
        refuse_same_file(name, source)


@options.subcommand(
    "log",
    "fftop log --every 10 -o night.csv",
    "fftop log --max 45-65=-60 --capture",
    "fftop log -o noise.csv --rotate day --metrics noise.prom",
    "fftop log --min 20-20000=-60 --for 10 --on-event 'mosquitto_pub -t silence -s'",
    "fftop log take.wav --json --measure pitch",
    leading=["--every"],
)
@click.argument("source", required=False, type=options.FILE)
@click.option("--json", "as_json", is_flag=True, help="JSON Lines in place of CSV.")
@click.option(
    "-o", "--output", metavar="FILE", type=options.FILE, help="Add the rows to this file."
)
@click.option(
    "--rotate",
    type=click.Choice(["hour", "day"]),
    help="Start a new file each hour or day: -o noise.csv writes noise-20270131.csv.",
)
@click.option(
    "--metrics",
    metavar="FILE",
    type=options.FILE,
    help="Keep the last row in this .prom file, for Prometheus's node_exporter.",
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
    [*options.SPECTRUM, "every", "capture", "capture_mb", "on_event", "out_dir"],
    ["average", "density", "phase_ref"],
)
def command(
    source: str | None,
    strongest: bool,
    start: float,
    seconds: float | None,
    **flags: Any,
) -> int:
    """Print one row per interval and channel, until the source ends or Ctrl+C.

    Limits are judged on every hop; the status is 1 if one was broken.
    """
    from dsp.analysis.caveats import row_messages
    from dsp.logs import row_format
    from dsp.offline.intervals import Intervals
    from dsp.offline.span import span_blocks, until
    from dsp.sources.choice import open_source
    from dsp.storage.calibration import calibration_warnings, load_calibration
    from dsp.storage.metadata import iso_time
    from tui.console.log_watch import Watch

    settings, choice = options.settings_from(flags), options.choice_from(flags, source)
    _check_outputs(flags, source)
    announce_compiling()
    with contextlib.ExitStack() as stack:
        heard = stack.enter_context(open_source(choice))
        info = heard.info
        heard.messages.extend(calibration_warnings(settings, info))
        intervals = Intervals(info, settings, load_calibration(settings, info), start)
        empty = next(row_format.log_rows(intervals.frame(), 0, None, with_strongest=strongest))
        watch = stack.enter_context(Watch(heard, intervals.watcher, settings, flags["metrics"]))
        time_ = iso_time(heard.wall_time(round(start * info.rate_hz)), heard.zone)
        write = _writer(stack, flags, list(empty), row_format.later_columns(settings), time_)
        blocks = span_blocks(heard, start, seconds)
        if info.kind.is_generated and seconds is None:
            blocks = _in_real_time(heard, blocks)
        if heard.clock_warning:
            say(f"{info.name}: {heard.clock_warning}")
        said: set[tuple[str, str]] = set()
        # The status is the verdict on all of a file, whether or not its rows are read.
        is_finite = info.kind.is_stored or (info.kind.is_generated and seconds is not None)
        must_finish = is_finite and bool(settings.limits)
        stop = stack.enter_context(stop_requests())
        for interval in intervals.of(until(stop.is_set, blocks)):
            if interval is None:
                watch.look()
                continue
            first, frame = interval
            time_ = iso_time(heard.wall_time(first), heard.zone)
            rows = [
                *row_format.log_rows(frame, first / info.rate_hz, time_, with_strongest=strongest)
            ]
            with until_pipe_closes() as closed:
                write(rows)
            if closed.is_set() and not must_finish:
                stop.set()
            watch.take_row(rows, frame)
            for message in row_messages(frame):
                # Once for each kind, whatever its channels and figures.
                if (kind := (message.code, message.remedy)) not in said:
                    said.add(kind)
                    say(f"{info.name}, from {first / info.rate_hz:g} s: {message}")
    if watch.saver.failure:
        raise watch.saver.failure
    return watch.saver.exit_status or int(intervals.was_broken)
