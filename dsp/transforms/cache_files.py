"""The files of the compiled-code cache: reading, writing, and removing those long unused.

A file holds a CRC-32 and then the code. The cache may be shared with other programs and other
installed versions. So a file is removed only if its folder, its name and its checksum are all of
our form, and only by its age.
"""

import contextlib
import os
import re
import time
import zlib
from pathlib import Path

MAX_UNUSED_S = 30 * 86400  # at worst, a version that is run less often compiles again
FOLDER_NAME = re.compile(r"[0-9a-f]{16}")
FILE_NAME = re.compile(r"\w+-[0-9a-f]{16}(\.\d+)?")
LOCK_NAME = "precompile.lock"  # an empty file, locked while kernels are compiled ahead of use


def _read_checked(path: Path) -> bytes | None:
    stored = path.read_bytes()
    checksum, code = stored[:4], stored[4:]
    return code if code and checksum == zlib.crc32(code).to_bytes(4) else None


def load_code(path: Path) -> bytes | None:
    """Return the code in a file and mark the file as used; None if it is missing or damaged."""
    code = None
    with contextlib.suppress(OSError):
        code = _read_checked(path)
        os.utime(path)
    return code


def save_code(path: Path, code: bytes) -> None:
    """Write the file atomically. A failure is ignored: the code is compiled again next time."""
    partial = path.with_suffix(f".{os.getpid()}")
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(zlib.crc32(code).to_bytes(4) + code)
        partial.replace(path)


def _is_unused(path: Path) -> bool:
    times = path.lstat()
    # Versions that do not mark their files leave only the time of access.
    return time.time() - max(times.st_mtime, times.st_atime) > MAX_UNUSED_S


def _remove_if_ours(path: Path) -> None:
    if path.is_symlink() or not path.is_file():
        return
    if path.name == LOCK_NAME or (FILE_NAME.fullmatch(path.name) and _read_checked(path)):
        path.unlink()


def _remove_version(folder: Path) -> None:
    """Remove another version's folder, unless any file in it was used recently."""
    files = list(folder.iterdir())
    if files and all(map(_is_unused, files)):
        for path in files:
            _remove_if_ours(path)
        folder.rmdir()  # refused unless it is now empty


def remove_unused(current_folder: Path, function_name: str) -> None:
    """Remove other versions' folders, and this function's earlier code, if long unused."""
    with contextlib.suppress(OSError):
        for path in list(current_folder.glob(f"{function_name}-*")):
            if _is_unused(path):
                _remove_if_ours(path)
    with contextlib.suppress(OSError):
        for folder in list(current_folder.parent.iterdir()):
            is_version = FOLDER_NAME.fullmatch(folder.name) and not folder.is_symlink()
            if is_version and folder != current_folder:
                with contextlib.suppress(OSError):
                    _remove_version(folder)
