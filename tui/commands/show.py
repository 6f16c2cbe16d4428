"""`fftop show`: plot saved snapshots, frequency responses (FRD) or a log."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from dsp.basics.errors import InputError, NotTextError
from dsp.basics.messages import notes_among
from dsp.basics.settings import Settings
from tui.console import options
from tui.console.image_paths import image_option, image_paths, is_folder
from tui.console.stderr import print_message, print_warnings

if TYPE_CHECKING:
    from dsp.formats.filter_reading import FilterFile
    from dsp.formats.frd import Curve
    from dsp.logs.text import LogText
    from dsp.spectra.reference import ReferenceTrace
    from tui.drawing.description import Plot

Content = TypeVar("Content")


@dataclass(frozen=True)
class SavedSnapshot:
    """The spectra in a snapshot's or recording's CSV file, and the JSON beside it."""

    # Of one channel. A recording has several if its settings changed.
    traces: "list[ReferenceTrace]"
    metadata: dict[str, Any]


def _read_snapshot(name: str, channel: int | None) -> SavedSnapshot:
    """Read one channel of a snapshot: `channel`, or else the first that it holds."""
    from dsp.formats.snapshot_reading import read_traces
    from dsp.storage.metadata import read_metadata

    try:
        traces, messages = read_traces(name)
    except NotTextError as error:
        raise InputError(
            f"{name} is no log, FRD or snapshot in CSV",
            "For sound or a table of samples use `fftop analyze --plot`.",
        ) from error
    channel = channel or min(trace.channel for trace in traces)
    if not (chosen := [trace for trace in traces if trace.channel == channel]):
        held = ", ".join(sorted({str(trace.channel) for trace in traces}))
        raise InputError(f"{name} has no channel {channel}", f"It holds {held}.")
    print_warnings(messages, name)
    return SavedSnapshot(chosen, read_metadata(Path(name).with_suffix(".json")))


def _snapshots_plot(snapshots: Sequence[SavedSnapshot], settings: Settings) -> "Plot":
    """Describe one plot of all the traces. A snapshot's markers go with its first trace."""
    from dsp.formats.markers import read_markers
    from tui.console.spectrum_plots import spectra_plot

    traces = [trace for snapshot in snapshots for trace in snapshot.traces]
    markers = [
        [] if index else read_markers(snapshot.metadata)
        for snapshot in snapshots
        for index in range(len(snapshot.traces))
    ]
    return spectra_plot(traces, settings.smooth, markers, tilt=settings.tilt)


def _save_snapshots_image(
    path: Path, snapshots: Sequence[SavedSnapshot], settings: Settings
) -> None:
    from tui.drawing.captions import saved_caption
    from tui.drawing.figures import save_figure

    caption = [saved_caption(s.traces[0].name, s.traces[0].unit, s.metadata) for s in snapshots]
    save_figure(path, [_snapshots_plot(snapshots, settings)], caption, settings.theme)


def _trace_summary(trace: "ReferenceTrace") -> str:
    from dsp.basics.formatting import fixed, hertz
    from dsp.text.escaping import printable

    top_bin, bins = int(trace.level_db.argmax()), len(trace.level_db)
    where = hertz(float(trace.frequency_hz[top_bin]), 2 * float(trace.frequency_hz[-1]))
    highest = f"{fixed(trace.level_db[top_bin])} {trace.unit} at {where}"
    return printable(f"{trace.name}: {bins} bins, the highest {highest}")


def _holds_curves(names: Sequence[str]) -> bool:
    """Return whether the files are frequency responses; refuse a mix with snapshots.

    A file of neither kind is left for the reader of the others to refuse.
    """
    from dsp.formats.frd import is_frd

    if not (curves := [name for name in names if is_frd(name)]):
        return False
    for name in names:
        if name in curves:
            continue
        try:
            _read_snapshot(name, None)
        except InputError:
            continue
        raise InputError(
            f"{curves[0]} is a response and {name} a snapshot, which share no scale",
            "Show each kind on its own.",
        )
    return True


def _read_curve(name: str, column: str | None) -> "Curve":
    from dsp.formats.frd import read_frd

    curve = read_frd(name, column=column)
    print_warnings(curve.messages, name)
    return curve


def _read_each(
    names: Sequence[str], read: Callable[[str], Content]
) -> tuple[dict[int, Content], int]:
    """Read every file, reporting those that fail.

    Returns the contents by their index in `names`, and the exit status.
    """
    contents, status = {}, 0
    for index, name in enumerate(names):
        try:
            contents[index] = read(name)
        except InputError as error:
            if len(names) == 1:
                raise
            status = error.exit_status
            print_message(error.text)
    return contents, status


def _group_by_image(
    image: str | None, paths: Sequence[Path], contents: dict[int, Content]
) -> list[tuple[Path, list[Content]]]:
    """Pair each image path with what it shows: one file each in a folder, else all."""
    if not image or not contents:
        return []
    if is_folder(image):
        return [(paths[index], [one]) for index, one in contents.items()]
    return [(paths[0], list(contents.values()))]


def _read_filters(name: str) -> "FilterFile":
    from dsp.formats.filter_reading import read_filters

    filters = read_filters(name)
    print_warnings(filters.messages, name)
    return filters


