"""Loading PortAudio, and calling it on a thread with a timeout, since any call can hang."""

import ctypes
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from dsp.basics.errors import DeviceError, reason
from dsp.basics.threads import JobQueue

Result = TypeVar("Result")

TIMEOUT_S = 5.0
INSTALL_HINT = (
    "Install it: sudo apt install libportaudio2 (Debian, Ubuntu) "
    "or sudo dnf install portaudio (Fedora)."
)
NO_SERVER_HINT = (
    "This PortAudio needs a sound server: run `systemctl --user start pipewire-pulse` or "
    "`pulseaudio --start` (a service needs a user unit and `loginctl enable-linger`). "
    "Or do without it: `arecord -D plughw:1,0 -f dat | fftop log -`."
)
COINIT_APARTMENTTHREADED = 0x2  # as PortAudio starts COM itself


def portaudio() -> Any:
    """Return the sounddevice module. The first call starts PortAudio, or raises a DeviceError."""
    try:
        import sounddevice
    except OSError as error:
        raise DeviceError("PortAudio is not installed", INSTALL_HINT) from error
    except Exception as error:  # its own error type cannot be named when the import fails
        # After 19.7, PortAudio fails as a whole when its PulseAudio host API finds no server.
        lacks_server = "pulseaudio" in reason(error).casefold()
        remedy = NO_SERVER_HINT if lacks_server else "Check the sound system."
        raise DeviceError(f"PortAudio did not start: {reason(error)}", remedy) from error
    return sounddevice


_queues: list[JobQueue] = []  # the last takes new jobs; the others were stuck
_queues_lock = threading.Lock()


def _start_com() -> None:
    """Initialise COM on this thread, as WASAPI needs on the thread that opens a stream.

    PortAudio does so only on the thread that started PortAudio, which may be a stuck one or the
    calling program's.
    """
    if sys.platform == "win32":
        ctypes.WinDLL("ole32").CoInitializeEx(None, COINIT_APARTMENTTHREADED)


def on_audio_thread(work: Callable[[], Result]) -> "Future[Result]":
    """Queue `work` on the thread that starts PortAudio and opens its streams.

    If that thread is stuck in an earlier job, a new one takes its place.
    """
    with _queues_lock:
        if not _queues or (_queues[-1].busy_s or 0) > TIMEOUT_S:
            _queues.append(JobQueue("portaudio"))
            _queues[-1].submit(_start_com)
        return _queues[-1].submit(work)


def is_busy_elsewhere() -> bool:
    """Return whether an audio thread other than the caller's is in a job, as a stuck one is."""
    return any(jobs.busy_s is not None and not jobs.thread.is_current for jobs in _queues)


def call_with_timeout(
    work: Callable[[], Result], discard: Callable[[Result], object] | None = None
) -> Result:
    """Run `work` on the audio thread and return its result, or raise a DeviceError after TIMEOUT_S.

    The work cannot be cancelled. If its result comes after the wait, `discard` is called with it.
    """
    future = on_audio_thread(work)

    def discard_late(_: object) -> None:
        if discard and future.exception() is None:
            discard(future.result())

    try:
        return future.result(TIMEOUT_S)
    except BaseException as error:  # Ctrl+C ends the wait too
        future.add_done_callback(discard_late)
        if not isinstance(error, TimeoutError):
            raise
        raise DeviceError(
            "the sound system does not answer", "Restart it, or check that it is running."
        ) from None
