"""The cap on captures, while the disk lags behind the analysis."""

from pathlib import Path

import numpy as np
import pytest

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.events.captures import Capturer
from dsp.measures.limits import Limits


def jobs(rate_hz, size, cap_mb):
    """The saving of each of 40 bursts, made only when it is asked for."""
    settings = Settings(
        size=size, max=("10-40=-50",), capture=True, capture_mb=cap_mb, out_dir="captures"
    )
    info = StreamInfo("bursts", source_kinds.PIPE, rate_hz, 1)
    analyzer = Analyzer(info, settings, Calibration(), [Limits], history_frames=8 * rate_hz)
    capturer, random = Capturer(settings), np.random.default_rng(1)
    for second in range(40 * 6):
        noise = random.normal(0, 0.3 if second % 6 == 2 else 1e-4, (rate_hz, 1))
        analyzer.feed(Block(noise, second * rate_hz))
        yield from (job for _, job in capturer.due(analyzer, 0.0) if job)


def written_mb():
    return sum(path.stat().st_size for path in Path("captures").iterdir()) / 1e6


def test_captures_that_are_queued_while_one_is_saved_keep_to_the_cap(monkeypatch):
    due, stat = jobs(8000, 256, 2), Path.stat
    queue = [next(due)]

    def slow_stat(path, **options):  # the analysis goes on while the saver waits for the disk
        found = stat(path, **options)
        if path.suffix == ".wav" and (job := next(due, None)):
            queue.append(job)
        return found

    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", slow_stat)
        for job in queue:
            job()
    assert 1.5 < written_mb() <= 2


@pytest.mark.parametrize("cap_mb", [0.03, 0.1])
def test_metadata_counts_towards_the_cap(cap_mb):
    for job in list(jobs(100, 16, cap_mb)):
        job()
    assert cap_mb / 2 < written_mb() <= cap_mb
