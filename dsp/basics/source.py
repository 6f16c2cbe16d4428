"""The base class of every source of samples: device, file, pipe, table or generator."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import tzinfo
from typing import Literal, Self

import numpy as np

from dsp.basics.messages import Message, texts_of
from dsp.basics.stream import Block, StreamInfo

SourceState = Literal["running", "stalled", "lost", "ended"]


class Source(ABC):
    """A stream of samples that is read in blocks of frames by channels, with full scale at 1.

    A subclass implements `read`, and `seek` if it sets `seekable`. `position` counts the frames
    before the next block.
    """

    seekable = seeks_exactly = False
    has_gaps = False  # whether the source is known in advance to have gaps
    format = subtype = ""  # soundfile's names, where it has them
    zone: tzinfo | None = None  # the time zone of the source's clock, if it has one
    clock_warning: Message | None = None  # to be shown wherever `wall_time` is written down

    def __init__(self, info: StreamInfo) -> None:
        self.info = info
        self.position = 0
        self.state: SourceState = "running"
        self.messages: list[Message] = []
        self.left_out_reason = ""  # why some of the sound cannot be read, if so
        self.started = time.time()  # the wall clock at position 0, as the latest sound implies

    @property
    def warnings(self) -> list[str]:
        """The texts of all `messages`, notes too."""
        return texts_of(self.messages)

    @abstractmethod
    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        """Return up to `frames`; an empty block if none came in `wait_s`; None at the end."""

    def add_message(self, message: Message) -> None:
        """Add a message for the user, unless it is already there."""
        if message not in self.messages:
            self.messages.append(message)

    def leave_out(self, why: str) -> None:
        """Record that some of the sound cannot be read, and warn with the reason."""
        self.left_out_reason = why
        self.add_message(Message.warning("sound-left-out", why))

    def holds_only_silence(self) -> bool:
        """Return True if `read` is sure to give zeros or nothing, so that reading can wait."""
        return False

    def wake_on_sound(self, wake: Callable[[], object]) -> bool:
        """Have another thread call `wake` if anything but zeros arrives before the next `read`.

        Returns False if the source cannot do that, or if such sound is waiting already.
        """
        return False

    def seek(self, position: int) -> None:
        """Move to frame `position`. Only a `seekable` source can."""
        raise NotImplementedError

    def close(self) -> None:  # noqa: B027
        pass

    def wall_time(self, position: int) -> float:
        """Return the clock time of frame `position`, in seconds since 1970."""
        return self.started + position / self.info.rate_hz

    def _next_block(self, samples: np.ndarray | None = None) -> Block:
        """Wrap `samples` in a block at the current position, and advance.

        None gives an empty block.
        """
        block = Block(
            np.zeros((0, self.info.channels)) if samples is None else samples, self.position
        )
        self.position = block.end
        return block

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
