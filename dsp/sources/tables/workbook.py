"""Reading a sheet of an .xlsx, .xls or .ods file, by the same rules as a text table."""

from collections.abc import Sequence

from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.wording import with_flags
from dsp.sources.tables.unpacking import unpack_sheet
from dsp.text.decoding import TextFile
from dsp.text.reading import read_text_table
from dsp.text.table import Table


def read_workbook(
    content: bytes, name: str, sheet: str | None, wanted: Sequence[str], decimal: str | None
) -> Table:
    """Read the `sheet` of that name or number, or else the one with the most rows of numbers."""
    about, text = unpack_sheet(content, name, sheet)
    if "error" in about:
        remedy = about.get("remedy") or with_flags("--sheet takes {}.", about["sheets"])
        raise InputError(f"{name} {about['error']}", remedy)
    separator = "\t" if b"\t" in text else None  # whole lines may have been pasted into one column
    table = read_text_table(TextFile(text, name), wanted, decimal, separator)
    table.place = f"sheet {about['sheet']}, "
    if about["others"]:
        others = ", ".join(about["others"])
        table.messages.append(
            Message.warning(
                "one-of-several-sheets",
                with_flags("sheet {} is read; --sheet picks another: {}", about["sheet"], others),
            )
        )
    return table
