"""The impulse response that all further analysis starts from, with the facts of its measurement."""

from dataclasses import dataclass, field

from dsp.basics.arrays import Floats
from dsp.basics.messages import Message
from dsp.responses.curve_types import FrequencyGap
from dsp.responses.noise import NoiseSpectrum
from dsp.responses.recognition import PlayedSweep

SPARE_DECAY = 1.5  # times the ringing time: the decay under the noise still counts
SETTLING_CYCLES = 6  # of the lowest frequency
FADE_SHARE = 0.2  # of a window's length after the peak, over which it fades out


@dataclass(frozen=True, eq=False)
class MeasuredImpulse:
    """An impulse response, either deconvolved from a sweep or given by the user.

    A deconvolved one has its harmonics before the peak. The fields from `wire` to `drift_ppm`, and
    `pause_s`, are None for a given one.
    """

    samples: Floats
    rate_hz: float
    peak: float  # the peak's position in `samples`, interpolated
    delay_s: float | None  # None, and with it the phase, if samples may have slipped
    range_hz: tuple[float, float]  # the frequencies that were measured
    ringing_s: float  # from the peak until the response is lost in the noise
    noise: NoiseSpectrum | None  # the noise in `samples`; None if they are too few to show it
    # The same measurement of a perfect system (a plain wire), with its peak at `round(peak)`.
    wire: Floats | None = None
    played: PlayedSweep | None = None
    # The frequencies recorded for the whole of `samples`.
    room_hz: tuple[float, float] | None = None
    drift_ppm: float | None = None
    gaps: list[FrequencyGap] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    pause_s: float | None = None  # after the sweep, if the next sound is what ends `samples`


def useful_samples(measured: MeasuredImpulse) -> int:
    """Return how many samples after the peak hold the response. More would add only noise."""
    seconds = SPARE_DECAY * measured.ringing_s + SETTLING_CYCLES / measured.range_hz[0]
    return round(seconds * measured.rate_hz)
