"""The source for a network address."""

from dataclasses import replace

from dsp.basics import source_kinds
from dsp.basics.stream import Block
from dsp.sources.base import Source
from dsp.sources.network.address import Address
from dsp.sources.network.connection import Connection


class NetworkSource(Source):
    """A live stream, or a file on a server."""

    def __init__(self, address: Address) -> None:
        self._connection = connection = Connection(address)
        kind = source_kinds.LIVE_STREAM if connection.is_live else source_kinds.REMOTE_FILE
        super().__init__(replace(connection.info, kind=kind))
        self.subtype = connection.subtype

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        block = self._connection.read(frames, wait_s)
        if block is not None:
            return self._next_block(block.samples)
        for message in self._connection.messages:
            self.add_message(message)
        if why := self._connection.why_broken:
            self.leave_out(f"the stream is cut short: {why}")
        self.state = "ended"
        return None

    def close(self) -> None:
        self._connection.close()
