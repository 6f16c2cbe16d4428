"""Warnings and notes for the user, as values that code tells apart by their `code`."""

import enum
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

from dsp.basics.wording import in_python

Values = TypeVar("Values")


class MessageKind(enum.Enum):
    """What a message tells, which decides where it is printed. Only a warning goes to stderr."""

    WARNING = "warning"  # a figure shown may be wrong, or input was lost, altered or guessed at
    NOTE = "note"  # why a cell is a dash; printed under its table
    METHOD = "method"  # a note of how the analysis was done; printed in the heading


@dataclass(frozen=True)
class Message:
    """A warning or a note, whose text reads "prefix: cause; remedy".

    The parts are kept apart because a pane may have room for only some of them.
    """

    code: str  # kebab-case, and stable: users' programs match it, while the words may change
    kind: MessageKind
    cause: str
    remedy: str = ""  # only where following it helps
    prefix: str = ""  # what the message is about: a file, a channel, the missing figures
    subject: str = ""  # not printed: the table or limit that it belongs to, if there are several

    @classmethod
    def warning(cls, code: str, cause: str, remedy: str = "", *, prefix: str = "") -> Self:
        return cls(code, MessageKind.WARNING, cause, remedy, prefix)

    @classmethod
    def note(cls, code: str, cause: str, remedy: str = "", *, prefix: str = "") -> Self:
        return cls(code, MessageKind.NOTE, cause, remedy, prefix)

    @classmethod
    def method(cls, code: str, cause: str, remedy: str = "") -> Self:
        return cls(code, MessageKind.METHOD, cause, remedy)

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

    @property
    def python_text(self) -> str:
        """The text for a Python caller, which names arguments where `text` names flags."""
        return replace(self, cause=in_python(self.cause), remedy=in_python(self.remedy)).text

    def __str__(self) -> str:
        return self.text

    def prefixed(self, label: str) -> Self:
        """Return the same message with "label: " before its text."""
        return replace(self, prefix=f"{label}: {self.prefix}" if self.prefix else label)

    def about(self, subject: str) -> Self:
        """Return the same message with its `subject` set."""
        return replace(self, subject=subject)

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


def python_texts_of(messages: Iterable[Message]) -> list[str]:
    return [message.python_text for message in messages]


def notes_among(messages: Iterable[Message]) -> list[Message]:
    """Return the messages that are no warnings."""
    return [message for message in messages if not message.is_warning]


SILENCE = Message.note("digital-silence", "the input is digital silence")
