"""Control of what C libraries (ALSA, PortAudio, the MP3 decoder) print to descriptor 2."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator


def mute_libraries() -> None:
    """Discard the libraries' output from now on. `sys.stderr` goes on working, through a copy."""
    with contextlib.suppress(OSError, AttributeError):  # there may be no stderr at all
        encoding = sys.stderr.encoding
        sys.stderr = open(os.dup(2), "w", 1, encoding, "backslashreplace")  # noqa: SIM115
        with open(os.devnull, "wb") as nothing:
            os.dup2(nothing.fileno(), 2)


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Keep what is written to descriptor 2 off the screen, and print it after the block."""
    with tempfile.TemporaryFile() as kept, open(os.dup(2), "wb") as real:
        os.dup2(kept.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(real.fileno(), 2)
            kept.seek(0)
            with contextlib.suppress(OSError):
                real.write(kept.read())
                real.flush()
