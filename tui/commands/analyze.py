"""`fftop analyze`."""

import contextlib
import gc
import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import FftopError, InputError
from dsp.basics.settings import Settings
from tui.console import options
from tui.console.image_paths import image_option, image_paths, is_folder
from tui.console.messages import (
    announce_compiling,
    progress_bar,
    say,
    stop_requests,
    until_pipe_closes,
)

if TYPE_CHECKING:
    from dsp.measures.frame import Frame
    from dsp.sources.base import Source
    from dsp.sources.choice import Choice
    from tui.drawing.description import Plot

ENDLESS_S = 3
DRAWING = ("glyphs", "graphics", "smooth", "theme")
# Imports make objects by the 100,000 and hardly any garbage; Python looks for it after every 700.
OBJECTS_BETWEEN_COLLECTIONS = 200_000
# A kernel that returns waits so long for a thread that imports; Python's 5 ms would starve it.
THREAD_TURN_S = 5e-5


@dataclass(frozen=True)
class Request:
    settings: Settings
    start_s: float
    seconds: float | None
    as_json: bool = False
    csv: str | None = None
    plot: bool = False
    spectrogram: bool = False
    image: Path | None = None
    label: str = ""  # which of several this is


@contextlib.contextmanager
def _tuned_interpreter() -> Iterator[None]:
    thresholds, turn_s = gc.get_threshold(), sys.getswitchinterval()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(THREAD_TURN_S)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        sys.setswitchinterval(turn_s)


def _analyse(source: "Source", request: Request) -> "Frame":
    from dsp.measures.whole_spectrogram import PicturedSpectrogram
    from dsp.offline.ahead import read_ahead
    from dsp.offline.span import analyse_span, span_analyzer, span_blocks, until
    from dsp.storage.calibration import calibration_warnings, load_calibration

    info, settings, start_s = source.info, request.settings, request.start_s
    seconds = request.seconds or (ENDLESS_S if info.kind.is_endless else None)
    extra = [PicturedSpectrogram] if request.spectrogram else []
    source.messages.extend(calibration_warnings(settings, info))
    analyzer = span_analyzer(source, settings, load_calibration(settings, info), start_s, extra)
    total = (start_s + seconds) * info.rate_hz if seconds else info.frames
    blocks = span_blocks(source, start_s, seconds)
    with contextlib.ExitStack() as stack:
        if info.kind.is_live:  # Ctrl+C ends the span, and it is still reported
            blocks = until(stack.enter_context(stop_requests()).is_set, blocks)
        elif source.seeks_exactly:  # a file, whose reads wait for no other program
            blocks = stack.enter_context(read_ahead(blocks))
        if request.image:
            from tui.drawing.figures import load_in_background

            load_in_background()
        progress = stack.enter_context(progress_bar(request.label + info.name, total))
        return analyse_span(source, analyzer, blocks, progress)


def _draw(frame: "Frame", request: Request) -> None:
    """Prints the plots asked for. An image holds the same, or the spectrum if none is."""
    from dsp.spectra.reference import Trace
    from tui.console.pictures import print_plot
    from tui.console.plots import spectra_plot, spectrogram_plot
    from tui.drawing.captions import caption_of, source_name
    from tui.drawing.figures import save_figure

    settings = request.settings
    plots: list[Plot] = []
    if frame.spectrum and (request.plot or not request.spectrogram):
        trace = Trace.of(frame.spectrum, frame.channel, source_name(frame.info))
        plots.append(spectra_plot([trace], settings.smooth))
    else:  # there is no curve, so the caption must not call it smoothed
        frame = replace(frame, settings=replace(frame.settings, smooth=None))
    if spectrogram := spectrogram_plot(frame):
        plots.append(spectrogram)
    if request.plot or request.spectrogram:
        is_stdout_taken = request.as_json or request.csv == "-"
        stream = sys.stderr if is_stdout_taken else sys.stdout
        with until_pipe_closes(), contextlib.redirect_stdout(stream):
            for plot in plots:
                print_plot(settings, plot)
            stream.flush()
    if request.image and plots:
        save_figure(request.image, plots, caption_of(frame), settings.theme)
    elif request.image:
        say(f"{frame.info.name} has no spectrum, so {request.image} is not written")


