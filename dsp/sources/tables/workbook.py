"""A sheet of an .xlsx, .xls or .ods file, read by the rules for text."""

import json
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.text.decoding import TextFile
from dsp.text.reading import read_text_table
from dsp.text.table import Table

if TYPE_CHECKING:
    from dsp.sources.tables.opening import TableChoice

UNPACKER = Path(__file__).with_name("sheet_text.py")


def read_workbook(content: bytes, name: str, choice: "TableChoice") -> Table:
    """In a process of its own: one far cell makes calamine ask for terabytes, and abort."""
    command = [sys.executable, "-P", str(UNPACKER), json.dumps(choice.sheet)]
    done = subprocess.run(command, input=content, capture_output=True, check=False)
    if done.returncode:
        raise InputError(
            f"{name} unpacks to more cells than fftop takes, or is damaged",
            "Delete stray cells far from the data, or save the sheet as CSV.",
        )
    first_line, _, text = done.stdout.partition(b"\n")
    about = json.loads(first_line)
    if "error" in about:
        raise InputError(f"{name} {about['error']}", about["remedy"])
    separator = "\t" if b"\t" in text else None  # whole lines may have been pasted into one column
    table = read_text_table(TextFile(text, name), choice.column, choice.decimal, separator)
    table.place = f"sheet {about['sheet']}, "
    if about["others"]:
        others = ", ".join(about["others"])
        table.messages.append(
            Message.note(
                "one-of-several-sheets",
                f"sheet {about['sheet']} is read; --sheet picks another: {others}",
            )
        )
    return table
