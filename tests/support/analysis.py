"""An `Analyzer` for mono samples in memory."""

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from tests.support.signals import RATE


def new_analyzer(measures=(), **settings):
    return Analyzer(
        StreamInfo("test", source_kinds.ARRAY, RATE, 1),
        Settings(**settings),
        Calibration(),
        measures,
        history_frames=10 * RATE,
    )


def fed_analyzer(samples, measures=(), **settings):
    """Return a new analyzer that has been fed the samples."""
    one = new_analyzer(measures, **settings)
    one.feed(Block(samples[:, None], 0))
    return one
