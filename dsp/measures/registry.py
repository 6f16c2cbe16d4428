"""The measures by name. A pane or a report asks for one by this name."""

from dsp.basics.settings import Settings
from dsp.measures.base import Measure
from dsp.measures.distortion import DistortionMeter
from dsp.measures.levels import Meters, Weighted
from dsp.measures.limits import Limits
from dsp.measures.loudness import LoudnessMeter
from dsp.measures.pitch import PitchTracker
from dsp.measures.spectrogram import Spectrogram, WholeSpectrogram
from dsp.measures.transfer import TransferMeter
from dsp.measures.true_peak import TruePeak

MEASURES: dict[str, type[Measure]] = {
    "distortion": DistortionMeter,
    "levels": Meters,
    "limits": Limits,
    "loudness": LoudnessMeter,
    "pitch": PitchTracker,
    "spectrogram": Spectrogram,
    "transfer": TransferMeter,
    "true peak": TruePeak,
    "weighted": Weighted,
    "whole spectrogram": WholeSpectrogram,
}


def measures_for(settings: Settings) -> set[str]:
    """Those that a report with these settings reads."""
    names = set(settings.measure)
    if settings.weighting != "Z":
        names.add("weighted")
    if "loudness" in names:
        names.add("true peak")
    return names
