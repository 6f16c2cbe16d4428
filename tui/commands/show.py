"""`fftop show`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from dsp.basics.errors import InputError, NotTextError
from dsp.basics.settings import Settings
from tui.console import options
from tui.console.image_paths import image_option, image_paths, is_folder
from tui.console.messages import say

if TYPE_CHECKING:
    from dsp.formats.frd import Curve
    from dsp.logs.text import LogText
    from dsp.spectra.reference import Trace
    from tui.drawing.description import Plot

Shown = TypeVar("Shown")


@dataclass(frozen=True)
class Snapshot:
    traces: "list[Trace]"  # of one channel; a recording has several if its settings changed
    metadata: dict[str, Any]


def _read(name: str, channel: int | None) -> Snapshot:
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
    for message in messages:
        say(f"{name}: {message}")
    return Snapshot(chosen, read_metadata(Path(name).with_suffix(".json")))


def _plot(snapshots: Sequence[Snapshot], settings: Settings) -> "Plot":
    from dsp.formats.markers import markers_in
    from tui.console.plots import spectra_plot

    traces = [trace for snapshot in snapshots for trace in snapshot.traces]
    markers = [
        [] if index else markers_in(snapshot.metadata)
        for snapshot in snapshots
        for index in range(len(snapshot.traces))
    ]
    return spectra_plot(traces, settings.smooth, markers)


def _save(path: Path, snapshots: Sequence[Snapshot], settings: Settings) -> None:
    from tui.drawing.captions import saved_caption
    from tui.drawing.figures import save_figure

    caption = [saved_caption(s.traces[0].name, s.traces[0].unit, s.metadata) for s in snapshots]
    save_figure(path, [_plot(snapshots, settings)], caption, settings.theme)


def _summary(trace: "Trace") -> str:
    from dsp.basics.formatting import fixed, hertz
    from dsp.text.safety import printable

    top, bins = int(trace.level_db.argmax()), len(trace.level_db)
    where = hertz(top * trace.bin_hz, 2 * (bins - 1) * trace.bin_hz)
    highest = f"{fixed(trace.level_db[top])} {trace.unit} at {where}"
    return printable(f"{trace.name}: {bins} bins, the highest {highest}")


def _holds_curves(names: Sequence[str]) -> bool:
    """A file that is neither kind gets its own message from the reader of the others."""
    from dsp.formats.frd import is_frd

    if not (curves := [name for name in names if is_frd(name)]):
        return False
    for name in (name for name in names if name not in curves):
        try:
            _read(name, None)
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
    for message in curve.messages:
        say(f"{name}: {message}")
    return curve


def _read_each(names: Sequence[str], read: Callable[[str], Shown]) -> tuple[dict[int, Shown], int]:
    """Those that can be read, by their place in `names`, and the exit status."""
    shown, status = {}, 0
    for index, name in enumerate(names):
        try:
            shown[index] = read(name)
        except InputError as error:
            if len(names) == 1:
                raise
            status = error.exit_status
            say(str(error))
    return shown, status


def _by_image(
    image: str | None, paths: Sequence[Path], shown: dict[int, Shown]
) -> list[tuple[Path, list[Shown]]]:
    if not image or not shown:
        return []
    if is_folder(image):
        return [(paths[index], [one]) for index, one in shown.items()]
    return [(paths[0], list(shown.values()))]


def _show_curves(
    names: Sequence[str],
    column: str | None,
    image: str | None,
    paths: Sequence[Path],
    settings: Settings,
) -> int:
    from tui.console.curves import curve_plots, curve_summary
    from tui.console.pictures import print_plot
    from tui.drawing.figures import save_figure

    shown, status = _read_each(names, lambda name: _read_curve(name, column))
    if shown:
        print_plot(settings, curve_plots(list(shown.values()), settings.smooth)[0])
        print(*map(curve_summary, shown.values()), sep="\n")
    for path, curves in _by_image(image, paths, shown):
        caption = list(map(curve_summary, curves))
        save_figure(path, curve_plots(curves, settings.smooth), caption, settings.theme)
    return status


def _logs_among(names: Sequence[str]) -> "list[LogText]":
    """All of them or none: a log's figures would be wrong without one of its files."""
    from dsp.logs.text import open_log_text

    texts = {name: open_log_text(name) for name in names}
    logs = [text for text in texts.values() if text]
    for name in (name for name, text in texts.items() if logs and not text):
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
    from dsp.logs.summary import whole_of
    from tui.console.log_plots import log_plots
    from tui.console.log_summary import log_doubts, log_summary, log_title
    from tui.console.pictures import print_plot
    from tui.drawing.figures import save_figure

    log = read_log(texts, channel)
    whole, doubts = whole_of(log), log_doubts(log)
    plots, summary = log_plots(log, whole, log_title(log)), log_summary(log, whole)
    for plot in reversed(plots):  # the level and the figures are what stays on a small screen
        print_plot(settings, plot, is_minor=True)
    print(*summary, sep="\n", flush=True)
    for doubt in doubts:
        say(doubt)
    if paths:
        # The reader's warnings name files with their folders, which a caption leaves out.
        captions = [doubt.text for doubt in doubts]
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
    "fftop show noise-*.csv --image week.png",
)
@click.argument("snapshots", nargs=-1, required=True, type=options.FILE, metavar="FILE...")
@click.option(
    "--column", metavar="NAME", help="The level to draw from a response with several; the first."
)
@image_option
@options.setting_options(["channel", "glyphs", "graphics", "smooth", "theme"])
def command(snapshots: tuple[str, ...], column: str | None, image: str | None, **flags: Any) -> int:
    """Plot saved snapshots, or FRD responses, over one another; or draw a log.

    A recording is shown as its average. A log's files are shown as one log.
    """
    from tui.console.pictures import print_plot

    settings, names = options.settings_from(flags), options.expanded(snapshots)
    paths = [] if image is None else image_paths(image, names, names)
    channel = settings.channel if flags["channel"] else None
    logs = _logs_among(names)
    if not logs and _holds_curves(names):
        return _show_curves(names, column, image, paths, settings)
    if column is not None and Path(names[0]).exists():
        raise InputError(
            f"--column chooses among the levels of a response, and {names[0]} is none",
            "Leave it out; --channel chooses in a snapshot or a log.",
        )
    if logs:
        return _show_log(logs, channel, paths, settings)
    shown, status = _read_each(names, lambda name: _read(name, channel))
    if shown:
        print_plot(settings, _plot(list(shown.values()), settings))
    for snapshot in shown.values():
        print(*map(_summary, snapshot.traces), sep="\n")
    for path, own in _by_image(image, paths, shown):
        _save(path, own, settings)
    return status
