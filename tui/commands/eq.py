"""`fftop eq`: fit peak filters that bring measured responses to a target, and write them."""

import contextlib
import json
import os
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import DiskError, InputError, NotTextError
from dsp.basics.messages import notes_among
from dsp.basics.settings import Settings, number_rule
from dsp.storage.atomic_writes import atomic_replace, refuse_same_file
from dsp.text.escaping import printable
from tui.console import options
from tui.console.image_paths import image_paths
from tui.console.stderr import print_warnings

if TYPE_CHECKING:
    from dsp.equalization.result import Equalization

FREQUENCY_RULE = number_rule(1, 24000, "HZ")
ONE_PLOT_ROWS, BOTH_PLOTS_ROWS = 22, 33  # a shorter terminal gets what fits


def _check_range(from_hz: float, to_hz: float) -> None:
    if to_hz < 2 * from_hz:
        raise InputError(
            f"--from {from_hz:g} --to {to_hz:g} is less than an octave",
            "Give a --to of at least twice --from.",
        )


def _refuse_empty_names(outputs: Sequence[str], target: str | None) -> None:
    """Name the flag that an unset shell variable has left without its file."""
    if "" in outputs:
        raise InputError("-o has no path", "Give a .txt, .yml or .conf file.")
    if target == "":
        raise InputError("--target has no path", "Give a curve, or leave it out for a flat one.")


def _refuse_sound_or_snapshot(name: str) -> None:
    """Say how to get a response, if the file is one of fftop's other kinds of input."""
    from dsp.formats.frd import is_frd
    from dsp.formats.snapshot_reading import read_traces

    if not os.path.isfile(name) or is_frd(name):  # reading a pipe would use its data up
        return
    try:
        read_traces(name)
    except NotTextError as error:
        raise InputError(
            f"{name} is not a text file of frequencies and levels",
            "For a recorded sweep or an impulse response, first run `fftop response` with --frd.",
        ) from error
    except InputError:
        return  # the reader of responses says what is wrong with it
    raise InputError(
        f"{name} is a snapshot of a spectrum, not a frequency response",
        "Measure one with `fftop sweep --frd FILE`.",
    )


def _check_outputs(filter_paths: Sequence[Path], image: Path | None, inputs: Sequence[str]) -> None:
    """Refuse, before the fit, an output that is an input, is named twice or cannot be written."""
    from dsp.formats.filter_writing import check_filter_path

    for path in filter_paths:
        for source in inputs:
            refuse_same_file(str(path), source)
        check_filter_path(path)
    paths = [*filter_paths, *([image] if image else [])]
    seen: set[str] = set()
    for path in paths:
        if os.path.isdir(path):
            raise DiskError(f"cannot write {path}: it is a folder", "Name a file.")
        if not os.path.isdir(path.parent):
            raise DiskError(
                f"cannot write {path}: there is no folder {path.parent}", "Make it first."
            )
        real_path = os.path.normcase(os.path.realpath(path))
        if real_path in seen:
            raise InputError(f"two results would go into {path}", "Give each its own name.")
        seen.add(real_path)


def _write_all(contents: Mapping[Path, bytes]) -> None:
    """Write the files, of which none takes its name before all are complete."""
    with contextlib.ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(atomic_replace(path)).write_bytes(content)


def _image_bytes(path: Path, result: "Equalization", settings: Settings) -> bytes:
    from tui.drawing.captions import SEPARATOR
    from tui.drawing.figures import figure_bytes
    from tui.panes.eq_plots import eq_plots, outcome_lines, preamp_text, target_text

    names = ", ".join(Path(source).name for source in result.sources)
    caption = [
        SEPARATOR.join([names, target_text(result), preamp_text(result)]),
        " ".join(outcome_lines(result)),
    ]
    return figure_bytes(path.suffix, eq_plots(result), caption, settings.theme)


def _report_lines(result: "Equalization") -> list[str]:
    """Return the report, with its notes. Warnings are left for stderr."""
    from tui.panes.eq_plots import filter_table, outcome_lines, preamp_text, target_text

    heading = f"{', '.join(result.sources)}: {target_text(result)}"
    lines = [*outcome_lines(result), *(note.text for note in notes_among(result.messages))]
    if result.filters:
        lines += ["", *filter_table(result), preamp_text(result)]
    return [heading, *(f"  {line}".rstrip() for line in lines)]


def _print_report(result: "Equalization", filter_paths: Sequence[Path]) -> None:
    from dsp.formats.filter_writing import loading_instructions

    lines = _report_lines(result)
    for path in filter_paths:
        lines += ["", f"Wrote {path}", *(f"  {line}" for line in loading_instructions(path))]
    print(*map(printable, lines), sep="\n", flush=True)