def _images(image: str, choices: "list[Choice]", request: Request) -> list[Path]:
    if len(choices) > 1 and not is_folder(image):
        raise InputError(f"--image {image} holds one source", "Give a folder that exists.")
    names = [c.path or ("signal" if c.signal else "demo" if c.demo else "input") for c in choices]
    paths = image_paths(image, names, [request.settings.mic, *(c.path for c in choices)])
    if request.csv and Path(request.csv).resolve() == paths[0].resolve():
        raise InputError(f"--csv and --image both name {request.csv}", "Give each its own name.")
    return paths


def report_on(source: "Source", request: Request) -> int:
    from dsp.analysis.report import make_report
    from dsp.formats import snapshot_writing
    from dsp.storage.metadata import describe

    announce_compiling()
    with source:
        frame = _analyse(source, request)
    report, spectrum = make_report(frame, source.messages), frame.spectrum
    text = ""
    if request.as_json:
        text = json.dumps(report.to_dict(), allow_nan=False)
    elif request.csv != "-":
        from tui.console.report_text import report_text

        text = report_text(report, frame)
    is_read_there = not request.as_json and sys.stdout.isatty()
    for message in report.messages:
        if not (is_read_there and message.text in text):  # a reason may stand beside its dash
            say(f"{report.source}: {message}")
    with until_pipe_closes():
        if text:
            print(text, flush=True)
        if request.csv == "-" and spectrum:
            sys.stdout.buffer.writelines(
                [snapshot_writing.HEADER, *snapshot_writing.rows(spectrum)]
            )
            sys.stdout.flush()
    if request.csv and request.csv != "-" and spectrum:
        metadata = describe(frame, source.started, snapshot_writing.views(frame))
        with until_pipe_closes():  # it may be /dev/stdout
            if remark := snapshot_writing.save_as(request.csv, spectrum, metadata):
                say(remark)
    if request.plot or request.spectrogram or request.image:
        _draw(frame, request)
    return int(not all(limit.ok for limit in report.limits or ()))


@options.subcommand(
    "analyze",
    "fftop analyze take.wav --plot",
    "fftop analyze song.mp3 --spectrogram --image song.png",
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
@image_option
@options.start_option
@options.number_option(
    "--seconds", options.SECONDS, f"Length of the span: all of a file, {ENDLESS_S} of a device."
)
@options.source_options
@options.setting_options(
    [*options.SPECTRUM, "phase_ref", "density", "channel", *DRAWING], ["average"]
)
@_tuned_interpreter()
def command(sources: tuple[str, ...], csv: str | None, image: str | None, **flags: Any) -> int:
    """Report levels and peaks of each SOURCE, averaged over the whole span.

    Without a SOURCE it listens to the default input. The status is 1 if a limit is broken.
    """
    from dsp.sources.choice import open_source
    from dsp.storage.atomic_writes import refuse_same_file

    sources = options.expanded(sources)
    settings, plots = options.settings_from(flags), (flags["plot"], flags["spectrogram"])
    # config.toml's channel is the one to show, so it counts only where something is shown.
    if not (any(plots) or image) and flags["channel"] is None:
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
    requests = [request] * len(choices)
    if image is not None:
        requests = [replace(request, image=path) for path in _images(image, choices, request)]
    if len(choices) == 1:
        return report_on(open_source(choices[0]), requests[0])
    for number, (choice, own) in enumerate(zip(choices, requests, strict=True), 1):
        try:
            labelled = replace(own, label=f"{number}/{len(choices)} ")
            status = max(status, report_on(open_source(choice), labelled))
        except FftopError as error:
            say(str(error))
            status = max(status, error.exit_status)
    return status
