"""Names from files and devices stay text, on a terminal and in CSV."""

import unicodedata


def printable(text: str) -> str:
    """Control and formatting characters become visible escapes."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() else " " if unicodedata.category(c) == "Zs" else ascii(c)[1:-1]
        for c in text
    )


def csv_text(text: str) -> str:
    """One cell, which no spreadsheet takes for a formula."""
    text = printable(text)
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',";') else text
