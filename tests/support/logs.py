"""The rows that `fftop log` would write for samples in memory, as a pandas table."""

import numpy as np
import pandas

from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.logs.row_format import log_rows
from dsp.offline.intervals import Intervals
from tests.support.signals import RATE


def logged(x, rate=RATE, *, may_lag=False, **settings):
    x = np.reshape(x, (len(x), -1))
    info = StreamInfo("test", source_kinds.ARRAY, rate, x.shape[1])
    intervals = Intervals(info, Settings(**settings), Calibration(), 0)
    rows = [
        row
        for start, frame in filter(None, intervals.analyse([Block(x, 0)], may_lag=may_lag))
        for row in log_rows(frame, start / rate, None, with_strongest=True)
    ]
    table = pandas.DataFrame(rows).replace({None: np.nan}).infer_objects()
    table.attrs["was_broken"] = intervals.was_broken
    return table
