"""The protocol that every source meets."""

import time
from abc import ABC, abstractmethod
from datetime import tzinfo
from typing import Literal, Self

import numpy as np

from dsp.basics.messages import Message, texts_of
from dsp.basics.stream import Block, StreamInfo

State = Literal["running", "stalled", "lost", "ended"]


class Source(ABC):
    seekable = seeks_exactly = False
    has_gaps = False  # known in advance
    format = subtype = ""  # soundfile's names, where it has them
    zone: tzinfo | None = None  # of its own clock, where it has one
    clock_warning: Message | None = None  # for whoever writes down `wall_time`

    def __init__(self, info: StreamInfo) -> None:
        self.info = info
        self.position = 0
        self.state: State = "running"
        self.messages: list[Message] = []
        self.left_out = ""  # why some of the sound cannot be read, if so
        self.started = time.time()  # the wall clock at position 0, as the latest sound implies

    @property
    def warnings(self) -> list[str]:
        """The texts of all `messages`, notes too."""
        return texts_of(self.messages)

    @abstractmethod
    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        """Up to `frames`; an empty block if none came within `wait_s`; None at the end."""

    def add_message(self, message: Message) -> None:
        if message not in self.messages:
            self.messages.append(message)

    def leave_out(self, why: str) -> None:
        self.left_out = why
        self.add_message(Message.warning("sound-left-out", why))

    def holds_only_silence(self) -> bool:
        """True if it is sure that `read` would give zeros or nothing, so that reading can wait."""
        return False

    def seek(self, position: int) -> None:
        raise NotImplementedError

    def close(self) -> None:  # noqa: B027
        pass

    def wall_time(self, position: int) -> float:
        return self.started + position / self.info.rate_hz

    def _deliver(self, samples: np.ndarray | None = None) -> Block:
        block = Block(
            np.zeros((0, self.info.channels)) if samples is None else samples, self.position
        )
        self.position = block.end
        return block

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
