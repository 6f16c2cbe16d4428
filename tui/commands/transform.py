"""`fftop transform`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import InputError
from dsp.basics.units import wrap_deg
from tui.console import options
from tui.console.messages import announce_compiling, say

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from dsp.sources.tables.opening import TableChoice
    from dsp.text.table import Column, Table

OWN_COLUMNS = (("real", "imag"), ("coefficient",))  # what this command prints, it reads back


def _refuse_holes(table: "Table", columns: "list[Column]") -> None:
    """A transform has no gaps, and a row left out would shift all that follows."""
    import numpy as np

    if table.stray_rows and len(table.columns) == 1:
        raise InputError(
            f"{table.name}, row {table.stray_rows[0]}: that is not a number",
            "Correct or remove it.",
        )
    for column in columns:
        if len(bad := np.flatnonzero(~(abs(column.values) < 1e300))):
            is_empty = column.missing is not None and column.missing[bad[0]]
            what = "the cell is empty" if is_empty else "the value is not finite, or too large"
            raise InputError(
                f"{table.name}, row {table.row_numbers[bad[0]]}, column {column.label}: {what}",
                "Correct or remove it.",
            )


def _without_spacing(table: "Table") -> None:
    """Drop empty rows where one follows every row of values."""
    import numpy as np

    is_empty = np.all([np.isnan(column.values) for column in table.columns], axis=0)
    if len(is_empty) > 4 and is_empty[1::2].all():
        table.row_numbers = table.row_numbers[::2]
        table.columns = [replace(c, values=c.values[::2], missing=None) for c in table.columns]


def _read(file: str, choice: "TableChoice") -> "NDArray[Any]":
    from dsp.sources.tables.opening import read_table
    from dsp.sources.tables.roles import find_roles

    if file == "-" and sys.stdin.isatty():
        raise InputError("nothing is piped in", "Try: seq 8 | fftop transform -")
    content, name = (sys.stdin.buffer.read(), "stdin") if file == "-" else (Path(file), file)
    table = read_table(content, name, choice)
    _without_spacing(table)
    names = {column.name.lower() for column in table.columns}
    wanted = choice.column or next((own for own in OWN_COLUMNS if names >= set(own)), ())
    columns = table.pick(wanted) or find_roles(table.columns, by_values=False).signals
    if not columns or any(column.clock for column in columns):
        raise InputError(f"{name} holds times but no samples", "Pick them with --column.")
    if len(columns) > 2:
        raise InputError(
            f"{table.name} has {len(columns)} columns of numbers",
            "Pick one, or real and imaginary, with --column: "
            f"{', '.join(c.label for c in columns[:20])}.",
        )
    _refuse_holes(table, columns)
    for message in table.messages:
        say(f"{table.name}: {message}")
    if len(columns) == 2 and not wanted:
        say(
            f"columns {columns[0].label} and {columns[1].label} are taken as real and "
            "imaginary; --column picks one"
        )
    return columns[0].values + 1j * columns[1].values if len(columns) == 2 else columns[0].values


@options.subcommand(
    "transform",
    "fftop transform column.csv > spectrum.csv",
    "fftop transform spectrum.csv --inverse",
    "seq 8 | fftop transform - --method haar",
)
@click.argument("file", type=options.FILE)
@click.option(
    "--method", type=click.Choice(["fft", "dft", "haar"]), default="fft", help="[default: fft]"
)
@click.option("--inverse", is_flag=True, help="From a transform back to its values.")
@click.option(
    "--norm",
    type=click.Choice(["backward", "ortho", "forward"]),
    help="Where the 1/N goes, as in numpy.  [default: backward]",
)
@options.table_options
def command(
    file: str,
    method: str,
    inverse: bool,
    norm: str | None,
    column: tuple[str, ...],
    decimal: str | None,
    sheet: str | None,
) -> None:
    """Transform one column of FILE (real) or two (real, imaginary). FILE may be - for stdin."""
    import numpy as np

    import dsp
    from dsp.sources.tables.opening import TableChoice

    values = _read(file, TableChoice(column=column, decimal=decimal, sheet=sheet))
    announce_compiling()
    transform = getattr(dsp, f"i{method}" if inverse else method)
    if method == "haar":
        if norm not in (None, "ortho") or values.imag.any():
            raise InputError(
                "the Haar transform is real and orthonormal", "Give one column, and no --norm."
            )
        header, columns = "index,coefficient", [transform(values.real)]
    else:
        result = transform(values, norm=norm or "backward") + 0.0  # without negative zeros
        phase_deg = np.where(result == 0, np.nan, wrap_deg(np.degrees(np.angle(result))))
        header, columns = (
            "index,real,imag,magnitude,phase_deg",
            [result.real, result.imag, abs(result), phase_deg],
        )
    print(header)
    rows = zip(range(len(values)), *(part.tolist() for part in columns), strict=True)
    sys.stdout.writelines(
        ",".join(repr(cell) if cell == cell else "" for cell in row) + "\n" for row in rows
    )
