"""The source for a network address."""

import time
from dataclasses import replace

from dsp.basics import source_kinds
from dsp.basics.source import Source
from dsp.basics.stream import Block
from dsp.sources.network.address import Address
from dsp.sources.network.connection import Connection
from dsp.sources.network.receiver import Receiver

READ_EVERY_S = 0.05  # a live stream always has a few frames due, which are not worth a block


class NetworkSource(Source):
    """A live stream, or a file on a server.

    A live stream behaves as a device does: it comes in real time, never ends, and shows lost
    sound as a jump in position. A file is read as fast as it is asked for, and only once.
    """

    def __init__(self, address: Address) -> None:
        self._connection = connection = Connection(address)
        kind = source_kinds.LIVE_STREAM if connection.is_live else source_kinds.REMOTE_FILE
        super().__init__(replace(connection.info, kind=kind))
        self.subtype = connection.subtype
        self._receiver = Receiver(connection, self.add_message) if connection.is_live else None
        self._has_backlog = False

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        if self._receiver:
            return self._read_live(self._receiver, frames, wait_s)
        return self._read_file(frames, wait_s)

    def _read_live(self, receiver: Receiver, frames: int, wait_s: float) -> Block:
        if wait_s and not self._has_backlog:
            time.sleep(min(wait_s, READ_EVERY_S))
        block = receiver.take(frames)
        self._has_backlog = len(block.samples) == frames
        self.position = block.end
        self.state = "lost" if receiver.is_lost else "running"
        self.started = receiver.started or self.started
        return block

    def _read_file(self, frames: int, wait_s: float) -> Block | None:
        block = self._connection.read(frames, wait_s)
        if block is not None:
            return self._next_block(block.samples)
        for message in self._connection.messages:
            self.add_message(message)
        if why := self._connection.why_broken:
            self.leave_out(f"the stream is cut short: {why}")
        self.state = "ended"
        return None

    def holds_only_silence(self) -> bool:
        return self._receiver is not None and self._receiver.is_empty

    def close(self) -> None:
        (self._receiver or self._connection).close()
