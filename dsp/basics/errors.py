"""Errors that a user can act on: a cause, a remedy and an exit status."""

import errno
import sys

from dsp.basics.wording import in_python

DISK_ERRNOS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO}


def _joined(cause: str, remedy: str) -> str:
    return f"{cause}. {remedy}" if remedy else str(cause)


class FftopError(Exception):
    """An error that is shown to the user as a cause and a remedy, without a traceback.

    Commands print `text`, which names flags. `str(error)` is for Python, and names arguments.
    """

    exit_status = 2

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(_joined(in_python(cause), in_python(remedy)))
        self.cause = cause
        self.remedy = remedy

    @property
    def text(self) -> str:
        """The cause and the remedy, as a command prints them."""
        return _joined(self.cause, self.remedy)


class InputError(FftopError, ValueError):
    """A flag, a file or an argument is wrong."""


class ArgumentTypeError(InputError, TypeError):
    """A function's argument is of a type that it cannot use."""


class MissingFileError(InputError, FileNotFoundError):
    """A file that was named does not exist."""


class UndecodedError(InputError):
    """One decoder cannot read a file; another may."""


class NotTextError(InputError):
    """A file that should be text is binary."""


class NotWavError(InputError):
    """A stream is empty, or is not a WAV that can be read without seeking."""


class StreamError(InputError):
    """A network address cannot be opened, or gives no sound."""


class DeviceError(FftopError):
    """The sound system failed."""

    exit_status = 3


class DiskError(FftopError):
    """A write failed."""

    exit_status = 3


class FileHeldError(DiskError):
    """A file cannot be replaced while another program has it open, as on Windows."""


def reason(error: BaseException) -> str:
    """Return the system's description of a failure, without errno and path."""
    if isinstance(error, FftopError):
        return error.text
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def is_closed_pipe(error: BaseException) -> bool:
    """Return whether `error` means that a pipe's reader has gone. Windows reports EINVAL."""
    if isinstance(error, BrokenPipeError):
        return True
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return is_invalid and sys.platform == "win32"


def explain_os_error(error: OSError) -> DiskError:
    """Give a cause and a remedy to a system error that no more specific handler has caught."""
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


def unreadable_file_error(path: object, error: OSError) -> InputError:
    """Return the error to raise for a file that cannot be opened or read."""
    kind = MissingFileError if isinstance(error, FileNotFoundError) else InputError
    return kind(f"cannot read {path}: {reason(error)}", "Check the path and its permissions.")
