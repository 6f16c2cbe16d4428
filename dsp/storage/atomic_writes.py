"""Atomic writes, which leave a file whole or absent even if the process dies or the disk fills."""

import contextlib
import itertools
import os
import shutil
import stat
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from dsp.basics.errors import DiskError, FileHeldError, InputError, reason
from dsp.basics.units import si

Writer = Callable[[Path], object]

_unfinished: set[Path] = set()  # the temporary files that are being written
SPARE_BYTES, SPARE_SHARE = 200e6, 0.1  # left free on a disk: whichever is less
HELD_FILE_TIMEOUT_S = 2.0  # a viewer, a virus scanner or a collector has read a file by then
RETRY_EVERY_S = 0.02
_ACCESS_LIST = "system.posix_acl_access"


@contextlib.contextmanager
def as_disk_error(path: Path) -> Iterator[None]:
    """Turn an OSError within the block into a DiskError that names `path`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DiskError(
            f"cannot write {path if path.name else path.absolute()}: {reason(error)}",
            "Check the folder and its free space.",
        ) from error


@contextlib.contextmanager
def _temporary_file(folder: Path) -> Iterator[Path]:
    """Yield a new hidden path in `folder`, and remove whatever is there afterwards."""
    path = folder / f".fftop-{uuid.uuid4().hex[:12]}.part"
    _unfinished.add(path)
    try:
        yield path
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
        _unfinished.discard(path)


def remove_unfinished() -> None:
    """Remove the temporary files, just before the process ends in the middle of a write."""
    for path in _unfinished.copy():
        with contextlib.suppress(OSError):
            path.unlink()


def _sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _rename_with_retries(
    temporary: Path, target: Path, timeout_s: float = HELD_FILE_TIMEOUT_S
) -> None:
    """Rename `temporary` to `target`, retrying on Windows, which refuses while either is open."""
    deadline = time.monotonic() + timeout_s
    while True:
        try:
            temporary.replace(target)
            return
        except PermissionError as error:
            is_read_only = target.exists() and not os.access(target, os.W_OK)
            if sys.platform != "win32" or is_read_only:
                raise
            if time.monotonic() >= deadline:
                raise FileHeldError(
                    f"cannot replace {target}: another program seems to have it open",
                    "Close it there, or give another name.",
                ) from error
        time.sleep(RETRY_EVERY_S)


def _copy_permissions(old: Path, new: Path) -> None:
    """Give `new` the mode and access list of `old`, and its owner and group where allowed."""
    if sys.platform == "win32":  # where a file takes them from its folder
        return
    try:
        before = old.stat()
    except FileNotFoundError:
        return
    for owner, group in ((-1, before.st_gid), (before.st_uid, -1)):
        with contextlib.suppress(OSError):
            os.chown(new, owner, group)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))
    mode = before.st_mode & 0o777
    if new.stat().st_gid != before.st_gid:  # another group gets only what everyone had
        others_as_group = (mode & stat.S_IRWXO) << 3
        mode = mode & ~stat.S_IRWXG | others_as_group
    with contextlib.suppress(OSError):  # FAT has no modes
        new.chmod(mode)


@contextlib.contextmanager
def atomic_replace(
    path: Path, *, is_synced: bool = True, timeout_s: float = HELD_FILE_TIMEOUT_S
) -> Iterator[Path]:
    """Yields a path to write; `path` changes only once that is complete.

    If another program holds `path` for longer than `timeout_s`, it raises FileHeldError.
    """
    with as_disk_error(path):
        if path.exists() and not path.is_file():  # a FIFO or a device is written, not replaced
            yield path
            return
        target = path.resolve()
        with _temporary_file(target.parent) as temporary:
            # Private from the start, if it is to replace what may be private.
            temporary.touch(0o600 if target.exists() else 0o666)
            yield temporary
            if is_synced:
                _sync(temporary)
            _copy_permissions(target, temporary)
            _rename_with_retries(temporary, target, timeout_s)


def refuse_if_disk_nearly_full(folder: Path, needed_bytes: float) -> None:
    """Raise DiskError if a write would use up the disk's last free space.

    This guards files that are written unattended, as the log and the system need the rest.
    """
    with as_disk_error(folder):
        folder.mkdir(parents=True, exist_ok=True)
        disk = shutil.disk_usage(folder)
    spare_bytes = min(SPARE_BYTES, SPARE_SHARE * disk.total)
    if disk.total and disk.free - needed_bytes < spare_bytes:  # some network shares state no size
        raise DiskError(
            f"the disk of {folder} is nearly full; its last {spare_bytes / 1e6:.3g} MB stay free",
            "Make room, or choose another --out-dir.",
        )


def refuse_too_large(path: Path, min_bytes: float) -> None:
    """Raise DiskError, before a long write, if the disk has less than `min_bytes` free.

    A file that is being replaced keeps its space until the end, so it does not count as free.
    """
    with as_disk_error(path):
        if path.exists() and not path.is_file():
            return
        disk = shutil.disk_usage(path.resolve().parent)
    if disk.total and min_bytes > disk.free:
        raise DiskError(
            f"cannot write {path}: it needs at least {si(min_bytes, 'B')},"
            f" and its disk has {si(disk.free, 'B')} of free space",
            "Make it shorter, or write it to another disk.",
        )


def refuse_same_file(output: str, source: str | None) -> None:
    """Raise InputError if `output` is the file `source`, or is stdin's where that is "-"."""
    with contextlib.suppress(OSError):
        if source is not None and os.path.samestat(
            os.stat(output), os.stat(0 if source == "-" else source)
        ):
            raise InputError(f"{output} is the input", "Give the output another name.")


