"""`fftop analyze`: report on a span of each source, as text, JSON, CSV or plots."""

import contextlib
import json
import sys
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from tui.console import options
from tui.console.image_paths import image_option, image_paths, is_folder
from tui.console.interpreter import tuned_interpreter
from tui.console.source_jobs import SourceJob, SourceResult, progress_prefix, run_jobs
from tui.console.stderr import (
    announce_compiling,
    print_message,
    progress_bar,
    stop_requests,
    until_pipe_closes,
)

if TYPE_CHECKING:
    from dsp.basics.source import Source
    from dsp.measures.frame import Frame
    from dsp.sources.choice import SourceChoice
    from tui.drawing.description import Plot

DEVICE_SPAN_S = 3  # analysed of a source that never ends, unless --seconds says otherwise
MAX_SHARED_FFT_LENGTH = 2**17  # memory grows with it, so longer ones get one file at a time
DRAWING_SETTINGS = ("glyphs", "graphics", "smooth", "tilt", "theme")


@dataclass(frozen=True)
class AnalyzeOptions:
    """What `analyze` is to do with one source: the span, the settings and the outputs."""

    settings: Settings
    start_s: float
    seconds: float | None
    as_json: bool = False
    csv: str | None = None
    plot: bool = False
    spectrogram: bool = False
    image: Path | None = None
    progress_prefix: str = ""  # such as "2/5 ", where there are several sources
    is_size_given: bool = True  # if not, a tone too low for the window gets a longer one


def _analyse(source: "Source", analyze_options: AnalyzeOptions) -> "Frame":
    """Read the span with a progress bar, and return the analysis of all of it."""
    from dsp.measures.whole_spectrogram import ImageSpectrogram
    from dsp.offline.read_ahead import read_ahead
    from dsp.offline.span import analyse_span, blocks_until, span_analyzer, span_blocks
    from dsp.storage.calibration import calibration_for

    info, settings, start_s = source.info, analyze_options.settings, analyze_options.start_s
    seconds = analyze_options.seconds or (DEVICE_SPAN_S if info.kind.is_endless else None)
    extra_measures = [ImageSpectrogram] if analyze_options.spectrogram else []
    analyzer = span_analyzer(
        source, settings, calibration_for(source, settings), start_s, extra_measures
    )
    total_frames = (start_s + seconds) * info.rate_hz if seconds else info.frames
    blocks = span_blocks(source, start_s, seconds)
    with contextlib.ExitStack() as stack:
        if info.kind.is_live:  # Ctrl+C ends the span, and it is still reported
            blocks = blocks_until(stack.enter_context(stop_requests()).is_set, blocks)
        elif source.seeks_exactly:  # a file, whose reads wait for no other program
            blocks = stack.enter_context(read_ahead(blocks))
        if analyze_options.image:
            from tui.drawing.figures import load_in_background

            load_in_background()
        progress = stack.enter_context(
            progress_bar(analyze_options.progress_prefix + info.name, total_frames)
        )
        return analyse_span(
            source, analyzer, blocks, progress, is_size_given=analyze_options.is_size_given
        )


def _plot(frame: "Frame", analyze_options: AnalyzeOptions) -> None:
    """Print the plots asked for and save the image, which holds the spectrum if none was."""
    from dsp.spectra.reference import ReferenceTrace
    from tui.console.plot_printing import print_plot
    from tui.console.spectrum_plots import spectra_plot, spectrogram_plot
    from tui.drawing.captions import caption_of, source_name
    from tui.drawing.figures import save_figure

    settings = analyze_options.settings
    plots: list[Plot] = []
    if frame.spectrum and (analyze_options.plot or not analyze_options.spectrogram):
        trace = ReferenceTrace.of(frame.spectrum, frame.channel, source_name(frame.info))
        plots.append(spectra_plot([trace], settings.smooth, tilt=settings.tilt))
    else:  # there is no curve, so the caption must not call it smoothed
        frame = replace(frame, settings=replace(frame.settings, smooth=None))
    if spectrogram := spectrogram_plot(frame):
        plots.append(spectrogram)
    if analyze_options.plot or analyze_options.spectrogram:
        is_stdout_taken = analyze_options.as_json or analyze_options.csv == "-"
        stream = sys.stderr if is_stdout_taken else sys.stdout
        with until_pipe_closes(), contextlib.redirect_stdout(stream):
            for plot in plots:
                print_plot(settings, plot)
            stream.flush()
    if analyze_options.image and plots:
        save_figure(analyze_options.image, plots, caption_of(frame), settings.theme)
    elif analyze_options.image:
        print_message(
            f"{frame.info.name} has no spectrum, so {analyze_options.image} is not written"
        )


def _image_name(choice: "SourceChoice") -> str:
    if choice.path:
        return choice.path
    if choice.signal:
        return "signal"
    return "demo" if choice.demo else "input"


def _image_paths(
    image: str, choices: "list[SourceChoice]", analyze_options: AnalyzeOptions
) -> list[Path]:
    """Return the path of each source's image, refusing paths that clash with other files."""
    if len(choices) > 1 and not is_folder(image):
        raise InputError(f"--image {image} holds one source", "Give a folder that exists.")
    names = [_image_name(choice) for choice in choices]
    paths = image_paths(image, names, [analyze_options.settings.mic, *(c.path for c in choices)])
    if analyze_options.csv and Path(analyze_options.csv).resolve() == paths[0].resolve():
        raise InputError(
            f"--csv and --image both name {analyze_options.csv}", "Give each its own name."
        )
    return paths


