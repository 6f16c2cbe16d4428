"""The description of one sound device."""

import re
from dataclasses import dataclass

from dsp.basics.errors import DeviceError, InputError
from dsp.basics.stream import StreamInfo
from dsp.basics.wording import with_flags
from dsp.sources.devices.alsa.identity import CardIdentity

_ADDRESS = re.compile(r"\((?:plug)?hw:(\d+),(\d+)\)$")  # ends PortAudio's name of an ALSA card
APPLICATION_PREFIX = "app:"


def names_application(wanted: str | None) -> bool:
    """Return whether a device's name has the form app:NAME."""
    return wanted is not None and wanted.casefold().startswith(APPLICATION_PREFIX)


def without_card_number(name: str) -> str:
    """Return a device's name without ALSA's card number, which can change at a reboot."""
    return _ADDRESS.sub(r"(\2)", name)


@dataclass(frozen=True)
class Device:
    """One entry of `fftop devices`. `inputs` and `outputs` count its channels."""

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
    input_held_by: str | None = None  # the program that keeps an ALSA input busy
    output_held_by: str | None = None
    card: CardIdentity | None = None  # the hardware behind an ALSA device
    portaudio_index: int | None = None  # None if this process's PortAudio does not list it
    application: str | None = None  # the program's name, if this is a program's sound
    is_paused: bool = False  # that program has a stream open, but plays nothing

    @property
    def address(self) -> str | None:
        """ALSA's name of a card's own device, as "hw:1,0". None for "default" and the like."""
        match = _ADDRESS.search(self.name)
        return f"hw:{match[1]},{match[2]}" if match and self.pulse_name is None else None

    @property
    def identity(self) -> str:
        """A key for the device that survives replugging, unlike its index and card number."""
        if self.card and self.address:
            return f"{self.host_api}: {self.card}"
        return f"{self.host_api}: {self.pulse_name or without_card_number(self.name)}"

    def held_by(self, is_input: bool) -> str | None:
        """Return the program that keeps the input (or else the output) busy, or None."""
        return self.input_held_by if is_input else self.output_held_by

    def channels_to_record(self, asked: int | None) -> int:
        """Return the number of channels that --channels asks for, or by default at most two."""
        if asked and asked > self.inputs:
            raise InputError(
                f"{self.name} has no {asked} channels",
                with_flags("It offers --channels 1 to {}.", self.inputs),
            )
        return asked or min(2, self.inputs)

    def has_direction(self, is_input: bool) -> bool:
        """Return whether the device has an input (or else an output), whether free or busy."""
        channels = self.inputs if is_input else self.outputs
        return bool(channels or self.held_by(is_input))


@dataclass(frozen=True)
class DeviceStreamInfo(StreamInfo):
    """A device's stream, with the ALSA card that it comes from, if any."""

    card: CardIdentity | None = None
    twins: tuple[CardIdentity, ...] = ()  # the other connected cards of its model


def busy_error(name: str, program: str) -> DeviceError:
    return DeviceError(
        f"{name} is busy: {program} is using it",
        "Stop that program, or pick another device from `fftop devices`.",
    )
