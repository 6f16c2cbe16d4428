"""`fftop log`: write a row of levels for each interval, and watch the limits."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import InputError, is_closed_pipe
from tui.console import options
from tui.console.stderr import announce_compiling, print_message, stop_requests, until_pipe_closes

if TYPE_CHECKING:
    from dsp.basics.source import Source
    from dsp.basics.stream import Block
    from dsp.logs.finding_counts import Interval
    from dsp.logs.row_format import Row
    from dsp.offline.intervals import Intervals


def _in_real_time(source: "Source", blocks: "Iterator[Block]") -> "Iterator[Block]":
    """Yield a generator's blocks at the pace of the clock, or it would fill the disk.

    Empty blocks are yielded while waiting, so that the caller can notice Ctrl+C.
    """
    from dsp.basics.stream import Block

    start_time, step_frames = time.monotonic(), max(1, int(source.info.rate_hz / 10))
    for block in blocks:
        for first in range(0, len(block.samples), step_frames):
            part = Block(block.samples[first : first + step_frames], block.position + first)
            while (early_s := part.end / source.info.rate_hz - (time.monotonic() - start_time)) > 0:
                time.sleep(min(0.1, early_s))
                yield Block(part.samples[:0], part.position)
            yield part


def _analyse(
    source: "Source", intervals: "Intervals", blocks: "Iterator[Block]"
) -> "Iterator[Interval | None]":
    """Return the intervals, which with `--measure findings` wait for their counts."""
    from dsp.logs.finding_counts import FindingCounts

    if intervals.findings_meter is None:
        return intervals.analyse(blocks, may_lag=source.seeks_exactly)
    counts = FindingCounts(source.info)
    intervals.findings_meter.listeners.append(counts.add)

    def position() -> float:
        return math.inf if source.state == "stalled" else intervals.position

    return counts.counted(intervals.analyse(blocks), position)


def _open_writer(
    stack: contextlib.ExitStack,
    flags: options.Flags,
    columns: list[str],
    later_columns: set[str],
    clock_time: str | None,
) -> "Callable[[Sequence[Row]], None]":
    """Return a function that writes rows to stdout or to the log file.

    The file is opened at once, so that a wrong one is refused before any sound is read.
    """
    from dsp.logs import row_format
    from dsp.logs.appending import LogFiles

    as_json = flags["as_json"]
    if flags["output"] in (None, "-"):
        # A closed pipe is left for the first row to notice, so that its limits set the status.
        try:
            print("" if as_json else row_format.csv_header(columns), end="", flush=True)
        except OSError as error:
            if not is_closed_pipe(error):
                raise
        return lambda rows: print(
            row_format.format_rows(rows, columns, as_json=as_json), end="", flush=True
        )
    files = LogFiles(
        Path(flags["output"]),
        columns,
        later_columns,
        print_message,
        as_json=as_json,
        rotation=flags["rotate"],
    )
    stack.callback(files.close)
    files.open_for_time(clock_time)
    return files.add


def _check_outputs(flags: options.Flags, source: str | None) -> None:
    """Refuse output files that clash with each other or with the input."""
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
@click.option("--json", "as_json", is_flag=True, help="Write JSON Lines instead of CSV.")
@click.option(
    "-o", "--output", metavar="FILE", type=options.FILE, help="Add the rows to this file."
)
@click.option(
    "--rotate",
    type=click.Choice(["hour", "day"]),
    help="Start a new file each hour or day, with the date in its name: noise-20270131.csv.",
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
    help="Also log the peak's width, and the spectrum's highest point even if it is no tone.",
)
@options.start_option
@options.number_option("--seconds", options.SECONDS, "Stop after this many seconds.")
@options.source_options
@options.setting_options(
    [*options.SPECTRUM_SETTINGS, "every", "capture", "capture_mb", "on_event", "out_dir"],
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

    Limits are judged on every window. The status is 1 if one was broken.
    """
    from dsp.analysis.report_messages import row_warnings
    from dsp.logs import row_format
    from dsp.offline.intervals import Intervals
    from dsp.offline.span import blocks_until, span_blocks
    from dsp.sources.choice import open_source
    from dsp.storage.calibration import calibration_warnings, load_calibration
    from dsp.storage.metadata import iso_time
    from tui.console.log_supervisor import LogSupervisor

    settings, choice = options.settings_from(flags), options.choice_from(flags, source)
    _check_outputs(flags, source)
    announce_compiling()
    with contextlib.ExitStack() as stack:
        opened = stack.enter_context(open_source(choice))
        info = opened.info
        opened.messages.extend(calibration_warnings(settings, info))
        intervals = Intervals(info, settings, load_calibration(settings, info), start)
        empty_row = next(row_format.log_rows(intervals.frame(), 0, None, with_strongest=strongest))
        supervisor = stack.enter_context(
            LogSupervisor(opened, intervals, settings, flags["metrics"])
        )
        clock_time = iso_time(opened.wall_time(round(start * info.rate_hz)), opened.zone)
        write = _open_writer(
            stack, flags, list(empty_row), row_format.later_columns(settings), clock_time
        )
        blocks = span_blocks(opened, start, seconds)
        if info.kind.is_generated and seconds is None:
            blocks = _in_real_time(opened, blocks)
        if opened.clock_warning:
            print_message(f"{info.name}: {opened.clock_warning}")
        printed_kinds: set[tuple[str, str]] = set()
        # The exit status judges the limits on all of a file, even if stdout's reader leaves early.
        is_finite = info.kind.is_stored or (info.kind.is_generated and seconds is not None)
        must_finish = is_finite and bool(settings.limits)
        stop = stack.enter_context(stop_requests())
        for interval in _analyse(opened, intervals, blocks_until(stop.is_set, blocks)):
            if interval is None:  # a block was read, and no row is complete yet
                supervisor.poll()
                continue
            first_frame, frame = interval
            clock_time = iso_time(opened.wall_time(first_frame), opened.zone)
            rows = [
                *row_format.log_rows(
                    frame, first_frame / info.rate_hz, clock_time, with_strongest=strongest
                )
            ]
            with until_pipe_closes() as closed:
                write(rows)
            if closed.is_set() and not must_finish:
                stop.set()
            supervisor.take_row(rows, frame)
            for message in row_warnings(frame):
                kind = message.code, message.subject  # whatever its channels and numbers
                if kind not in printed_kinds:
                    printed_kinds.add(kind)
                    print_message(f"{info.name}, from {first_frame / info.rate_hz:g} s: {message}")
    if supervisor.saver.failure:
        raise supervisor.saver.failure
    return supervisor.saver.exit_status or int(intervals.was_broken)