def _link_without_replacing(temporary: Path, path: Path) -> None:
    """Give the temporary file the name `path`, atomically.

    Raises FileExistsError if the name is taken, even by another process this instant.
    """
    try:
        os.link(temporary, path)
    except FileExistsError:
        raise
    except OSError:  # FAT and some network shares have no hard links
        path.touch(exist_ok=False)
        _rename_with_retries(temporary, path)


def write_new(folder: Path, writers: Mapping[str, Writer]) -> list[Path]:
    """Write a set of files under a name that is not yet taken, and return their paths.

    `writers` maps each suffix to the function that writes that file. The files are named
    fftop-DATE-TIME[-n] plus the suffix, and appear in the order given.
    """
    with as_disk_error(folder), contextlib.ExitStack() as stack:
        stem = time.strftime("fftop-%Y%m%d-%H%M%S")
        folder.mkdir(parents=True, exist_ok=True)
        temporaries = [stack.enter_context(_temporary_file(folder)) for _ in writers]
        for temporary, write in zip(temporaries, writers.values(), strict=True):
            write(temporary)
            _sync(temporary)
        for number in itertools.count():
            name = f"{stem}-{number}" if number else stem
            paths = [folder / f"{name}{suffix}" for suffix in writers]
            if any(map(os.path.lexists, paths)):
                continue
            try:
                _link_without_replacing(
                    temporaries[0], paths[0]
                )  # whoever has the first name has them all
            except FileExistsError:
                continue
            for temporary, path in zip(temporaries[1:], paths[1:], strict=True):
                _link_without_replacing(temporary, path)
            break
        return paths


class Appender:
    """A file that is added to without buffering. An addition that fails is taken back whole."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with as_disk_error(path):
            self._file = path.open("ab", buffering=0)
            self.size = os.fstat(self._file.fileno()).st_size

    def outside_change(self) -> str | None:
        """Return what another program has done to the file, such as "truncated", or None."""
        with as_disk_error(self.path):
            opened = os.fstat(self._file.fileno())
            if not stat.S_ISREG(opened.st_mode):
                return None
            try:
                named = self.path.stat()
            except FileNotFoundError:
                return "moved" if opened.st_nlink else "removed"
        if not os.path.samestat(opened, named):
            return "replaced"
        if opened.st_size < self.size:
            return "truncated"
        return "changed" if opened.st_size > self.size else None

    def append(self, data: bytes) -> None:
        with as_disk_error(self.path):
            before, view = os.fstat(self._file.fileno()), memoryview(data)
            try:
                while view:
                    view = view[self._file.write(view) :]
            except OSError:
                if stat.S_ISREG(before.st_mode):
                    self._file.truncate(before.st_size)
                raise
            self.size += len(data)

    def close(self) -> None:
        self._file.close()
