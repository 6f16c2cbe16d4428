"""Escaping names from files and devices, so that no terminal or spreadsheet executes them."""

import unicodedata


def printable(text: str) -> str:
    """Replace control and formatting characters with visible escapes."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() else " " if unicodedata.category(c) == "Zs" else ascii(c)[1:-1]
        for c in text
    )


def csv_text(text: str) -> str:
    """Format text as one CSV cell, which no spreadsheet takes for a formula."""
    text = printable(text)
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',";') else text
