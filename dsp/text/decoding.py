"""Decoding a file's bytes into numbered lines. Every reader of users' text starts here."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from dsp.basics.errors import InputError, NotTextError, unreadable_file_error

MAX_LINE_CHARACTERS = 2**20
PIECE_CHARACTERS = 2**20
SNIFF_BYTES = 2**16
MAX_CONTROL_SHARE = 0.005  # of a text's characters, that may be control characters
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1251", "cp932", "gb18030", "cp949", "cp1253"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")

_PADDED_LINE_END = re.compile(r"\r\r\n|\n\r(?![\r\n])")
_LONE_RETURN = re.compile(r"[^\r\n]\r+[^\r\n]")


def _unicode_encoding(head: bytes) -> str | None:
    """Return the Unicode encoding of a file that starts with `head`, or None if it has another."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) > 0:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=len(head) < 4096)
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _encoding(head: bytes) -> str:
    """Guess the encoding of a file that starts with `head`.

    Numbers read alike in every code page, so a wrong guess can only garble a name.
    """
    if encoding := _unicode_encoding(head):
        return encoding
    if re.search(rb"[\x80-\xff]{3}", head):  # lone bytes are Western accents and the micro sign
        from charset_normalizer import from_bytes

        words = b"\n".join(line for line in head.splitlines() if not line.isascii())
        if best := from_bytes(words, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "cp1252"


def is_text(head: bytes) -> bool:
    """Return whether a file that starts with `head` is text, and not binary data."""
    text = head.decode(_unicode_encoding(head) or "latin-1", errors="ignore")
    text = text.rstrip("\0")
    # A serial console's log may open with a few stray bytes, and then be all lines.
    controls = len(_CONTROL.findall(text))
    is_clean = not controls or (
        controls <= MAX_CONTROL_SHARE * len(text) and text.count("\n") > 4 * controls
    )
    return is_clean and sum(map(str.isascii, text)) >= len(text) / 2


def _too_long(name: str, row: int) -> InputError:
    return InputError(
        f"{name}, row {row}: the line is longer than 1 MB", "Put one row of values on each line."
    )


def trimmed(line: str) -> str:
    """Strip a line of its newline, and of form feeds, byte order marks and end-of-file padding."""
    return line.strip("\n\f\ufeff\x1a\0")


class TextFile:
    """A text file of any encoding and line ending, which can be read more than once.

    `content` is a path, or bytes already read; `name` is for messages. `ends_in_newline` is valid
    once the file has been read to its end.
    """

    def __init__(self, content: Path | bytes, name: str) -> None:
        self._content, self.name = content, name
        with self._open() as file:
            head = file.read(SNIFF_BYTES)
        if not is_text(head):
            raise NotTextError(f"{name} is not a text file", "Save it as CSV or plain text.")
        self._encoding = _encoding(head)
        self.ends_in_newline = True
        # CR CR LF and LF CR end one line each, where Python would count two.
        text = head.decode(self._encoding, errors="replace")
        self._has_padded_ends = bool(
            _PADDED_LINE_END.search(text) and not _LONE_RETURN.search(text)
        )

    def _open(self) -> BinaryIO:
        try:
            if isinstance(self._content, Path) and not self._content.is_file():
                self._content = self._content.read_bytes()  # a FIFO can be read only once
            if isinstance(self._content, bytes):
                return io.BytesIO(self._content)
            return self._content.open("rb")
        except OSError as error:
            raise unreadable_file_error(self.name, error) from error

    def _reader(self) -> io.TextIOWrapper:
        newline = "\n" if self._has_padded_ends else None
        return io.TextIOWrapper(self._open(), self._encoding, errors="replace", newline=newline)

    def _without_returns(self, text: str) -> str:
        if not self._has_padded_ends:
            return text
        return re.sub(r"(?m)^\r+|\r+$", "", text).replace("\r", " ")

    def pieces(self) -> Iterator[tuple[int, str]]:
        """Yield about a megabyte of whole lines at a time, after the number of the first line."""
        number = 1
        with self._reader() as reader:
            while text := reader.read(PIECE_CHARACTERS):
                rest = reader.readline(MAX_LINE_CHARACTERS)
                text += rest
                if len(rest) == MAX_LINE_CHARACTERS:
                    raise _too_long(self.name, number + text.count("\n"))
                text = self._without_returns(text)
                self.ends_in_newline = text.endswith("\n")
                yield number, text.removesuffix("\n")
                number += text.count("\n")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield each line's number, from 1, and its text without the line ending."""
        with self._reader() as reader:
            line = "\n"  # so that an empty file counts as ended
            bounded = iter(lambda: reader.readline(MAX_LINE_CHARACTERS + 1), "")
            for number, line in enumerate(bounded, 1):
                if len(line) > MAX_LINE_CHARACTERS and not line.endswith("\n"):
                    raise _too_long(self.name, number)
                yield number, trimmed(self._without_returns(line))
            self.ends_in_newline = line.endswith(("\n", "\r"))
