"""`fftop transform`: print the FFT, DFT or Haar transform of a column of numbers, as CSV."""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import InputError
from dsp.basics.units import wrap_deg
from tui.console import options
from tui.console.stderr import announce_compiling, print_message, print_warnings

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from dsp.sources.tables.opening import TableOptions
    from dsp.text.table import Column, Table

OUTPUT_COLUMNS = (("real", "imag"), ("coefficient",))  # what this command prints, it reads back
MAX_VALUE = 1e300  # sums of larger values could overflow


def _refuse_missing_values(table: "Table", columns: "list[Column]") -> None:
    """Raise at the first row without a usable number: leaving it out would shift all the rest."""
    import numpy as np

    if table.skipped_rows and len(table.columns) == 1:
        raise InputError(
            f"{table.name}, row {table.skipped_rows[0]}: that is not a number",
            "Correct or remove it.",
        )
    for column in columns:
        bad = np.flatnonzero(~(abs(column.values) < MAX_VALUE))
        if len(bad):
            is_empty = column.missing is not None and column.missing[bad[0]]
            what = "the cell is empty" if is_empty else "the value is not finite, or too large"
            raise InputError(
                f"{table.name}, row {table.row_numbers[bad[0]]}, column {column.label}: {what}",
                "Correct or remove it.",
            )


def _drop_spacer_rows(table: "Table") -> None:
    """Drop empty rows where one follows every row of values."""
    import numpy as np

    is_empty = np.all([np.isnan(column.values) for column in table.columns], axis=0)
    if len(is_empty) > 4 and is_empty[1::2].all():
        table.row_numbers = table.row_numbers[::2]
        table.columns = [replace(c, values=c.values[::2], missing=None) for c in table.columns]


def _read_values(file: str, choice: "TableOptions") -> "NDArray[Any]":
    """Return a table's one column as real values, or its two as complex ones; shape (N,)."""
    from dsp.sources.tables.opening import read_table
    from dsp.sources.tables.roles import find_roles

    if file == "-" and sys.stdin.isatty():
        raise InputError("nothing is piped in", "Try: seq 8 | fftop transform -")
    content, name = (sys.stdin.buffer.read(), "stdin") if file == "-" else (Path(file), file)
    table = read_table(content, name, choice)
    _drop_spacer_rows(table)
    names = {column.name.lower() for column in table.columns}
    wanted = choice.column or next(
        (output for output in OUTPUT_COLUMNS if names >= set(output)), ()
    )
    columns = table.pick(wanted) or find_roles(table.columns, by_values=False).signals
    if not columns or any(column.clock for column in columns):
        raise InputError(f"{name} holds times but no samples", "Pick them with --column.")
    if len(columns) > 2:
        raise InputError(
            f"{table.name} has {len(columns)} columns of numbers",
            "Pick one, or real and imaginary, with --column: "
            f"{', '.join(c.label for c in columns[:20])}.",
        )
    _refuse_missing_values(table, columns)
    print_warnings(table.messages, table.name)
    if len(columns) == 2 and not wanted:
        print_message(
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
    "--method",
    type=click.Choice(["fft", "dft", "haar"]),
    default="fft",
    help="The transform to use.  [default: fft]",
)
@click.option("--inverse", is_flag=True, help="Compute the inverse transform.")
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
    from dsp.sources.tables.opening import TableOptions

    values = _read_values(file, TableOptions(column=column, decimal=decimal, sheet=sheet))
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
        header = "index,real,imag,magnitude,phase_deg"
        columns = [result.real, result.imag, abs(result), phase_deg]
    print(header)
    rows = zip(range(len(values)), *(part.tolist() for part in columns), strict=True)
    sys.stdout.writelines(
        ",".join("" if math.isnan(cell) else repr(cell) for cell in row) + "\n" for row in rows
    )
