"""The detectors of everything but glitches and dropouts, in the order of their findings."""

from dsp.findings.bits import BitDepthDetector
from dsp.findings.channels import ChannelDetector
from dsp.findings.clipping import ClippingDetector
from dsp.findings.cutoff import CutoffDetector
from dsp.findings.detector import Detector
from dsp.findings.hum import HumDetector
from dsp.findings.offset import OffsetDetector

DETECTORS: tuple[type[Detector], ...] = (
    ClippingDetector,
    ChannelDetector,
    HumDetector,
    OffsetDetector,
    CutoffDetector,
    BitDepthDetector,
)
