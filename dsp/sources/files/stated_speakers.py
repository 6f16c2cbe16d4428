"""The speaker layout that a file states, which soundfile does not pass on."""

import re
from pathlib import Path

from dsp.errors import InputError
from dsp.sources.files.ffmpeg import probed_speakers
from dsp.sources.files.pcm import read_wav_header
from dsp.speakers import speakers_of_mask, usual_speakers

FLAC_COMMENT = 4  # the kind of metadata block


def _flac_mask(path: Path) -> int | None:
    """A FLAC file states any other layout than the usual one in a comment."""
    with path.open("rb") as file:
        is_last = file.read(4) != b"fLaC"
        while not is_last and len(header := file.read(4)) == 4:
            is_last, body = header[0] >= 128, file.read(int.from_bytes(header[1:]))
            stated = re.search(rb"(?i)WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x([\da-f]{1,8})", body)
            if header[0] % 128 == FLAC_COMMENT and stated:
                return int(stated[1], 16)
    return None


def stated_speakers(path: Path, container: str, channels: int) -> tuple[str, ...] | None:
    """In WAV's order. Mono and stereo have none: they are as often two microphones as speakers."""
    if channels <= 2:
        return None
    if container in ("WAV", "WAVEX", "RF64"):
        with path.open("rb") as file:
            try:
                return read_wav_header(file.read, "").speakers
            except InputError:
                return None
    if container == "FLAC" and (mask := _flac_mask(path)) is not None:
        return speakers_of_mask(mask, channels)
    if container in ("FLAC", "OGG"):
        return usual_speakers(channels)
    return probed_speakers(path, channels)
