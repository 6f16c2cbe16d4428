"""Warnings and notes for the user, as values that code tells apart by their `code`."""

import enum
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

Values = TypeVar("Values")


class MessageKind(enum.Enum):
    WARNING = "warning"  # a figure shown may be wrong, or input was lost, altered or guessed at
    NOTE = "note"  # why a cell is a dash, or how the analysis was done


@dataclass(frozen=True)
class Message:
    """A warning or a note, whose text reads "prefix: cause; remedy".

    The parts are kept apart because a pane may have room for only some of them.
    """

    code: str  # kebab-case, and stable: users' programs match it, while the words may change
    kind: MessageKind
    cause: str
    remedy: str = ""
    prefix: str = ""  # what the message is about: a file, a channel, the missing figures

    @classmethod
    def warning(cls, code: str, cause: str, remedy: str = "", *, prefix: str = "") -> Self:
        return cls(code, MessageKind.WARNING, cause, remedy, prefix)

    @classmethod
    def note(cls, code: str, cause: str, remedy: str = "", *, prefix: str = "") -> Self:
        return cls(code, MessageKind.NOTE, cause, remedy, prefix)

    @property
    def is_warning(self) -> bool:
        return self.kind is MessageKind.WARNING

    @property
    def text_without_remedy(self) -> str:
        return f"{self.prefix}: {self.cause}" if self.prefix else self.cause

    @property
    def text(self) -> str:
        if self.remedy:
            return f"{self.text_without_remedy}; {self.remedy}"
        return self.text_without_remedy

    def __str__(self) -> str:
        return self.text

    def prefixed(self, label: str) -> Self:
        """Return the same message with "label: " before its text."""
        return replace(self, prefix=f"{label}: {self.prefix}" if self.prefix else label)

    def to_dict(self) -> dict[str, str | bool]:
        """Return the message as an entry of a report's `messages` in JSON."""
        return {"code": self.code, "is_warning": self.is_warning, "text": self.text}


Notify = Callable[[Message], None]  # passes a message on to the user


@dataclass(frozen=True)
class WithMessages(Generic[Values]):
    """Measured values, and the messages that say why any are missing or in doubt."""

    values: Values
    messages: tuple[Message, ...] = ()


def texts_of(messages: Iterable[Message]) -> list[str]:
    return [message.text for message in messages]


SILENCE = Message.note(
    "digital-silence", "the input is digital silence", "check its cable, mute switch and channel"
)
