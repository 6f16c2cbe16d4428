"""Files that ffmpeg decodes, whose rate or channels change on the way."""

import subprocess
from pathlib import Path

import pytest

from dsp.sources.files.ffmpeg import FfmpegSource
from tests.support.tools import need


def aac(rate_hz, channels):
    sine = "-f", "lavfi", "-i", f"sine=1000:r={rate_hz}:d=0.5", "-ac", str(channels)
    return subprocess.check_output(["ffmpeg", "-nostdin", "-v", "error", *sine, "-f", "adts", "-"])


@pytest.mark.parametrize(
    ("rate_hz", "channels", "changes"), [(44100, 1, False), (22050, 1, True), (44100, 2, True)]
)
def test_only_a_change_of_rate_or_channels_is_warned_of(rate_hz, channels, changes):
    need("ffmpeg")
    path = Path("joined.aac")
    path.write_bytes(aac(44100, 1) + aac(rate_hz, channels))
    source = FfmpegSource(path, path.name)
    while source.read(48000) is not None:
        pass
    source.close()
    assert ["change on the way" in warning for warning in source.warnings] == [True] * changes
