"""`fftop analyze`."""

import contextlib
import json
import sys
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import FftopError, InputError
from dsp.basics.settings import Settings
from tui.console import options
from tui.console.messages import announce_compiling, progress_bar, say, stop_requests

if TYPE_CHECKING:
    from dsp.measures.frame import Frame
    from dsp.sources.base import Source

ENDLESS_S = 3


@dataclass(frozen=True)
class Request:
    settings: Settings
    start_s: float
    seconds: float | None
    as_json: bool = False
    csv: str | None = None
    plot: bool = False
    spectrogram: bool = False
    label: str = ""  # which of several this is


def _analyse(source: "Source", request: Request) -> "Frame":
    from dsp.measures.spectrogram import WholeSpectrogram
    from dsp.offline.span import analyse_span, span_analyzer, span_blocks, until
    from dsp.storage.calibration import load_calibration

    info, settings, start_s = source.info, request.settings, request.start_s
    seconds = request.seconds or (ENDLESS_S if info.kind.is_endless else None)
    extra = [WholeSpectrogram] if request.spectrogram else []
    analyzer = span_analyzer(source, settings, load_calibration(settings, info), start_s, extra)
    total = (start_s + seconds) * info.rate_hz if seconds else info.frames
    blocks = span_blocks(source, start_s, seconds)
    with contextlib.ExitStack() as stack:
        if info.kind.is_live:  # Ctrl+C ends the span, and it is still reported
            blocks = until(stack.enter_context(stop_requests()).is_set, blocks)
        progress = stack.enter_context(progress_bar(request.label + info.name, total))
        return analyse_span(source, analyzer, blocks, progress)


def report_on(source: "Source", request: Request) -> int:
    from dsp.analysis.report import make_report
    from dsp.spectra.reference import Trace
    from dsp.storage import snapshots
    from dsp.storage.metadata import describe

    announce_compiling()
    with source:
        frame = _analyse(source, request)
    report, spectrum = make_report(frame, source.warnings), frame.spectrum
    text = ""
    if request.as_json:
        text = json.dumps(report.to_dict(), allow_nan=False)
    elif request.csv != "-":
        from tui.console.report_text import report_text

        text = report_text(report, frame)
    is_read_there = not request.as_json and sys.stdout.isatty()
    for warning in report.warnings:
        if not (is_read_there and warning in text):  # a reason may stand beside its dash
            say(f"{report.source}: {warning}")
    if text:
        print(text, flush=True)
    if request.plot or request.spectrogram:
        from tui.console import pictures

        with contextlib.redirect_stdout(
            sys.stderr if request.as_json or request.csv == "-" else sys.stdout
        ):
            if request.plot and spectrum:
                pictures.print_traces(
                    request.settings, [Trace.of(spectrum, frame.channel, report.source)]
                )
            if request.spectrogram:
                pictures.print_spectrogram(request.settings, frame)
    if request.csv == "-" and spectrum:
        sys.stdout.buffer.writelines([snapshots.HEADER, *snapshots.rows(spectrum)])
    elif request.csv and spectrum:
        metadata = describe(frame, source.started, snapshots.views(frame))
        if remark := snapshots.save_as(request.csv, spectrum, metadata):
            say(remark)
    return int(not all(limit.ok for limit in report.limits or ()))


@options.subcommand(
    "analyze",
    "fftop analyze take.wav --plot",
    "fftop analyze *.flac --json --measure loudness",
    "fftop analyze --seconds 5 --max 45-65=-60",
)
@click.argument("sources", nargs=-1, type=options.FILE, metavar="[SOURCE]...")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a source.")
@click.option(
    "--csv",
    metavar="FILE",
    type=options.FILE,
    help="Save the spectrum as a snapshot; - for stdout.",
)
@click.option("--plot", is_flag=True, help="Plot the spectrum of --channel.")
@click.option("--spectrogram", is_flag=True, help="Plot the spectrogram of --channel.")
@options.start_option
@options.number_option(
    "--seconds", options.SECONDS, f"Length of the span: all of a file, {ENDLESS_S} of a device."
)
@options.source_options
@options.setting_options(
    [*options.SPECTRUM, "phase_ref", "density", "channel", "glyphs", "theme"], ["average"]
)
def command(sources: tuple[str, ...], csv: str | None, **flags: Any) -> int:
    """Report levels and peaks of each SOURCE, averaged over the whole span.

    Without a SOURCE it listens to the default input. The status is 1 if a limit is broken.
    """
    from dsp.sources.choice import open_source
    from dsp.storage.safe import refuse_same_file

    sources = options.expanded(sources)
    settings, plots = options.settings_from(flags), (flags["plot"], flags["spectrogram"])
    if not any(plots) and flags["channel"] is None:  # config.toml's channel is the one to show
        settings = replace(settings, channel=1)
    if csv and len(sources) > 1:
        raise InputError("--csv holds one source", "Run the command once for each.")
    if csv == "-" and flags["as_json"]:
        raise InputError("--csv - and --json would share stdout", "Give --csv a file name.")
    request, status = (
        Request(settings, flags["start"], flags["seconds"], flags["as_json"], csv, *plots),
        0,
    )
    choices = [options.choice_from(flags, path) for path in sources or [None]]
    if csv:
        refuse_same_file(csv, choices[0].path)
    if len(choices) == 1:
        return report_on(open_source(choices[0]), request)
    for number, choice in enumerate(choices, 1):
        try:
            labelled = replace(request, label=f"{number}/{len(choices)} ")
            status = max(status, report_on(open_source(choice), labelled))
        except FftopError as error:
            say(str(error))
            status = max(status, error.exit_status)
    return status
