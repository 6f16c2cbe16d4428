"""The corrections from a sampled level to the level shown: weighting, microphone, SPL offset."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.filters.weighting import weighting_db


@dataclass(frozen=True, eq=False)
class MicResponse:
    """A microphone's frequency response, from its calibration file."""

    name: str
    frequency_hz: Floats
    response_db: Floats

    def at(self, frequency_hz: Floats) -> Floats:
        """Return the response in dB, interpolated over log frequency and held beyond the ends."""
        inside = np.maximum(frequency_hz, self.frequency_hz[0])
        return np.asarray(np.interp(np.log(inside), np.log(self.frequency_hz), self.response_db))


@dataclass(frozen=True)
class Calibration:
    """The level in dB SPL that 0 dBFS stands for, and the microphone's response, if known."""

    spl_offset_db: float | None = None
    origin: str = ""  # where the offset came from, for display
    mic: MicResponse | None = None

    def correction_db(self, weighting: str, frequency_hz: Floats) -> Floats:
        """Return the dB to add at each frequency: weighting + SPL offset - mic response."""
        correction = weighting_db(weighting, frequency_hz) + (self.spl_offset_db or 0)
        return correction - self.mic.at(frequency_hz) if self.mic else correction

    def unit(self, info: StreamInfo, weighting: str, channel: int) -> str:
        """Return the unit of a channel's corrected levels, such as "dBFS" or "dB SPL(A)"."""
        base = info.base_unit(channel) if self.spl_offset_db is None else "dB SPL"
        return base if weighting == "Z" else f"{base}({weighting})"

    def describe(self) -> str | None:
        parts = [f"mic {self.mic.name}"] if self.mic else []
        if self.spl_offset_db is not None:
            parts.insert(0, f"0 dBFS = {self.spl_offset_db:.2f} dB SPL ({self.origin})")
        return "; ".join(parts) or None
