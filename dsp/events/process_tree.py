"""A shell command that can be ended together with every process that it started."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Mapping

# Windows cannot read a pipe without waiting before Python 3.12, and an unread pipe fills.
_STDERR = subprocess.PIPE if hasattr(os, "set_blocking") else subprocess.DEVNULL
_CREATE_SUSPENDED = 0x4


class ProcessTree:
    """A running command with no terminal: a process group, or on Windows a job object.

    Its stdin is a pipe, and so is its stderr where that can be read without waiting.
    """

    def __init__(self, command: str, environment: Mapping[str, str]) -> None:
        flags = 0
        if sys.platform == "win32":
            # Suspended, so that it starts nothing before it is in the job.
            flags = subprocess.CREATE_NO_WINDOW | _CREATE_SUSPENDED
        self.process = subprocess.Popen(
            command,
            shell=True,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=_STDERR,
            env=environment,
            start_new_session=True,
            creationflags=flags,
        )
        self._job: ctypes.c_void_p | None = None
        if sys.platform == "win32":
            handle = ctypes.c_void_p(self.process._handle)  # type: ignore[attr-defined]
            kernel = ctypes.WinDLL("kernel32")
            kernel.CreateJobObjectW.restype = ctypes.c_void_p
            self._job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
            kernel.AssignProcessToJobObject(self._job, handle)
            ctypes.WinDLL("ntdll").NtResumeProcess(handle)

    def kill(self) -> None:
        """Kill the command and every process that it started, unless the command has finished."""
        if self.process.returncode is not None:
            return
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                ctypes.WinDLL("kernel32").TerminateJobObject(self._job, 1)
                self.process.kill()  # in case the system refused the job
            else:
                os.killpg(self.process.pid, signal.SIGKILL)

    def release(self) -> None:
        """Free the job object. What the command left running goes on."""
        job, self._job = self._job, None
        if sys.platform == "win32" and job:
            ctypes.WinDLL("kernel32").CloseHandle(job)
