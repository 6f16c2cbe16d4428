"""Pictures in kitty's graphics protocol: sent once under an id, and then placed by it.

Only what the protocol's implementations share is used:

- Ids are used again. Konsole frees an image only when another takes its id.
- Each placement has an id of its own. iTerm2 replaces all that share one, of whatever image.
- A placement covers whole cells, and shares none. xterm.js keeps one image in a cell.
"""

import base64
import functools
import itertools
import struct
import zlib

import numpy as np

from tui.drawing.palette import Palette
from tui.drawing.pixels.colours import CLEAR, Picture, colours

try:
    # Ten times as fast as zlib on these pictures, where zlib takes a third of a frame's time.
    from isal.isal_zlib import compress
except ImportError:  # it has no wheel for Windows on ARM
    from zlib import compress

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
    """Encode a picture as an indexed-colour PNG file."""
    height, width = picture.shape
    rows = np.empty((height, width + 1), np.uint8)
    rows[:, 0], rows[0, 1:] = 2, picture[0]  # PNG's filter 2: each row less the one above it
    np.subtract(picture[1:], picture[:-1], out=rows[1:, 1:])
    return b"".join(
        [
            b"\x89PNG\r\n\x1a\n",
            _chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0)),
            _palette_chunk(palette),
            _chunk(b"IDAT", compress(rows.data, 1)),
            _chunk(b"IEND", b""),
        ]
    )


def _transmit_command(keys: str, picture: Picture, palette: Palette) -> str:
    text = base64.b64encode(png(picture, palette)).decode("ascii")
    out = []
    for at in range(0, len(text), CHUNK):
        has_more = at + CHUNK < len(text)
        out.append(f"\x1b_G{'q=2' if at else keys},m={has_more:d};{text[at : at + CHUNK]}\x1b\\")
    return "".join(out)


def show_command(
    picture: Picture, palette: Palette, columns: int, rows: int, image_id: int = 0
) -> str:
    """Return the command that sends a picture and places it at the cursor.

    A picture without an id cannot be deleted singly.
    """
    name = f"i={image_id},p={image_id}," if image_id else ""
    return _transmit_command(f"a=T,f=100,{name}c={columns},r={rows},{_PLACED}", picture, palette)


def store_command(picture: Picture, palette: Palette, image_id: int) -> str:
    """Return the command that sends a picture without showing it."""
    return _transmit_command(f"a=t,f=100,i={image_id},q=2", picture, palette)


def place_command(image_id: int, top: int, height: int, columns: int) -> str:
    """Return the command that shows `height` pixel rows of a stored picture in one row of cells."""
    keys = f"a=p,i={image_id},p={image_id},y={top},h={height},c={columns},r=1"
    return f"\x1b_G{keys},{_PLACED}\x1b\\"


class ImageIds:
    """The ids in use on the terminal. The lowest free one is given out, so that few ever are."""

    def __init__(self) -> None:
        self._in_use: set[int] = set()

    def take(self) -> int:
        image_id = next(n for n in itertools.count(1) if n not in self._in_use)
        self._in_use.add(image_id)
        return image_id

    def delete(self, image_id: int) -> str:
        """Free an id. The command returned must be sent before any picture that is made later."""
        self._in_use.discard(image_id)
        return f"\x1b_Ga=d,d=I,i={image_id},q=2\x1b\\"
