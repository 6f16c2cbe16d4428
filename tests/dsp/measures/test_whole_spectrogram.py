import itertools

import numpy as np
import pytest

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.measures.whole_spectrogram import ImageSpectrogram, WholeSpectrogram

RATE_HZ = 8192


def rows_of(measure, samples, block_frames=10**6, **settings):
    info = StreamInfo("", source_kinds.ARRAY, RATE_HZ, samples.shape[1])
    analyzer = Analyzer(info, Settings(average="all", **settings), Calibration(), [measure])
    for first in range(0, len(samples), block_frames):
        analyzer.feed(Block(samples[first : first + block_frames], first))
    analyzer.finish()
    return analyzer.frame().reading(measure)


def test_a_long_span_is_covered_by_few_rows_that_keep_a_bursts_level():
    samples = np.zeros((200 * RATE_HZ, 2))
    samples[150 * RATE_HZ :, 1][:128] = 0.1 * np.sin(2 * np.pi * 1024 * np.arange(128) / RATE_HZ)
    rows = rows_of(WholeSpectrogram, samples, size=64)
    assert 1400 < len(rows) <= 3000  # of 102400 windows
    assert rows[0].start_s <= 0 and rows[-1].stop_s >= 200
    assert all(a.stop_s >= b.start_s for a, b in itertools.pairwise(rows))
    loudest = max(rows, key=lambda row: row.level_db[1, 8])
    assert loudest.start_s < 150.016 and loudest.stop_s > 150
    assert (loudest.bin_hz, loudest.level_db[1, 8]) == (128, pytest.approx(-20, abs=0.01))
    assert all(np.isneginf(row.level_db[0]).all() for row in rows)


def test_it_does_not_depend_on_the_blocks():
    noise = np.random.default_rng(1).normal(0, 0.1, (15 * RATE_HZ, 1))
    one, other = (rows_of(WholeSpectrogram, noise, frames, size=64) for frames in (777, 10**6))
    assert np.array_equal([row.level_db for row in one], [row.level_db for row in other])


@pytest.mark.parametrize("hz", [1000, 1000.25, 1000.875, 1001.125, 4095])
def test_pooled_bins_keep_a_tones_level_and_place(hz):
    tone = 0.1 * np.sin(2 * np.pi * hz * np.arange(32 * RATE_HZ) / RATE_HZ)
    rows = rows_of(ImageSpectrogram, np.column_stack([0 * tone, tone]), size=65536, channel=2)
    row = rows[len(rows) // 2]
    assert row.level_db.shape == (1, 2049)
    assert row.level_db.max() == pytest.approx(-20, abs=0.01)
    assert row.level_db.argmax() * row.bin_hz == pytest.approx(hz, abs=row.bin_hz / 2)


@pytest.mark.parametrize("level_db", [-600, -20, 600])
def test_a_tables_values_may_be_of_any_size(level_db):
    tone = 10 ** (level_db / 20) * np.sin(2 * np.pi * 1024 * np.arange(RATE_HZ) / RATE_HZ)
    rows = rows_of(WholeSpectrogram, tone[:, None], size=64)
    assert rows[100].level_db[0, 8] == pytest.approx(level_db, abs=0.01)
