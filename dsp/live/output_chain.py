"""Turning a source's samples into stereo at an output's rate: downmix, filter and resampling."""

import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.speakers import parse_layout, usual_speakers
from dsp.basics.stream import StreamInfo
from dsp.filters.zero_phase import ZeroPhaseFilter

MINUS_3_DB = math.sqrt(0.5)
MAX_INPUT = 16  # of full scale; one far larger sample would make the filters ring for seconds


def _speaker_gains(speaker: str) -> tuple[float, float]:
    """Return a speaker's gains into the left and right, by ITU-R BS.775, which omits the LFE."""
    if speaker.startswith("LFE"):
        return 0, 0
    gain = 1 if speaker in ("FL", "FR", "DL", "DR") else MINUS_3_DB
    if speaker.endswith(("L", "LC")):
        return gain, 0
    if speaker.endswith(("R", "RC")):
        return 0, gain
    return gain, gain


def downmix_gains(info: StreamInfo, settings: Settings) -> Floats:
    """Return the gains, channels by 2, that mix a stream to stereo without clipping.

    Of channels that have no speaker layout, such as a microphone array's, the one shown is heard.
    """
    if info.channels == 2:
        return np.eye(2)
    stated = parse_layout(settings.layout) if settings.layout else info.speakers
    speakers = stated or usual_speakers(info.channels) or ()
    gains = np.array([_speaker_gains(speaker) for speaker in speakers], float)
    if len(gains) == info.channels > 1 and gains.any():
        return np.asarray(gains / gains.sum(axis=0).max())
    gains = np.zeros((info.channels, 2))
    gains[settings.channel - 1] = 1
    return gains


class OutputChain:
    """Mixes consecutive samples by `gains`, filters them and resamples them, with no time shift.

    The output comes late, by `delay_frames` of the input and a little more for the resampler.
    """

    def __init__(
        self, gains: Floats, filter_spec: str | None, rate_hz: float, output_rate_hz: float
    ) -> None:
        self.gains, self.filter_spec = gains, filter_spec
        self._filter = ZeroPhaseFilter([filter_spec], rate_hz, 2) if filter_spec else None
        self.delay_frames = self._filter.delay if self._filter else 0
        self._resampler = None
        if rate_hz != output_rate_hz:
            import soxr

            self._resampler = soxr.ResampleStream(rate_hz, output_rate_hz, 2, "float64")

    def __call__(self, blocks: list[Floats], *, is_last: bool) -> Floats:
        """Take blocks of frames by channels, and return the stereo frames that are ready."""
        valid = (np.where(np.isfinite(block), block, 0) for block in blocks)
        mixed = (block.clip(-MAX_INPUT, MAX_INPUT) @ self.gains for block in valid)
        stereo = np.vstack([np.zeros((0, 2)), *mixed])
        if self._filter and len(stereo):
            stereo = self._filter(stereo.T).T
        if self._filter and is_last:
            stereo = np.vstack([stereo, self._filter.flush().T])
        if self._resampler:
            stereo = self._resampler.resample_chunk(np.ascontiguousarray(stereo), last=is_last)
        return stereo.clip(-1, 1)
