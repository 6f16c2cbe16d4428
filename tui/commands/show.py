"""`fftop show`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from tui.console import options
from tui.console.image_paths import image_option, image_paths, is_folder
from tui.console.messages import say

if TYPE_CHECKING:
    from dsp.spectra.reference import Trace
    from tui.drawing.description import Plot


@dataclass(frozen=True)
class Snapshot:
    traces: "list[Trace]"  # of one channel; a recording has several if its settings changed
    metadata: dict[str, Any]


def _read(name: str, channel: int | None) -> Snapshot:
    from dsp.storage.metadata import read_metadata
    from dsp.storage.traces import read_traces

    traces, warnings = read_traces(name)
    channel = channel or min(trace.channel for trace in traces)
    if not (chosen := [trace for trace in traces if trace.channel == channel]):
        held = ", ".join(sorted({str(trace.channel) for trace in traces}))
        raise InputError(f"{name} has no channel {channel}", f"It holds {held}.")
    for warning in warnings:
        say(f"{name}: {warning}")
    return Snapshot(chosen, read_metadata(Path(name).with_suffix(".json")))


def _plot(snapshots: Sequence[Snapshot], settings: Settings) -> "Plot":
    from dsp.storage.markers import markers_in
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


@options.subcommand(
    "show",
    "fftop show before.csv after.csv",
    "fftop show fftop-*.csv --channel 2 --smooth 6 --image all.png",
)
@click.argument("snapshots", nargs=-1, required=True, type=options.FILE, metavar="SNAPSHOT.csv...")
@image_option
@options.setting_options(["channel", "glyphs", "graphics", "smooth", "theme"])
def command(snapshots: tuple[str, ...], image: str | None, **flags: Any) -> int:
    """Plot saved snapshots over one another. A recording is shown as its average."""
    from tui.console.pictures import print_plot

    settings, names, status = options.settings_from(flags), options.expanded(snapshots), 0
    paths = [] if image is None else image_paths(image, names, names)
    shown: dict[int, Snapshot] = {}
    for index, name in enumerate(names):
        try:
            shown[index] = _read(name, settings.channel if flags["channel"] else None)
        except InputError as error:
            if len(names) == 1:
                raise
            status = error.exit_status
            say(str(error))
    if not shown:
        return status
    print_plot(settings, _plot(list(shown.values()), settings))
    for snapshot in shown.values():
        print(*map(_summary, snapshot.traces), sep="\n")
    if image and is_folder(image):
        for index, snapshot in shown.items():
            _save(paths[index], [snapshot], settings)
    elif image:
        _save(paths[0], list(shown.values()), settings)
    return status
