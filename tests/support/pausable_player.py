"""Plays a raw stereo float32 file as a media player does: SIGUSR1 corks it, and SIGUSR2 uncorks.

Its arguments are the program's name and the file. pacat cannot cork, so this calls libpulse.
"""

import ctypes
import signal
import sys
import time
from pathlib import Path

FLOAT32LE, CONTEXT_READY, STREAM_READY = 5, 4, 2
BUFFER_BYTES = 96000


def main(program, path):
    pulse = ctypes.CDLL("libpulse.so.0")

    def new(function, *arguments):
        function.restype = ctypes.c_void_p
        return ctypes.c_void_p(function(*arguments))

    def step():
        pulse.pa_mainloop_iterate(loop, 0, None)
        time.sleep(0.002)

    requests = []
    signal.signal(signal.SIGUSR1, lambda *_: requests.append(1))
    signal.signal(signal.SIGUSR2, lambda *_: requests.append(0))
    loop = new(pulse.pa_mainloop_new)
    context = new(pulse.pa_context_new, new(pulse.pa_mainloop_get_api, loop), program.encode())
    pulse.pa_context_connect(context, None, 0, None)
    while pulse.pa_context_get_state(context) != CONTEXT_READY:
        step()
    sample_spec = (ctypes.c_uint32 * 3)(FLOAT32LE, 48000, 2)
    buffer_attributes = (ctypes.c_int32 * 5)(-1, BUFFER_BYTES, -1, -1, -1)
    stream = new(pulse.pa_stream_new, context, b"track", sample_spec, None)
    pulse.pa_stream_connect_playback(stream, None, buffer_attributes, 0, None, None)
    while pulse.pa_stream_get_state(stream) != STREAM_READY:
        step()
    with Path(path).open("rb") as file:
        while True:
            step()
            if requests:
                new(pulse.pa_stream_cork, stream, requests.pop(0), None, None)
            if data := file.read(max(0, pulse.pa_stream_writable_size(stream))):
                size = ctypes.c_size_t(len(data))
                pulse.pa_stream_write(stream, data, size, None, ctypes.c_int64(0), 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
