"""Saving of plots as image files with matplotlib, which is imported only when needed."""

import contextlib
import logging
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from dsp.basics.errors import DiskError, InputError
from dsp.basics.threads import BackgroundThread
from dsp.storage.atomic_writes import atomic_replace
from tui.drawing.description import Plot

SUFFIXES = (".png", ".svg", ".pdf")
# matplotlib's import fails on a backend that it does not know, or an undecodable matplotlibrc.
_IMPORT_ENVIRONMENT = {"MPLBACKEND": "agg", "MATPLOTLIBRC": os.devnull}
_one_at_a_time = threading.Lock()  # matplotlib's settings and fonts belong to the process


def check_path(path: str | Path) -> None:
    """Raise an error now if the image could not be written after a long analysis."""
    _check_suffix(Path(path).suffix, str(path))
    folder = Path(path).parent
    if not os.path.isdir(folder):
        raise DiskError(f"cannot write {path}: there is no folder {folder}", "Make it first.")
    if not os.access(folder, os.W_OK):
        raise DiskError(f"cannot write {path}: permission denied", "Choose another folder.")


def save_figure(
    path: str | Path, plots: Sequence[Plot], caption: Sequence[str], theme: str = "dark"
) -> None:
    """Write an image file, whole or not at all. The path's suffix gives the format."""
    check_path(path)
    content = figure_bytes(Path(path).suffix, plots, caption, theme)
    with atomic_replace(Path(path)) as scratch:
        scratch.write_bytes(content)


def figure_bytes(
    suffix: str, plots: Sequence[Plot], caption: Sequence[str], theme: str = "dark"
) -> bytes:
    """Return an image of `plots` stacked above the lines of `caption`. This is thread-safe."""
    _check_suffix(suffix, suffix)
    with _one_at_a_time:
        return _renderer()(suffix.lower()[1:], plots, caption, theme)


def load_in_background() -> None:
    """Start importing matplotlib, which takes as long as analysing minutes of sound."""

    def load() -> None:
        # If it fails, it does so again for the first image, which says why.
        with _one_at_a_time, contextlib.suppress(Exception):
            _renderer()

    BackgroundThread("matplotlib", load).start()


def _renderer() -> Callable[[str, Sequence[Plot], Sequence[str], str], bytes]:
    """Import matplotlib quietly, and return the function that renders a page."""
    # Nothing may be printed over the monitor, nor among a command's warnings.
    logging.getLogger("matplotlib").setLevel(logging.CRITICAL)
    logging.getLogger("fontTools").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
    with _environment(_IMPORT_ENVIRONMENT):
        from tui.drawing.figure_page import render
    return render


def _check_suffix(suffix: str, name: str) -> None:
    if suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{name} is no image that fftop writes", "End its name in .png, .svg or .pdf."
        )


@contextlib.contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    """Set environment variables for the length of a `with` block."""
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
