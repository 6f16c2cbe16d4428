"""Reading and decoding a file on a second thread, while the first analyses."""

import contextlib
from collections import deque
from collections.abc import Iterator

from dsp.basics.stream import Block
from dsp.basics.threads import JobQueue

BLOCKS_AHEAD = 3  # enough to ride out a slow read; more would only push blocks out of the cache


@contextlib.contextmanager
def read_ahead(blocks: Iterator[Block]) -> Iterator[Iterator[Block]]:
    """The same blocks and errors in the same order. No read is under way once it is left.

    Only for a source whose reads always return, and do not reuse the memory of earlier blocks.
    """
    reader = JobQueue("read-ahead")

    def following() -> Block | None:
        return None if reader.thread.stop_requested.is_set() else next(blocks, None)

    def in_order() -> Iterator[Block]:
        coming = deque(reader.submit(following) for _ in range(BLOCKS_AHEAD))
        while (block := coming.popleft().result()) is not None:
            coming.append(reader.submit(following))
            yield block

    try:
        yield in_order()
    finally:
        reader.close()
