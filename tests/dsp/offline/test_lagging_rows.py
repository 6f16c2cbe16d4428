"""A file's rows may wait for a second thread, which must not change or lose any."""

import threading

import numpy as np
import pytest

from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.offline.intervals import Intervals
from tests.support.logs import logged
from tests.support.signals import RATE, cosine, noise, silence


def test_rows_are_the_same_with_measures_that_run_on_across_them():
    x = np.concatenate([cosine(1000, -6, 0.3), noise(-30, 0.3), silence(0.2), cosine(90, -9, 0.3)])
    settings = {"every": 0.25, "bands": 3, "measure": "levels,loudness", "weighting": "A"}
    lagging = logged(x, may_lag=True, **settings)
    assert len(lagging) == 5
    assert lagging.equals(logged(x, **settings))


def test_a_failing_source_loses_no_row_and_leaves_no_thread():
    def blocks():
        yield Block(noise(-30, 0.6)[:, None], 0)
        raise InputError("the file is damaged")

    info = StreamInfo("test", source_kinds.ARRAY, RATE, 1)
    intervals = Intervals(info, Settings(every=0.25, bands=3), Calibration(), 0)
    rows = filter(None, intervals.analyse(blocks(), may_lag=True))
    assert [next(rows)[0], next(rows)[0]] == [0, RATE // 4]
    with pytest.raises(InputError, match="damaged"):
        next(rows)
    assert "fftop-prediction" not in [thread.name for thread in threading.enumerate()]
