"""The reader of overlapping windows, on a stream whose samples are their own positions."""

import numpy as np

from dsp.averaging.ring import OverlappingReader, RingBuffer


def test_windows_are_right_across_gaps_and_stay_so_after_the_ring_has_moved_on():
    ring, reader, random = RingBuffer(2, 100), OverlappingReader(40), np.random.default_rng(0)
    windows = []
    for _ in range(1000):
        if random.random() < 0.05:
            ring.skip_to(ring.end + random.integers(1, 60))
        positions = np.arange(ring.end, ring.end + random.integers(1, 50), dtype=float)
        ring.append(np.array([positions, -positions]))
        for size in (8, 32):
            start = ring.end - size - random.integers(0, 16)
            if start >= ring.run_start and random.random() < 0.7:
                windows.append((start, reader.read(ring, start, start + size), size))
    assert len(windows) > 1000
    for start, window, size in windows:
        expected = np.arange(start, start + size)
        assert np.array_equal(window, [expected, -expected])
