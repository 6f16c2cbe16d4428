"""A pseudo-terminal that offers kitty or sixel graphics, and keeps the images that it is sent.

kitty's PNGs are decoded by Pillow, and sixel by libsixel. Sixel stays until its cells are written.
"""

import base64
import io
import os
import re
import subprocess

import numpy as np
from PIL import Image

from tests.support.terminal import Terminal, split_unfinished
from tests.support.tools import need

CELL_WIDTH, CELL_HEIGHT = 9, 18
MAX_CELLS = 200
QUERIES_WITHIN_BYTES = 2**19
_GRAPHICS_OR_QUERY = re.compile(rb"(\x1b[_P][^\x1b]*\x1b\\|\x1b\[(?:c|16t|\?1;1;0S))")


def decoded_sixel(data):
    """Return a sixel image as RGBA pixels, transparent where nothing was drawn."""
    need("sixel2png")
    unused = b"#255;2;100;0;100"
    head = re.match(rb'\x1bP[\d;]*q"1;1;(\d+);(\d+)', data)
    width, height = int(head[1]), int(head[2])
    bands = b"-".join([b"#255!%d~" % width] * -(-height // 6))
    # Sixel cannot go back up, so the backdrop goes in band by band.
    body = data[head.end() : -2].split(b"-")
    mixed = b"-".join(a + b"$" + b for a, b in zip(bands.split(b"-"), body, strict=True))
    done = subprocess.run(
        ["sixel2png"], input=head[0] + unused + mixed + b"\x1b\\", capture_output=True, check=True
    )
    pixels = np.array(Image.open(io.BytesIO(done.stdout)).convert("RGBA"))[:height, :width]
    pixels[(pixels[..., :3] == (255, 0, 255)).all(axis=2)] = 0
    return pixels


class PixelTerminal(Terminal):
    def __init__(self, command, protocol, size=(100, 30), *, answers=True, colours=256, **options):
        self.protocol, self.answers, self._colours = protocol, answers, colours
        self.replies, self._rest = b"", b""
        self.images, self.placements = {}, {}  # kitty's, by number
        self.sixels = {}  # by column, row, columns and rows, oldest first
        self._kept = {}  # for each, the cells of the screen where no text has come since
        self._transfer, self._skips_output = None, False
        super().__init__(command, size, **options)
        draw = self.screen.draw

        def draw_over_sixel(text):
            x, y = self.screen.cursor.x, self.screen.cursor.y
            for is_kept in self._kept.values():
                is_kept[y, x : x + len(text)] = False
            draw(text)

        if self._stream:
            self.screen.draw = draw_over_sixel
            self._stream.detach(self.screen)
            self._stream.attach(self.screen)

    def window_pixels(self, columns, rows):
        return (columns * CELL_WIDTH, rows * CELL_HEIGHT) if self.protocol == "kitty" else (0, 0)

    def take(self, data):
        if not self._stream and len(self.received) > QUERIES_WITHIN_BYTES:
            self._skips_output = True  # a benchmark, which has had its answers
        if self._skips_output:
            return
        data, self._rest = split_unfinished(self._rest + data)
        for number, part in enumerate(_GRAPHICS_OR_QUERY.split(data)):
            if number % 2 == 0:
                super().take(part)
            elif reply := self._reply_to(part):
                self.replies += reply
                if self.answers:
                    os.write(self.master, reply)
            elif part.startswith(b"\x1bP"):
                self._take_sixel(part)
            elif part.startswith(b"\x1b_G") and self.protocol == "kitty":
                self._take_kitty(part)

    def _reply_to(self, question):
        if b"a=q" in question and self.protocol == "kitty":
            return b"\x1b_Gi=31;OK\x1b\\"
        return {
            b"\x1b[c": b"\x1b[?63;4;22c" if self.protocol == "sixel" else b"\x1b[?62;c",
            b"\x1b[16t": b"\x1b[6;%d;%dt" % (CELL_HEIGHT, CELL_WIDTH),
            b"\x1b[?1;1;0S": b"\x1b[?1;0;%dS" % self._colours,
        }.get(question)

    def _take_sixel(self, data):
        width, height = map(int, re.search(rb'"1;1;(\d+);(\d+)', data).groups())
        x, y = self.screen.cursor.x, self.screen.cursor.y
        area = x, y, -(-width // CELL_WIDTH), -(-height // CELL_HEIGHT)
        self.sixels.pop(area, None)
        self.sixels[area] = data
        self._kept[area] = np.zeros((MAX_CELLS, MAX_CELLS), bool)
        self._kept[area][y : y + area[3], x : x + area[2]] = True

    def _take_kitty(self, data):
        head, _, payload = data[3:-2].decode().partition(";")
        keys = dict(pair.split("=") for pair in head.split(","))
        assert keys["q"] == "2" and len(payload) <= 4096
        is_last = keys.get("m", "0") == "0"
        if self._transfer:
            keys, payload = self._transfer[0], self._transfer[1] + payload
        self._transfer = None if is_last else (keys, payload)
        if not is_last:
            return
        number = keys.get("i") or object()
        if keys["a"] in "tT":
            self.images[number] = base64.b64decode(payload, validate=True)
        if keys["a"] in "Tp":
            assert number in self.images
            assert not {"X", "Y"} & keys.keys(), "xterm.js has one image in a cell"
            if "i" in keys:  # iTerm2 knows a placement by its own id alone
                for other, (_, _, its_keys) in list(self.placements.items()):
                    if its_keys.get("p") == keys["p"]:
                        del self.placements[other]
            self.placements[number] = self.screen.cursor.x, self.screen.cursor.y, keys
        if keys["a"] == "d":
            for gone in list(self.placements) if keys["d"] == "A" else [number]:
                self.images.pop(gone, None)
                self.placements.pop(gone, None)

    @property
    def has_pictures(self):
        lines, columns = self.screen.lines, self.screen.columns
        return bool(self.placements) or any(k[:lines, :columns].any() for k in self._kept.values())

    def pictures(self):
        """Return all visible images as one RGBA array the size of the window."""
        size = self.screen.columns * CELL_WIDTH, self.screen.lines * CELL_HEIGHT
        window = Image.new("RGBA", size)
        for number, (x, y, keys) in self.placements.items():
            image = Image.open(io.BytesIO(self.images[number])).convert("RGBA")
            top = int(keys.get("y", 0))
            image = image.crop((0, top, image.width, top + int(keys.get("h", image.height))))
            window.alpha_composite(image, (x * CELL_WIDTH, y * CELL_HEIGHT))
        for area, data in self.sixels.items():
            x, y, columns, rows = area
            if (is_kept := self._kept[area][y : y + rows, x : x + columns]).any():
                pixels = decoded_sixel(data)
                pixels[~is_kept.repeat(CELL_HEIGHT, 0).repeat(CELL_WIDTH, 1)] = 0
                window.alpha_composite(Image.fromarray(pixels), (x * CELL_WIDTH, y * CELL_HEIGHT))
        return np.array(window)
