import itertools
import threading

import numpy as np
import pytest

from dsp.basics.errors import InputError
from dsp.basics.stream import Block
from dsp.offline.read_ahead import BLOCKS_AHEAD, read_ahead


def test_every_block_comes_in_order_and_then_the_error():
    def blocks():
        yield from (Block(np.zeros((n % 2, 1)), n) for n in range(20))
        raise InputError("damaged")

    seen = []
    with pytest.raises(InputError, match="damaged"), read_ahead(blocks()) as ahead:
        for block in ahead:
            seen.append(block.position)
    assert seen == list(range(20))


def test_leaving_early_ends_the_reading():
    numbers, threads = itertools.count(), set(threading.enumerate())
    with read_ahead(Block(np.zeros((1, 1)), n) for n in numbers) as ahead:
        next(ahead)
    assert set(threading.enumerate()) <= threads
    assert next(numbers) <= 1 + BLOCKS_AHEAD
