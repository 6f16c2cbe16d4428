"""Why a figure is a dash, or needs care."""

from dataclasses import dataclass
from typing import Generic, TypeVar

Figures = TypeVar("Figures")


@dataclass(frozen=True)
class Reason:
    cause: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause}; {self.remedy}"


SILENCE = Reason("the input is digital silence", "check its cable, mute switch and channel")


@dataclass(frozen=True)
class Explained(Generic[Figures]):
    """A reading, and what a report says of it under `warnings`."""

    figures: Figures
    reasons: tuple[Reason, ...] = ()
