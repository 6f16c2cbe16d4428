"""What turns a sampled level into the level shown: weighting, microphone and SPL offset."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.filters.weighting import weighting_db


@dataclass(frozen=True, eq=False)
class MicResponse:
    name: str
    frequency_hz: Floats
    response_db: Floats

    def at(self, frequency_hz: Floats) -> Floats:
        """Interpolated over log frequency; the end values hold beyond the ends."""
        inside = np.maximum(frequency_hz, self.frequency_hz[0])
        return np.asarray(np.interp(np.log(inside), np.log(self.frequency_hz), self.response_db))


@dataclass(frozen=True)
class Calibration:
    spl_offset_db: float | None = None
    origin: str = ""  # of the offset
    mic: MicResponse | None = None

    def correction_db(self, weighting: str, frequency_hz: Floats) -> Floats:
        correction = weighting_db(weighting, frequency_hz) + (self.spl_offset_db or 0)
        return correction - self.mic.at(frequency_hz) if self.mic else correction

    def unit(self, info: StreamInfo, weighting: str, channel: int) -> str:
        base = info.base_unit(channel) if self.spl_offset_db is None else "dB SPL"
        return base if weighting == "Z" else f"{base}({weighting})"

    def describe(self) -> str | None:
        parts = [f"mic {self.mic.name}"] if self.mic else []
        if self.spl_offset_db is not None:
            parts.insert(0, f"0 dBFS = {self.spl_offset_db:.2f} dB SPL ({self.origin})")
        return "; ".join(parts) or None
