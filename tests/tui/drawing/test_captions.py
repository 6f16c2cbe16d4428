import numpy as np

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from tui.drawing.captions import caption_of


def test_a_caption_names_source_settings_and_calibration():
    settings = Settings(size=1024, window="rect", weighting="A", channel=2, smooth=3)
    info = StreamInfo("take.wav", source_kinds.FILE, 8000, 2)
    analyzer = Analyzer(info, settings, Calibration(120, "--spl-offset"))
    analyzer.feed(Block(np.zeros((12000, 2)), 0))
    assert [line.split("  ·  ") for line in caption_of(analyzer.frame())] == [
        ["take.wav", "channel 2 of 2", "8 kHz", "at 1.5 s"],
        [
            *("1024 points", "rect window", "75% overlap", "resolution 7.81 Hz", "average fast"),
            *("A weighting", "curve smoothed over 1/3 octave"),
        ],
        ["levels in dB SPL(A)", "calibration: 0 dBFS = 120.00 dB SPL (--spl-offset)"],
    ]
