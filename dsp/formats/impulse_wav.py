"""Writing an impulse response as the WAV file that convolvers load."""

from pathlib import Path

from dsp.basics.source_kinds import FILE
from dsp.basics.stream import StreamInfo
from dsp.formats.sound_writing import stream_float_wav
from dsp.responses.result import Response
from dsp.storage.atomic_writes import atomic_replace


def write_impulse(path: str | Path, response: Response) -> None:
    """Write the impulse as mono 32-bit float at the measured gain; samples may pass full scale."""
    info = StreamInfo(str(path), FILE, response.rate_hz, 1)
    with atomic_replace(Path(path)) as scratch, scratch.open("wb") as file:
        stream_float_wav(file, info, len(response.impulse), [response.impulse])
