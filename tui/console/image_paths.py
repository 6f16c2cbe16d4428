"""The `--image` flag, and the path of each source's image."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from dsp.basics.errors import InputError
from dsp.storage.atomic_writes import refuse_same_file
from tui.console.options import FILE

MAX_STEM_BYTES = 200  # file systems take 255, and a number and the suffix follow

image_option = click.option(
    "--image",
    metavar="PATH",
    type=FILE,
    help="Save the plot as .png, .svg or .pdf; a folder gets a PNG for each source.",
)


def is_folder(image: str) -> bool:
    return os.path.isdir(image) or image.endswith(("/", os.sep))


def image_paths(image: str, names: Sequence[str], inputs: Sequence[str | None]) -> list[Path]:
    """Return a path for each of `names` if `image` is a folder, else that one file.

    Raises now for a path that could not be written later, or that is one of `inputs`.
    """
    from tui.drawing.figures import check_path

    if not image:
        raise InputError("--image has no path", "Give a folder, or a .png, .svg or .pdf.")
    paths = (
        [Path(image, name) for name in _file_names(names)] if is_folder(image) else [Path(image)]
    )
    for path in paths:
        check_path(path)
        if path.exists():
            for source in inputs:
                refuse_same_file(str(path), source)
    return paths


def _file_names(names: Sequence[str]) -> list[str]:
    """Return a distinct PNG name for each source.

    take.wav gives take.png; beside take.mp3 it gives take.wav.png; a second take.wav, from another
    folder, gives take-2.png.
    """
    paths = [Path("stdin" if name == "-" else name) for name in names]
    # Names are compared without case, as macOS and Windows do.
    suffixes_per_stem = Counter(
        stem for stem, _ in {(p.stem.casefold(), p.suffix.casefold()) for p in paths}
    )
    taken: dict[str, str] = {}
    for path in paths:
        stem = (path.name if suffixes_per_stem[path.stem.casefold()] > 1 else path.stem) or "source"
        while len(os.fsencode(stem)) > MAX_STEM_BYTES:
            stem = stem[:-1]
        name, number = f"{stem}.png", 1
        while name.casefold() in taken:
            number += 1
            name = f"{stem}-{number}.png"
        taken[name.casefold()] = name
    return list(taken.values())
