"""Reading and decoding a file on a second thread, while the first analyses."""

import contextlib
from collections import deque
from collections.abc import Iterator

from dsp.basics.stream import Block
from dsp.basics.threads import JobQueue

BLOCKS_AHEAD = 3  # enough to ride out a slow read; more would only push blocks out of the cache


@contextlib.contextmanager
def read_ahead(blocks: Iterator[Block]) -> Iterator[Iterator[Block]]:
    """Yield the same blocks and errors in the same order, read ahead on another thread.

    No read is under way once the context is left. Use it only for a source whose reads always
    return, and do not reuse the memory of earlier blocks.
    """
    reader = JobQueue("read-ahead")

    def next_block() -> Block | None:
        return None if reader.thread.stop_requested.is_set() else next(blocks, None)

    def in_order() -> Iterator[Block]:
        pending = deque(reader.submit(next_block) for _ in range(BLOCKS_AHEAD))
        while (block := pending.popleft().result()) is not None:
            pending.append(reader.submit(next_block))
            yield block

    try:
        yield in_order()
    finally:
        reader.close()
