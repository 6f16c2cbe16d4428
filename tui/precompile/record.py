"""The records of finished precompiling: files in the cache that list the kernels' files."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from dsp.transforms.cache_files import load_code, save_code
from dsp.transforms.compiled import cache_folder, processor

PACKAGE_ROOT = Path(__file__).parents[2]
PARTS = ("panes", "others")  # of the workload, which the monitor itself does not import


def record_paths() -> dict[str, Path]:
    """Return the path of each part's record, for this processor and this installation.

    A change in any source file gives another path, since a new caller may need a new signature.
    Sizes and times tell that much, and are quicker to get than the contents.
    """
    digest = hashlib.sha256(processor().encode())
    for package in ("dsp", "tui"):
        for source in sorted((PACKAGE_ROOT / package).rglob("*.py")):
            status = source.stat()
            digest.update(f"{status.st_size} {status.st_mtime_ns} ".encode())
    version = digest.hexdigest()[:16]
    return {part: cache_folder() / f"precompiled_{part}-{version}" for part in PARTS}


def save_record(path: Path, kernel_files: Iterable[Path]) -> None:
    save_code(path, "\n".join(sorted(file.name for file in kernel_files)).encode())


def is_complete(path: Path) -> bool:
    """Return whether the record at `path` exists, and every file that it lists does too."""
    listed = load_code(path)
    if listed is None:
        return False
    return set(listed.decode().splitlines()) <= set(os.listdir(path.parent))
