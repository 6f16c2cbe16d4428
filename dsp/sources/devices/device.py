"""The description of one sound device."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    host_api: str
    inputs: int
    outputs: int
    rate_hz: float
    is_default_input: bool = False
    is_default_output: bool = False
    is_monitor: bool = False
    pulse_name: str | None = None  # of a sound server's source or sink
    channel_map: tuple[str, ...] = ()  # as that server has it
    is_alternative: bool = False  # the same hardware is also listed under a better host API

    @property
    def identity(self) -> str:
        """What survives replugging: not the index, nor ALSA's card number."""
        name = self.pulse_name or re.sub(r"\(hw:\d+,", "(", self.name)
        return f"{self.host_api}: {name}"
