"""Pictures in kitty's graphics protocol: sent once under a number, and then placed by it."""

import base64
import functools
import struct
import zlib

import numpy as np
from isal import isal_zlib  # ten times as fast as zlib on these, which was a third of a frame

from tui.drawing.inks import Palette
from tui.drawing.pixels.colours import CLEAR, Picture, colours

CHUNK = 4096  # the protocol's limit
DELETE_ALL = "\x1b_Ga=d,d=A,q=2\x1b\\"
# The cursor stays, and no reply comes in with the keys. Pictures lie over the text, with holes for
# it: with one under the text, kitty 0.26 on software OpenGL smears the whole window red.
_PLACED = "C=1,q=2"


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


@functools.cache
def _palette_chunk(palette: Palette) -> bytes:
    opacities = b"\xff" * CLEAR + b"\0"
    return _chunk(b"PLTE", colours(palette).tobytes()) + _chunk(b"tRNS", opacities)


def png(picture: Picture, palette: Palette) -> bytes:
    height, width = picture.shape
    rows = np.empty((height, width + 1), np.uint8)
    rows[:, 0], rows[0, 1:] = 2, picture[0]  # PNG's filter 2: each row less the one above it
    np.subtract(picture[1:], picture[:-1], out=rows[1:, 1:])
    return b"".join(
        [
            b"\x89PNG\r\n\x1a\n",
            _chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0)),
            _palette_chunk(palette),
            _chunk(b"IDAT", isal_zlib.compress(rows.data, 1)),
            _chunk(b"IEND", b""),
        ]
    )


def _sent(keys: str, picture: Picture, palette: Palette) -> str:
    text = base64.b64encode(png(picture, palette)).decode("ascii")
    out = []
    for at in range(0, len(text), CHUNK):
        has_more = at + CHUNK < len(text)
        out.append(f"\x1b_G{'q=2' if at else keys},m={has_more:d};{text[at : at + CHUNK]}\x1b\\")
    return "".join(out)


def shown(picture: Picture, palette: Palette, columns: int, rows: int, number: int = 0) -> str:
    """At the cursor, over so many cells. Without a number it can never be replaced."""
    name = f"i={number}," if number else ""
    return _sent(f"a=T,f=100,{name}c={columns},r={rows},{_PLACED}", picture, palette)


def stored(picture: Picture, palette: Palette, number: int) -> str:
    return _sent(f"a=t,f=100,i={number},q=2", picture, palette)


def placed(number: int, first_row: int, rows: int, down: int) -> str:
    """Some rows of a stored picture, so many pixels below the top of the cursor's cell."""
    return f"\x1b_Ga=p,i={number},p=1,y={first_row},h={rows},Y={down},{_PLACED}\x1b\\"


def deleted(number: int) -> str:
    return f"\x1b_Ga=d,d=I,i={number},q=2\x1b\\"
