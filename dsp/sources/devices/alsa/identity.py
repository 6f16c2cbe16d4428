"""Recognising an ALSA device after a reboot or a replug, when its card number has changed."""

import re
from dataclasses import dataclass, replace

# Makers who program no serial number leave one like "0", "000-0001" or "1.00" in every unit.
MIN_SERIAL_CHARACTERS = 4  # that are neither zeros nor punctuation
_COUNTING = "123456789abcdef"  # any run of these is a placeholder too


@dataclass(frozen=True)
class CardIdentity:
    """One PCM device of one physical card."""

    model: str  # the card's name, which every card of its model shares
    pcm: int  # the device number within the card
    port: str  # where it is connected, such as "usb-0000:00:14.0-2"
    serial: str = ""  # a USB card's

    def __str__(self) -> str:
        serial = f", serial {self.serial}" if self.serial else ""
        return f"{self.model}, device {self.pcm}, at {self.port}{serial}"

    def is_same_model(self, other: "CardIdentity") -> bool:
        return (self.model, self.pcm) == (other.model, other.pcm)

    @property
    def has_real_serial(self) -> bool:
        """Whether the serial number looks unique, and not like the placeholder "0001" or "1234"."""
        significant = re.sub(r"[\W_0]", "", self.serial).lower()
        return len(significant) >= MIN_SERIAL_CHARACTERS and significant not in _COUNTING


def same_card(wanted: CardIdentity, candidates: list[CardIdentity]) -> CardIdentity | None:
    """Return the candidate at the same port, or else the only one with the same real serial."""
    if wanted in candidates:
        return wanted
    moved = {other for other in candidates if replace(other, port=wanted.port) == wanted}
    return moved.pop() if wanted.has_real_serial and len(moved) == 1 else None


def shares_serial(card: CardIdentity, twins: tuple[CardIdentity, ...]) -> bool:
    """Return whether another card of the same model has this card's serial number.

    If so, only the port tells them apart.
    """
    return any(twin.serial == card.serial for twin in twins)
