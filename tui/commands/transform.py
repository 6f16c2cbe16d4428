"""`fftop transform`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.errors import InputError
from tui.commands import options
from tui.commands.console import announce_compiling, say

if TYPE_CHECKING:
    from numpy.typing import NDArray

OWN_COLUMNS = (("real", "imag"), ("coefficient",))  # what this command prints, it reads back


def _read(file: str, wanted: tuple[str, ...], decimal: str | None) -> "NDArray[Any]":
    import numpy as np

    from dsp.sources.tables.table import read_columns
    from dsp.text.decoding import TextFile
    from dsp.text.table import Table

    if file == "-" and sys.stdin.isatty():
        raise InputError("nothing is piped in", "Try: seq 8 | fftop transform -")
    table = Table(
        TextFile(sys.stdin.buffer.read(), "stdin") if file == "-" else TextFile(Path(file), file),
        decimal,
    )
    names = {column.name.lower() for column in table.columns}
    wanted = wanted or next((own for own in OWN_COLUMNS if names >= set(own)), ())
    columns, values, _ = read_columns(table, wanted, by_values=False)
    for warning in table.warnings:
        say(f"{table.name}: {warning}")
    if len(columns) > 2:
        raise InputError(
            f"{table.name} has {len(columns)} columns of numbers",
            "Pick one, or real and imaginary, with --column: "
            f"{', '.join(c.label for c in columns[:20])}.",
        )
    if len(bad := np.argwhere(~(abs(values) < 1e300))):
        row, column = table.row_numbers[bad[0, 0]], columns[bad[0, 1]].label
        raise InputError(
            f"{table.name}, row {row}, column {column}: the value is not finite, or too large",
            "Correct or remove it.",
        )
    if len(columns) == 2 and not wanted:
        say(
            f"columns {columns[0].label} and {columns[1].label} are taken as real and "
            "imaginary; --column picks one"
        )
    return values[:, 0] + 1j * values[:, 1] if len(columns) == 2 else values[:, 0]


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
) -> None:
    """Transform one column of FILE (real) or two (real, imaginary). FILE may be - for stdin."""
    import numpy as np

    import dsp

    values = _read(file, column, decimal)
    announce_compiling()
    transform = getattr(dsp, "i" * inverse + method)
    if method == "haar":
        if norm not in (None, "ortho") or values.imag.any():
            raise InputError(
                "the Haar transform is real and orthonormal", "Give one column, and no --norm."
            )
        header, columns = "index,coefficient", [transform(values.real)]
    else:
        result = transform(values, norm=norm or "backward") + 0.0  # without negative zeros
        phase_deg = np.where(result == 0, np.nan, 180 - (180 - np.degrees(np.angle(result))) % 360)
        header, columns = (
            "index,real,imag,magnitude,phase_deg",
            [result.real, result.imag, abs(result), phase_deg],
        )
    print(header)
    rows = zip(range(len(values)), *(part.tolist() for part in columns), strict=True)
    sys.stdout.writelines(
        ",".join(repr(cell) if cell == cell else "" for cell in row) + "\n" for row in rows
    )