def _show_curves(
    names: Sequence[str],
    column: str | None,
    filters: "FilterFile | None",
    image: str | None,
    paths: Sequence[Path],
    settings: Settings,
) -> int:
    from tui.console.frd_plots import curve_summary, tilted_curve_plots
    from tui.console.frd_predictions import filters_summary, with_predictions
    from tui.console.plot_printing import print_plot
    from tui.drawing.figures import save_figure

    contents, status = _read_each(names, lambda name: _read_curve(name, column))
    if not contents:
        return status
    applied = [filters_summary(filters)] if filters else []
    curves = with_predictions(contents.values(), filters)
    print_plot(settings, tilted_curve_plots(curves, settings)[0])
    for curve in curves:
        print(curve_summary(curve))
        for note in notes_among(curve.messages):
            print(f"  {note}")
    for line in applied:
        print(line)
    for path, group in _group_by_image(image, paths, contents):
        curves = with_predictions(group, filters)
        caption = [*map(curve_summary, curves), *applied]
        save_figure(path, tilted_curve_plots(curves, settings), caption, settings.theme)
    return status


def _logs_among(names: Sequence[str]) -> "list[LogText]":
    """Open the files as logs, or return [] if none is a log.

    A mix is refused, since a log's totals would be wrong without one of its files.
    """
    from dsp.logs.text import open_log_text

    texts = {name: open_log_text(name) for name in names}
    logs = [text for text in texts.values() if text]
    if not logs:
        return []
    for name, text in texts.items():
        if text:
            continue
        if not Path(name).exists():
            raise InputError(f"there is no file {name}", "Check its name.")
        if not Path(name).is_file() or Path(name).stat().st_size:  # a JSON log starts empty
            raise InputError(
                f"{logs[0].name} is a log and {name} is not", "Show logs on their own."
            )
    return logs


def _show_log(
    texts: "Sequence[LogText]", channel: int | None, paths: Sequence[Path], settings: Settings
) -> int:
    from dsp.logs.reading import read_log
    from dsp.logs.summary import summarize_log
    from tui.console.log_plots import log_plots
    from tui.console.log_summary import log_messages, log_summary, log_title
    from tui.console.plot_printing import print_plot
    from tui.drawing.figures import save_figure

    log = read_log(texts, channel)
    totals, messages = summarize_log(log), log_messages(log)
    plots, summary = log_plots(log, totals, log_title(log)), log_summary(log, totals)
    for plot in reversed(plots):  # the level and the figures are what stays on a small screen
        print_plot(settings, plot, is_minor=True)
    print(*summary, sep="\n", flush=True)
    print_warnings(messages)
    if paths:
        # The reader's warnings name files with their folders, which a caption leaves out.
        captions = [message.text for message in messages]
        for name in log.names:
            captions = [text.replace(name, Path(name).name) for text in captions]
        save_figure(paths[0], plots, summary + captions, settings.theme)
    return 0


@options.subcommand(
    "show",
    "fftop show before.csv after.csv",
    "fftop show fftop-*.csv --channel 2 --smooth 6 --image all.png",
    "fftop show woofer.frd tweeter.frd --smooth 12",
    "fftop show headphones.csv --column equalized_raw",
    "fftop show room.frd --eq filters.txt",
    "fftop show noise-*.csv --image week.png",
)
@click.argument("snapshots", nargs=-1, required=True, type=options.FILE, metavar="FILE...")
@click.option(
    "--column",
    metavar="NAME",
    help="The response's column of levels to draw, instead of the first.",
)
@click.option(
    "--eq",
    metavar="FILE",
    type=options.FILE,
    help="Also draw each response with these filters applied, from Equalizer APO, REW or AutoEq.",
)
@image_option
@options.setting_options(["channel", "glyphs", "graphics", "smooth", "tilt", "theme"])
def command(
    snapshots: tuple[str, ...], column: str | None, eq: str | None, image: str | None, **flags: Any
) -> int:
    """Plot saved snapshots, or FRD responses, over one another; or draw a log.

    A file of recorded snapshots is shown as their average. Several log files are joined.
    """
    from tui.console.plot_printing import print_plot

    settings, names = options.settings_from(flags), options.expand_wildcards(snapshots)
    paths = [] if image is None else image_paths(image, names, [*names, eq])
    channel = settings.channel if flags["channel"] else None
    logs = _logs_among(names)
    if not logs and _holds_curves(names):
        filters = None if eq is None else _read_filters(eq)
        return _show_curves(names, column, filters, image, paths, settings)
    if eq is not None and (existing := [name for name in names if Path(name).exists()]):
        raise InputError(
            f"--eq applies filters to a frequency response, and {existing[0]} is "
            + ("a log" if logs else "none"),
            "Leave it out, or give an FRD file such as `fftop sweep --frd room.frd` writes.",
        )
    if column is not None and Path(names[0]).exists():
        raise InputError(
            f"--column chooses among the levels of a response, and {names[0]} is none",
            "Leave it out; --channel chooses in a snapshot or a log.",
        )
    if logs:
        return _show_log(logs, channel, paths, settings)
    contents, status = _read_each(names, lambda name: _read_snapshot(name, channel))
    if contents:
        print_plot(settings, _snapshots_plot(list(contents.values()), settings))
    for snapshot in contents.values():
        print(*map(_trace_summary, snapshot.traces), sep="\n")
    for path, group in _group_by_image(image, paths, contents):
        _save_snapshots_image(path, group, settings)
    return status
