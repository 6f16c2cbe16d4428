"""What each kind of source can do. Other code asks these abilities, and never which kind it is."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Kind:
    is_live: bool = False  # the sound happens now, and is gone if it is not taken
    has_own_pace: bool = False  # reading waits for the sound; else the monitor must hold it back
    is_endless: bool = False
    is_generated: bool = False
    is_at_a_path: bool = False  # which its name is
    is_played: bool = False  # the monitor goes through it in real time, and can pause and seek
    is_shown_whole: bool = False  # the monitor reads all of it at once
    badge: str = ""  # that marks it as no real input
    is_stand_in: bool = False  # may be shown in place of an input that was not found

    @property
    def is_stored(self) -> bool:
        return self.is_played or self.is_shown_whole


DEVICE = Kind(is_live=True, has_own_pace=True, is_endless=True)
PIPE = Kind(is_live=True, is_at_a_path=True)
FILE = Kind(is_at_a_path=True, is_played=True)
TABLE = Kind(is_at_a_path=True, is_shown_whole=True)
SIGNAL = Kind(is_endless=True, is_generated=True, badge="SIGNAL")
DEMO = Kind(is_endless=True, is_generated=True, badge="DEMO", is_stand_in=True)
ARRAY = Kind()
