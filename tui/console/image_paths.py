"""Where `--image` puts each source's picture."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from dsp.basics.errors import InputError
from dsp.storage.atomic_writes import refuse_same_file
from tui.console.options import FILE

MOST_STEM_BYTES = 200  # file systems take 255, and a number and the suffix follow

image_option = click.option(
    "--image",
    metavar="PATH",
    type=FILE,
    help="Save the plot as .png, .svg or .pdf; a folder gets one PNG a source.",
)


def is_folder(image: str) -> bool:
    return os.path.isdir(image) or image.endswith(("/", os.sep))


def image_paths(image: str, names: Sequence[str], inputs: Sequence[str | None]) -> list[Path]:
    """One for each of `names` in a folder, else the one file. Refuses all that would fail later."""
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
    """take.png; take.wav.png beside take.mp3.png; take-2.png for a namesake in another folder."""
    paths = [Path("stdin" if name == "-" else name) for name in names]
    # Without case, as macOS and Windows tell no names apart by it.
    stems = Counter(stem for stem, _ in {(p.stem.casefold(), p.suffix.casefold()) for p in paths})
    taken: dict[str, str] = {}
    for path in paths:
        stem = (path.name if stems[path.stem.casefold()] > 1 else path.stem) or "source"
        while len(os.fsencode(stem)) > MOST_STEM_BYTES:
            stem = stem[:-1]
        name, number = f"{stem}.png", 1
        while name.casefold() in taken:
            name = f"{stem}-{(number := number + 1)}.png"
        taken[name.casefold()] = name
    return list(taken.values())
