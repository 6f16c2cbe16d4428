"""What `sweep` and `response` share: their flags, and all the ways of giving the result."""

import json
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dsp.basics.errors import DiskError, InputError
from dsp.basics.settings import Settings, checked, number_rule, rule_of
from dsp.text.safety import printable
from tui.console import options
from tui.console.image_paths import image_option, image_paths
from tui.console.messages import say

if TYPE_CHECKING:
    from dsp.responses.result import Response

USUAL_SMOOTHING = 48
# Not the settings of these names: config.toml's are for the spectrum.
response_options = options.together(
    [
        click.option("--json", "as_json", is_flag=True, help="Print the report as JSON."),
        click.option("--plot", is_flag=True, help="Plot it."),
        image_option,
        click.option(
            "--frd", metavar="FILE", type=options.FILE, help="Save gain and phase for EQ programs."
        ),
        click.option(
            "--impulse", metavar="FILE", type=options.FILE, help="Save the impulse response as WAV."
        ),
        click.option(
            "--smooth",
            "smoothing",
            metavar="B",
            default=str(USUAL_SMOOTHING),
            show_default=True,
            help="Smooth over 1/B octave: 1, 3, 6, 12, 24, 48; 0 for none.",
        ),
        options.number_option(
            "--gate", number_rule(0.01, 1e6, "MS"), "Cut off what comes this long after the peak."
        ),
        click.option(
            "--bands",
            "room_bands",
            type=click.Choice(["1", "3"]),
            default="1",
            help="The tables in octaves or thirds.  [default: 1]",
        ),
        options.number_option(
            "--loop-channel", options.CHANNELS, "An input wired to the output, to time against."
        ),
        options.setting_options(["channel", "mic", "spl_offset", "glyphs", "graphics", "theme"]),
    ]
)


@dataclass(frozen=True)
class Wishes:
    settings: Settings
    smooth: int | None
    gate_ms: float | None
    bands: int
    loop_channel: int | None
    as_json: bool
    plot: bool
    image: Path | None
    frd: Path | None
    impulse: Path | None


def wishes_from(flags: options.Flags, name: str, inputs: Sequence[str | None]) -> Wishes:
    """Refuses now what would fail after the measurement. `name` is that of an image in a folder."""
    from dsp.storage.atomic_writes import refuse_same_file

    settings = options.settings_from(flags)
    inputs = [*inputs, settings.mic]
    image = None if flags["image"] is None else image_paths(flags["image"], [name], inputs)[0]
    frd, impulse = (None if flags[f] is None else Path(flags[f]) for f in ("frd", "impulse"))
    for path in filter(None, (frd, impulse)):
        if path.is_dir() or not os.access(path.parent, os.W_OK):
            raise DiskError(f"cannot write {path}", "Name a file in a folder that you may write.")
        for source in inputs:
            refuse_same_file(str(path), source)
    paths = [path.resolve() for path in (image, frd, impulse) if path]
    if len(set(paths)) < len(paths):
        raise InputError("two results would go into one file", "Give each its own name.")
    return Wishes(
        settings,
        checked("smooth", flags["smoothing"], rule_of("smooth")),
        flags["gate"],
        int(flags["room_bands"]),
        flags["loop_channel"],
        flags["as_json"],
        flags["plot"],
        image,
        frd,
        impulse,
    )


def _text(response: "Response", how: str, bands: int) -> str:
    from dsp.basics.units import si
    from tui.panes.response_text import points_table, room_table, summary

    lines = [f"{response.source}: {si(response.rate_hz, 'Hz', 7)}, {how}", f"  {summary(response)}"]
    for rows in filter(None, (points_table(response, bands), room_table(response))):
        lines += ["", *(f"  {row}" for row in rows)]
    return "\n".join(map(printable, lines))


def deliver(response: "Response", wishes: Wishes, how: str, caption: Sequence[str]) -> None:
    """Files first, as a closed pipe must not lose a measurement."""
    from dsp.formats.frd import write_frd
    from dsp.formats.impulse_wav import write_impulse
    from tui.console.pictures import print_plot
    from tui.drawing.figures import save_figure
    from tui.panes.response_plots import all_plots

    try:
        if wishes.frd:
            write_frd(wishes.frd, response)
        if wishes.impulse:
            write_impulse(wishes.impulse, response)
        if wishes.image:
            save_figure(wishes.image, all_plots(response), caption, wishes.settings.theme)
    finally:
        if wishes.as_json:
            print(json.dumps(response.to_dict(), allow_nan=False), flush=True)
        else:
            print(_text(response, how, wishes.bands), flush=True)
        for message in response.messages:
            say(message)
    if wishes.plot:
        with redirect_stdout(sys.stderr if wishes.as_json else sys.stdout):
            for number, plot in enumerate(all_plots(response)):
                print_plot(wishes.settings, plot, is_minor=number > 0)
