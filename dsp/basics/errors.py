"""Errors that a user can act on: a cause, a remedy and an exit status."""

import errno
import sys

DISK_ERRNOS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO}


class FftopError(Exception):
    exit_status = 2

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}. {remedy}" if remedy else cause)
        self.cause = cause
        self.remedy = remedy


class InputError(FftopError, ValueError):
    """A flag, a file or an argument is wrong."""


class UndecodedError(InputError):
    """One decoder cannot read a file; another may."""


class NotTextError(InputError):
    """A file that should be text is binary."""


class NotWavError(InputError):
    """A stream is empty, or is not a WAV that can be read as it comes."""


class DeviceError(FftopError):
    """The sound system failed."""

    exit_status = 3


class DiskError(FftopError):
    """A write failed."""

    exit_status = 3


class FileHeldError(DiskError):
    """A file cannot be replaced while another program has it open, as on Windows."""


def reason(error: BaseException) -> str:
    """The system's words for a failure, without errno and path."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def is_closed_pipe(error: BaseException) -> bool:
    """Whoever was reading has had enough. Windows calls that an invalid argument."""
    if isinstance(error, BrokenPipeError):
        return True
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return is_invalid and sys.platform == "win32"


def explain_os_error(error: OSError) -> DiskError:
    """A cause and a remedy for a system error that nothing nearer to it has explained."""
    name = f" {error.filename}" if error.filename else ""
    cannot_access = f"cannot read or write{name}: {reason(error)}"
    call_failed = f"a system call failed: {reason(error)}"
    if error.errno in DISK_ERRNOS:
        return DiskError(cannot_access, "Check the disk and its free space.")
    if error.errno in (errno.EMFILE, errno.ENFILE):
        return DiskError(call_failed, "Raise the limit on open files (`ulimit -n`).")
    if error.errno == errno.ENOMEM:
        return DiskError(call_failed, "Close other programs, or use a smaller --size.")
    if error.filename:
        return DiskError(cannot_access, "Check the path and its permissions.")
    return DiskError(call_failed, "Run it again with --debug to see which.")


def unreadable(path: object, error: OSError) -> InputError:
    return InputError(f"cannot read {path}: {reason(error)}", "Check the path and its permissions.")