def _print_plots(result: "Equalization", settings: Settings) -> None:
    from tui.console.plot_printing import MIN_ROWS, print_picture
    from tui.panes.eq_plots import draw_eq_plots, eq_plots

    plots = eq_plots(result)
    rows = BOTH_PLOTS_ROWS if len(plots) > 1 else ONE_PLOT_ROWS
    if sys.stdout.isatty():
        rows = max(MIN_ROWS, min(rows, shutil.get_terminal_size().lines - 1))
    print_picture(settings, rows, lambda canvas: draw_eq_plots(canvas, plots))


@options.subcommand(
    "eq",
    "fftop eq seat.frd --plot",
    "fftop eq seat1.frd seat2.frd -o room.conf",
    "fftop eq seat*.frd --target house.txt --to 500 -o room.txt -o room.yml",
    "fftop eq seat.frd --filters 4 --max-boost 3 --image eq.png",
    leading=["--column", "--theme", "--graphics", "--glyphs"],
)
@click.argument("curves", nargs=-1, required=True, type=options.FILE, metavar="CURVE...")
@click.option(
    "-o",
    "--output",
    "outputs",
    metavar="FILE",
    type=options.FILE,
    multiple=True,
    help="Write the filters: .txt for Equalizer APO, .yml for CamillaDSP, .conf for PipeWire;"
    " repeatable.",
)
@click.option(
    "--target", metavar="FILE", type=options.FILE, help="The curve to aim for. The default is flat."
)
@options.number_option(
    "--level",
    number_rule(-300, 300, "DB"),
    "The target's level at 1 kHz. By default it follows the midrange.",
)
@options.number_option("--from", FREQUENCY_RULE, "The lowest frequency to correct.", 20)
@options.number_option("--to", FREQUENCY_RULE, "The highest frequency to correct.", 300)
@options.number_option(
    "--filters", number_rule(1, 32, "N", whole=True), "The most filters to use.", 8
)
@options.number_option(
    "--max-boost",
    number_rule(0, 12, "DB"),
    "The most that a dip is raised. With 0 the filters only cut.",
    0,
)
@click.option("--column", metavar="NAME", help="The column of levels to use, instead of the first.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@click.option(
    "--plot", is_flag=True, help="Plot the measured, target and predicted curves, and the filters."
)
@click.option(
    "--image", metavar="PATH", type=options.FILE, help="Save the plots as .png, .svg or .pdf."
)
@options.setting_options(["glyphs", "graphics", "theme"])
def command(
    curves: tuple[str, ...], outputs: tuple[str, ...], target: str | None, **flags: Any
) -> None:
    """Fit equaliser filters that correct a measured room.

    A CURVE is a frequency response, as from `fftop sweep --frd`. Several curves are taken as
    microphone positions, and averaged in power. The system's sound settings are never changed.
    """
    from dsp.formats.filter_precision import precision_notes
    from dsp.formats.filter_writing import filter_file_content
    from dsp.offline.equalize import equalize

    settings, names = options.settings_from(flags), options.expand_wildcards(curves)
    inputs = [*names, *([target] if target else [])]
    filter_paths = [Path(name) for name in outputs]
    image = None if flags["image"] is None else image_paths(flags["image"], names, inputs)[0]
    _refuse_empty_names(outputs, target)
    _check_range(flags["from"], flags["to"])
    _check_outputs(filter_paths, image, inputs)
    for name in names:
        _refuse_sound_or_snapshot(name)
    result = equalize(
        list(names),
        target,
        level_db=flags["level"],
        from_hz=flags["from"],
        to_hz=flags["to"],
        filters=flags["filters"],
        max_boost_db=flags["max_boost"],
        column=flags["column"],
    )
    notes = precision_notes(filter_paths, result.filter_set)
    result = replace(result, messages=result.messages + notes)
    contents = {
        path: filter_file_content(path, result.filter_set, result.sources) for path in filter_paths
    }
    if image:
        contents[image] = _image_bytes(image, result, settings)
    _write_all(contents)  # before printing, so that a closed pipe cannot lose the files
    print_warnings(result.messages)
    if flags["as_json"]:
        print(json.dumps(result.as_json(), allow_nan=False), flush=True)
    else:
        _print_report(result, filter_paths)
    if flags["plot"]:
        with contextlib.redirect_stdout(sys.stderr if flags["as_json"] else sys.stdout):
            _print_plots(result, settings)
