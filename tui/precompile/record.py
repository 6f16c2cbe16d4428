"""The record that precompiling is complete: a file in the cache that lists the kernels' files."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from dsp.transforms.cache_files import load_code, save_code
from dsp.transforms.compiled import cache_folder, processor

PACKAGE_ROOT = Path(__file__).parents[2]
RECORD_NAME = "precompiled"


def record_path() -> Path:
    """Return the record's path for this processor and this installation.

    A change in any source file gives another path, since a new caller may need a new signature.
    Sizes and times tell that much, and are quicker to get than the contents.
    """
    digest = hashlib.sha256(processor().encode())
    for package in ("dsp", "tui"):
        for source in sorted((PACKAGE_ROOT / package).rglob("*.py")):
            status = source.stat()
            digest.update(f"{status.st_size} {status.st_mtime_ns} ".encode())
    return cache_folder() / f"{RECORD_NAME}-{digest.hexdigest()[:16]}"


def save_record(path: Path, kernel_files: Iterable[Path]) -> None:
    save_code(path, "\n".join(sorted(file.name for file in kernel_files)).encode())


def is_complete(path: Path) -> bool:
    """Return whether the record at `path` exists, and every file that it lists does too."""
    listed = load_code(path)
    if listed is None:
        return False
    return set(listed.decode().splitlines()) <= set(os.listdir(path.parent))
