"""Read the pixels and text of saved images, without using fftop's layout code."""

import io
from xml.etree import ElementTree

import numpy as np
from matplotlib.image import imread

DARK_BORDER = (0x43, 0x4B, 0x60)


def pixels_of(content):
    return np.rint(255 * imread(io.BytesIO(content))[..., :3]).astype(int)


def area_of(pixels):
    """Return the pixels inside the frame of a dark image's only plot, without its colour bar."""
    is_border = (pixels == DARK_BORDER).all(axis=2)
    top, bottom = np.flatnonzero(is_border.sum(axis=1) > 600)[[0, -1]]
    left, right = np.flatnonzero(is_border.sum(axis=0) > 600)[:2]
    return pixels[top + 1 : bottom, left + 1 : right]


def texts_of(svg):
    return [node.text for node in ElementTree.fromstring(svg).findall(".//{*}text")]
