"""The names that arecord and aplay take for a card, such as plughw:1,0 or hw:CARD=USB,DEV=0."""

import re

from dsp.basics.errors import InputError
from dsp.sources.devices.alsa import cards
from dsp.sources.devices.alsa.cards import Pcm

_NAME = re.compile(r"(?:hw|plughw|default|sysdefault|front|dsnoop|dmix):(\S+)", re.IGNORECASE)
_ARGUMENTS = ("CARD", "DEV", "SUBDEV")  # in positional order, as in hw:1,0,0
_ANY_SUBDEVICE = "-1"


def _arguments(name: str) -> dict[str, str] | None:
    """Return the CARD, DEV and SUBDEV that an ALSA name gives, or None if it is no such name."""
    match = _NAME.fullmatch(name)
    parts = match[1].split(",") if match else []
    if not 0 < len(parts) <= len(_ARGUMENTS):
        return None
    arguments = {}
    for positional, part in zip(_ARGUMENTS, parts, strict=False):
        key, _, value = part.rpartition("=")
        arguments[key.upper() or positional] = value.strip("\"'")
    return arguments if set(arguments) <= set(_ARGUMENTS) else None


def _check_subdevice(name: str, pcm: Pcm, subdevice: str, is_input: bool) -> None:
    """Refuse any subdevice but the first free one, which is all that PortAudio can open."""
    substreams = pcm.substreams(is_input)
    if subdevice == _ANY_SUBDEVICE or None not in substreams:  # None marks a free one
        return
    first_free = substreams.index(None)
    if subdevice != str(first_free):
        raise InputError(
            f"cannot open {name}: fftop takes the first free subdevice, which is {first_free}",
            f"Name {pcm.address}, or pipe `arecord -D {name}` into `fftop -`.",
        )


def is_alsa_name(name: str) -> bool:
    return _arguments(name) is not None


def address_of(name: str, is_input: bool) -> str | None:
    """Return the address, such as "hw:1,0", of the device with that ALSA name, or None.

    CARD defaults to 0, and DEV to the card's only device in this direction, or else to 0.
    Raises InputError if the name asks for a subdevice that cannot be opened.
    """
    arguments = _arguments(name) or {}
    card = arguments.get("CARD", "0")
    pcms = [
        pcm
        for pcm in cards.read_pcms()
        if card in (str(pcm.card_number), pcm.card_id) and pcm.substreams(is_input)
    ]
    if "DEV" in arguments or len(pcms) > 1:
        pcms = [pcm for pcm in pcms if str(pcm.identity.pcm) == arguments.get("DEV", "0")]
    if not pcms:
        return None
    _check_subdevice(name, pcms[0], arguments.get("SUBDEV", _ANY_SUBDEVICE), is_input)
    return pcms[0].address
