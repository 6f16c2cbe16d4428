"""PortAudio itself, and the threads that its calls run on: any of them can hang for ever."""

import ctypes
import queue
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from dsp.basics.errors import DeviceError, reason

Result = TypeVar("Result")

PATIENCE_S = 5.0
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


def _promise(work: Callable[[], Result]) -> "tuple[Future[Result], Callable[[], None]]":
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()  # whoever stops waiting cannot cancel the work

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    return future, run


def in_background(work: Callable[[], Result]) -> "Future[Result]":
    """On a thread that does not keep the process alive."""
    future, run = _promise(work)
    threading.Thread(target=run, daemon=True, name="fftop-background").start()
    return future


class _AudioThread:
    """The thread that starts PortAudio and opens its streams, one job at a time."""

    def __init__(self) -> None:
        self.jobs: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._busy_since: float | None = None
        self.thread = threading.Thread(target=self._run, daemon=True, name="fftop-portaudio")
        self.thread.start()

    def _run(self) -> None:
        if sys.platform == "win32":
            # WASAPI needs COM on the thread that opens a stream. PortAudio starts it only on the
            # thread that started PortAudio, which may be a stuck one or the calling program's.
            ctypes.WinDLL("ole32").CoInitializeEx(None, COINIT_APARTMENTTHREADED)
        while True:
            job = self.jobs.get()
            self._busy_since = time.monotonic()
            job()
            self._busy_since = None

    @property
    def is_busy(self) -> bool:
        return self._busy_since is not None

    @property
    def is_stuck(self) -> bool:
        since = self._busy_since
        return since is not None and time.monotonic() - since > PATIENCE_S


_threads: list[_AudioThread] = []  # the last takes new jobs; the others were stuck
_choosing = threading.Lock()


def on_audio_thread(work: Callable[[], Result]) -> "Future[Result]":
    future, run = _promise(work)
    with _choosing:
        if not _threads or _threads[-1].is_stuck:
            _threads.append(_AudioThread())
        _threads[-1].jobs.put(run)
    return future


def is_busy_elsewhere() -> bool:
    """Whether an audio thread other than the caller's is in a job, as a stuck one is."""
    current = threading.current_thread()
    return any(audio.is_busy and audio.thread is not current for audio in _threads)


def patiently(
    work: Callable[[], Result], discard: Callable[[Result], object] | None = None
) -> Result:
    """Run `work` on the audio thread, and wait for it up to PATIENCE_S.

    The work cannot be cancelled. If its result comes after the wait, `discard` is given it.
    """
    future = on_audio_thread(work)

    def discard_late(_: object) -> None:
        if discard and future.exception() is None:
            discard(future.result())

    try:
        return future.result(PATIENCE_S)
    except BaseException as error:  # Ctrl+C ends the wait too
        future.add_done_callback(discard_late)
        if not isinstance(error, TimeoutError):
            raise
        raise DeviceError(
            "the sound system does not answer", "Restart it, or check that it is running."
        ) from None
