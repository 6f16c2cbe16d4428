"""The signals by which a user or the system asks the program to stop."""

import signal

# SIGHUP is POSIX's only. SIGBREAK is Windows' Ctrl+Break.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def stop_signals() -> list[signal.Signals]:
    """Return the stop signals that this system has."""
    return [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