def _result_of(source: "Source", frame: "Frame", analyze_options: AnalyzeOptions) -> SourceResult:
    """Return the report's warnings and text, with the status 1 if a limit is broken."""
    from dsp.analysis.report import make_report

    report = make_report(frame, source.messages)
    text = ""
    if analyze_options.as_json:
        text = json.dumps(report.to_dict(), allow_nan=False)
    elif analyze_options.csv != "-":
        from tui.console.report_text import report_text

        text = report_text(report, frame)
    status = int(not all(limit.ok for limit in report.limits or ()))
    return SourceResult(status, report.source, report.messages, text)


def _report_only(source: "Source", analyze_options: AnalyzeOptions) -> SourceResult:
    """Analyse and close `source`, and return its report without printing it."""
    with source:
        frame = _analyse(source, analyze_options)
    return _result_of(source, frame, analyze_options)


def _report_and_draw(source: "Source", analyze_options: AnalyzeOptions) -> SourceResult:
    """Do `report_on` as a job, which leaves nothing to be printed."""
    return SourceResult(report_on(source, analyze_options))


def report_on(source: "Source", analyze_options: AnalyzeOptions) -> int:
    """Analyse and close `source`, and give every output. Return 1 if a limit is broken."""
    from dsp.formats import snapshot_writing
    from dsp.storage.metadata import frame_metadata

    announce_compiling()
    with source:
        frame = _analyse(source, analyze_options)
    result, spectrum = _result_of(source, frame, analyze_options), frame.spectrum
    result.show()
    if analyze_options.csv == "-" and spectrum:
        with until_pipe_closes():
            sys.stdout.buffer.writelines(snapshot_writing.csv_lines(spectrum))
            sys.stdout.flush()
    if analyze_options.csv and analyze_options.csv != "-" and spectrum:
        metadata = frame_metadata(frame, source.started, snapshot_writing.display_metadata(frame))
        with until_pipe_closes():  # it may be /dev/stdout
            if remark := snapshot_writing.save_as(analyze_options.csv, spectrum, metadata):
                print_message(remark)
    if analyze_options.plot or analyze_options.spectrogram or analyze_options.image:
        _plot(frame, analyze_options)
    return result.status


@options.subcommand(
    "analyze",
    "fftop analyze take.wav --plot",
    "fftop analyze song.mp3 --spectrogram --image song.png",
    "fftop analyze *.flac --json --measure loudness",
    "fftop analyze --seconds 5 --max 45-65=-60",
)
@click.argument("sources", nargs=-1, type=options.FILE, metavar="[SOURCE]...")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each source.")
@click.option(
    "--csv",
    metavar="FILE",
    type=options.FILE,
    help="Save the spectrum as a snapshot. Give - for stdout.",
)
@click.option("--plot", is_flag=True, help="Plot the spectrum of --channel.")
@click.option("--spectrogram", is_flag=True, help="Plot the spectrogram of --channel.")
@image_option
@options.start_option
@options.number_option(
    "--seconds",
    options.SECONDS,
    f"Seconds to analyse. The default is all of a file, or {DEVICE_SPAN_S} of a device.",
)
@options.source_options
@options.setting_options(
    [*options.SPECTRUM_SETTINGS, "phase_ref", "density", "channel", *DRAWING_SETTINGS], ["average"]
)
@tuned_interpreter()
def command(sources: tuple[str, ...], csv: str | None, image: str | None, **flags: Any) -> int:
    """Report levels and peaks of each SOURCE, averaged over the whole span.

    Without a SOURCE it listens to the default input. The status is 1 if a limit is broken.
    """
    from dsp.sources.choice import open_source
    from dsp.storage.atomic_writes import refuse_same_file
    from dsp.storage.config import load_config

    sources = options.expand_wildcards(sources)
    settings = options.settings_from(flags)
    has_picture = flags["plot"] or flags["spectrogram"] or image
    # config.toml's channel is the one to show, so it counts only where something is shown.
    if not has_picture and flags["channel"] is None:
        settings = replace(settings, channel=1)
    if csv and len(sources) > 1:
        raise InputError("--csv holds one source", "Run the command once for each.")
    if csv == "-" and flags["as_json"]:
        raise InputError("--csv - and --json would share stdout", "Give --csv a file name.")
    common = AnalyzeOptions(
        settings,
        start_s=flags["start"],
        seconds=flags["seconds"],
        as_json=flags["as_json"],
        csv=csv,
        plot=flags["plot"],
        spectrogram=flags["spectrogram"],
        is_size_given=flags["size"] is not None or "size" in load_config(),
    )
    choices = [options.choice_from(flags, path) for path in sources or [None]]
    if csv:
        refuse_same_file(csv, choices[0].path)
    per_source = [common] * len(choices)
    if image is not None:
        per_source = [replace(common, image=path) for path in _image_paths(image, choices, common)]
    if len(choices) == 1:
        return report_on(open_source(choices[0]), per_source[0])
    announce_compiling()
    work = _report_and_draw if has_picture else _report_only
    jobs = []
    for index, (choice, source_options) in enumerate(zip(choices, per_source, strict=True)):
        numbered = replace(source_options, progress_prefix=progress_prefix(index, len(choices)))
        jobs.append(SourceJob(choice, partial(work, analyze_options=numbered)))
    is_small = settings.size * settings.pad <= MAX_SHARED_FFT_LENGTH
    return run_jobs(jobs, may_share=is_small and not has_picture, is_verdict=bool(settings.limits))
