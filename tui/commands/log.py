"""`fftop log`."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.errors import FftopError
from dsp.settings import Settings
from tui.commands import options
from tui.commands.console import announce_compiling, say, stop_requests

if TYPE_CHECKING:
    from dsp.analyzer import Analyzer
    from dsp.sources.base import Source
    from dsp.stream import Block


def _in_real_time(source: "Source", blocks: "Iterator[Block]") -> "Iterator[Block]":
    """An endless generator would otherwise fill the disk."""
    from dsp.stream import Block

    began, step = time.monotonic(), max(1, int(source.info.rate_hz / 10))
    for block in blocks:
        for first in range(0, len(block.samples), step):
            part = Block(block.samples[first : first + step], block.position + first)
            while (early_s := part.end / source.info.rate_hz - (time.monotonic() - began)) > 0:
                time.sleep(min(0.1, early_s))
                yield Block(part.samples[:0], part.position)
            yield part


def _writer(stack: contextlib.ExitStack, output: str | None, header: str) -> Callable[[str], None]:
    from dsp.storage.logs import open_log

    if output not in (None, "-"):
        log = stack.enter_context(contextlib.closing(open_log(Path(str(output)), header)))
        return lambda text: log.append(text.encode())

    def write(text: str) -> None:
        sys.stdout.write(text)
        sys.stdout.flush()

    write(header)
    return write


class _Watch:
    """What happens between rows: captures, and saying that the input went or came back."""

    def __init__(self, source: "Source", analyzer: "Analyzer", settings: Settings) -> None:
        from dsp.storage.captures import Capturer

        self._source, self._analyzer, self._capturer = source, analyzer, Capturer(settings)
        self._state, self._warned, self.status = source.state, 0, 0

    def look(self, *, ending: bool = False) -> None:
        source = self._source
        for save in self._capturer.due(self._analyzer, source.started, {}, ending=ending):
            try:
                say(save())
            except FftopError as error:  # the log goes on
                say(str(error))
                self.status = error.exit_status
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
    start: float,
    seconds: float | None,
    **flags: Any,
) -> int:
    """Print one row per interval and channel, until the source ends or Ctrl+C.

    Limits are judged on every hop; the status is 1 if one was broken.
    """
    from dsp.offline import intervals, span_analyzer, span_blocks, until
    from dsp.report import frame_warnings
    from dsp.sources.choice import open_source
    from dsp.storage import logs
    from dsp.storage.calibration import load_calibration
    from dsp.storage.safe import refuse_same_file

    settings, choice = options.settings_from(flags), options.choice_from(flags, source)
    if output:
        refuse_same_file(output, source)
    announce_compiling()
    with contextlib.ExitStack() as stack:
        heard = stack.enter_context(open_source(choice))
        info, limits = heard.info, ["limits"] * bool(settings.limits)
        analyzer = span_analyzer(heard, settings, load_calibration(settings, info), start, limits)
        columns = next(logs.log_rows(analyzer.frame(), 0, 0))
        write = _writer(stack, output, "" if as_json else logs.csv_header(columns))
        blocks, watch = span_blocks(heard, start, seconds), _Watch(heard, analyzer, settings)
        if info.kind in ("signal", "demo") and seconds is None:
            blocks = _in_real_time(heard, blocks)
        said: set[str] = set()
        with contextlib.suppress(BrokenPipeError):
            for interval in intervals(
                analyzer, until(stack.enter_context(stop_requests()).is_set, blocks)
            ):
                if interval is None:
                    watch.look()
                    continue
                first, frame = interval
                rows = logs.log_rows(frame, first / info.rate_hz, heard.wall_time(first))
                write("".join(map(logs.json_line if as_json else logs.csv_line, rows)))
                for warning in frame_warnings(frame):
                    if (kind := warning.lstrip("0123456789")) not in said:
                        said.add(kind)
                        say(f"{info.name}: {warning}")
        watch.look(ending=True)
    return watch.status or int(bool(limits) and analyzer.frame().readings["limits"].events > 0)
