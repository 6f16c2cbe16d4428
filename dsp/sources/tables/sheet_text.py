"""A program that converts one sheet of a workbook to tab-separated text.

`unpacking.unpack_sheet` runs it. The workbook comes on stdin, and the only argument is the sheet's
name or number as JSON. It writes one line of JSON (the sheet's name, or an error), then the text.
"""

import contextlib
import datetime
import io
import json
import sys
from typing import Any

MAX_MEMORY_BYTES = 3 * 2**30
MAX_CELLS = 20_000_000


def _cap_memory() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not on Windows, or capped already
        import resource

        if not 0 <= resource.getrlimit(resource.RLIMIT_AS)[0] <= MAX_MEMORY_BYTES:
            resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))


def _cell_text(value: Any) -> str:
    """Format a cell's value as the text reader will parse it."""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "".join(c if c.isprintable() and c != '"' else " " for c in str(value))


def _count_numeric_rows(sheet: Any) -> int:
    """Estimate from a sheet's first rows how many of its rows hold numbers."""
    rows = sheet.to_python(nrows=200)
    numeric = sum(any(isinstance(cell, int | float) for cell in row) for row in rows)
    return int(sheet.height * numeric / max(1, len(rows)))


def _choose_sheet(book: Any, wanted: str | None) -> tuple[Any, list[str]]:
    """Return the wanted sheet (None if there is no such sheet), and names of others to mention.

    By default it is the sheet with the most rows of numbers, and the others are those that have
    some.
    """
    names: list[str] = book.sheet_names
    if wanted is None:
        counts = {name: _count_numeric_rows(book.get_sheet_by_name(name)) for name in names}
        best = max(names, key=counts.__getitem__)
        return book.get_sheet_by_name(best), [n for n in names if n != best and counts[n]]
    matches = [name for name in names if name.casefold() == wanted.casefold()]
    matches += [name for number, name in enumerate(names, 1) if str(number) == wanted]
    return (book.get_sheet_by_name(matches[0]) if matches else None), []


def main() -> None:
    _cap_memory()
    from python_calamine import CalamineError, CalamineWorkbook

    wanted = json.loads(sys.argv[1])
    about: dict[str, Any]
    rows = []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        sheet, others = _choose_sheet(book, wanted)
    except CalamineError as error:
        about = {"error": f"is no workbook that can be read ({error})", "remedy": "Save it as CSV."}
    else:
        if sheet is None:
            listed = ", ".join(book.sheet_names)
            about = {"error": f"has no sheet {wanted!r}", "sheets": listed}
        elif sheet.height and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
            sys.exit(1)
        else:
            about = {"sheet": sheet.name, "others": others}
            rows = sheet.to_python(skip_empty_area=False)
    out = sys.stdout.buffer
    out.write(json.dumps(about).encode() + b"\n\xef\xbb\xbf")
    out.writelines(
        ("\t".join(map(_cell_text, row)) + "\n").encode(errors="replace") for row in rows
    )


if __name__ == "__main__":
    main()
