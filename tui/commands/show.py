"""`fftop show`."""

from typing import Any

import click

from dsp.basics.errors import InputError
from tui.console import options
from tui.console.messages import say


@options.subcommand("show", "fftop show before.csv after.csv", "fftop show fftop-*.csv --channel 2")
@click.argument("snapshots", nargs=-1, required=True, type=options.FILE, metavar="SNAPSHOT.csv...")
@options.setting_options(["channel", "glyphs", "theme"])
def command(snapshots: tuple[str, ...], **flags: Any) -> int:
    """Plot saved snapshots over one another. A recording is shown as its average."""
    import numpy as np

    from dsp.basics.formatting import fixed, hertz
    from dsp.storage.traces import read_traces
    from dsp.text.safety import printable
    from tui.console.pictures import print_traces

    settings, shown, status = options.settings_from(flags), [], 0
    for name in (snapshots := options.expanded(snapshots)):
        try:
            traces, warnings = read_traces(name)
            channel = (
                settings.channel if flags["channel"] else min(trace.channel for trace in traces)
            )
            if not (chosen := [trace for trace in traces if trace.channel == channel]):
                held = ", ".join(sorted({str(trace.channel) for trace in traces}))
                raise InputError(f"{name} has no channel {channel}", f"It holds {held}.")
        except InputError as error:
            if len(snapshots) == 1:
                raise
            warnings, chosen, status = [], [], error.exit_status
            say(str(error))
        for warning in warnings:
            say(f"{name}: {warning}")
        shown += chosen
    if shown:
        print_traces(settings, shown)
    for trace in shown:
        top, bins = int(np.argmax(trace.level_db)), len(trace.level_db)
        where = hertz(top * trace.bin_hz, 2 * (bins - 1) * trace.bin_hz)
        print(
            printable(
                f"{trace.name}: {bins} bins, "
                f"the highest {fixed(trace.level_db[top])} {trace.unit} at {where}"
            )
        )
    return status
