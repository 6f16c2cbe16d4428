"""What `sweep` and `response` share: their flags, and printing and saving the result."""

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
from dsp.basics.messages import MessageKind
from dsp.basics.settings import Settings, number_rule, rule_of, validate_setting
from dsp.text.escaping import printable
from tui.console import options
from tui.console.image_paths import image_option, image_paths
from tui.console.stderr import print_warnings

if TYPE_CHECKING:
    from dsp.responses.result import Response

DEFAULT_SMOOTHING = 48
# --smooth and --bands are not the `Settings` of those names, whose values in config.toml are meant
# for the spectrum.
response_flags = options.combined(
    [
        click.option("--json", "as_json", is_flag=True, help="Print the report as JSON."),
        click.option("--plot", is_flag=True, help="Plot the response."),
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
            default=str(DEFAULT_SMOOTHING),
            show_default=True,
            help="Smooth over 1/B octave: 1, 3, 6, 12, 24, 48; 0 for none.",
        ),
        options.number_option(
            "--gate",
            number_rule(0.01, 1e6, "MS"),
            "Keep only this many ms after the impulse's peak, to leave out echoes.",
        ),
        click.option(
            "--bands",
            "room_bands",
            type=click.Choice(["1", "3"]),
            default="1",
            help="Give the tables in octaves (1) or third octaves (3).  [default: 1]",
        ),
        options.number_option(
            "--loop-channel",
            options.CHANNELS,
            "Measure the delay against this input channel, wired to an output.",
        ),
        options.setting_options(["channel", "mic", "spl_offset", "glyphs", "graphics", "theme"]),
    ]
)


@dataclass(frozen=True)
class ResponseOptions:
    """How a response is to be analysed, and which outputs are wanted."""

    settings: Settings
    smooth: int | None  # the B of 1/B-octave smoothing
    gate_ms: float | None
    bands: int  # 1 for octaves, 3 for thirds
    loop_channel: int | None
    as_json: bool
    plot: bool
    image: Path | None
    frd: Path | None
    impulse: Path | None


def response_options_from(
    flags: options.Flags, name: str, inputs: Sequence[str | None]
) -> ResponseOptions:
    """Read the flags, refusing now any output that would fail after the measurement.

    `name` is the image's name if `--image` is a folder. No output may be one of `inputs`.
    """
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
    return ResponseOptions(
        settings,
        validate_setting("smooth", flags["smoothing"], rule_of("smooth")),
        flags["gate"],
        int(flags["room_bands"]),
        flags["loop_channel"],
        flags["as_json"],
        flags["plot"],
        image,
        frd,
        impulse,
    )


def _report_text(response: "Response", method_text: str, bands: int) -> str:
    """Return the report, with each note under its table. Warnings are left for stderr."""
    from dsp.basics.units import si
    from dsp.responses.result import ROOM, SUMMARY
    from tui.panes.response_text import points_table, room_table, summary

    def notes(subject: str) -> list[str]:
        return [
            message.text
            for message in response.messages
            if message.kind is MessageKind.NOTE and message.subject == subject
        ]

    methods = [m.text for m in response.messages if m.kind is MessageKind.METHOD]
    lines = [f"{response.source}: {si(response.rate_hz, 'Hz', 7)}, {method_text}"]
    lines += [f"  {line}" for line in [*methods, summary(response), *notes(SUMMARY)]]
    points = [*points_table(response, bands), *notes("")]
    room = [*room_table(response), *notes(ROOM)]
    for rows in filter(None, (points, room)):
        lines += ["", *(f"  {row}" for row in rows)]
    return "\n".join(map(printable, lines))


def output_response(
    response: "Response",
    response_options: ResponseOptions,
    method_text: str,
    caption: Sequence[str],
) -> None:
    """Save and print a response in every form that was asked for.

    Files are written first, so that a closed pipe cannot lose a measurement. `method_text` says how
    it was measured, and `caption` goes under the image.
    """
    from dsp.formats.frd import write_frd
    from dsp.formats.impulse_wav import write_impulse
    from tui.console.plot_printing import print_plot
    from tui.drawing.figures import save_figure
    from tui.panes.response_plots import all_plots

    try:
        if response_options.frd:
            write_frd(response_options.frd, response)
        if response_options.impulse:
            write_impulse(response_options.impulse, response)
        if response_options.image:
            save_figure(
                response_options.image,
                all_plots(response),
                caption,
                response_options.settings.theme,
            )
    finally:
        if response_options.as_json:
            print(json.dumps(response.to_dict(), allow_nan=False), flush=True)
        else:
            print(_report_text(response, method_text, response_options.bands), flush=True)
        print_warnings(response.messages)
    if response_options.plot:
        with redirect_stdout(sys.stderr if response_options.as_json else sys.stdout):
            for number, plot in enumerate(all_plots(response)):
                print_plot(response_options.settings, plot, is_minor=number > 0)
