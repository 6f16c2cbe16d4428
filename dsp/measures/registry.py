"""The measures by name. A pane or a report asks for one by this name."""

from dsp.measures.base import Measure
from dsp.measures.distortion import DistortionMeter
from dsp.measures.levels import Meters, Weighted
from dsp.measures.limits import Limits
from dsp.measures.loudness import LoudnessMeter
from dsp.measures.pitch import PitchTracker
from dsp.measures.spectrogram import Spectrogram, WholeSpectrogram
from dsp.measures.transfer import TransferMeter

MEASURES: dict[str, type[Measure]] = {
    "distortion": DistortionMeter,
    "levels": Meters,
    "limits": Limits,
    "loudness": LoudnessMeter,
    "pitch": PitchTracker,
    "spectrogram": Spectrogram,
    "transfer": TransferMeter,
    "weighted": Weighted,
    "whole spectrogram": WholeSpectrogram,
}
