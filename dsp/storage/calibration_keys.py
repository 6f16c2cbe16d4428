"""Which entry of calibration.json belongs to an input.

An entry for an ALSA card says which physical card it is for. Entries written before that have
only the input's name, which holds a card number that may since have changed.
"""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dsp.basics.stream import StreamInfo
from dsp.sources.devices.alsa.identity import CardIdentity, same_card, shares_serial
from dsp.sources.devices.device import DeviceStreamInfo, without_card_number
from dsp.sources.devices.wasapi import MME_NAME_LENGTH

Entries = dict[str, dict[str, Any]]


def _alias(name: str) -> str | None:
    """Return `name` if it is an ALSA alias such as "default", which can have a gain of its own."""
    return name if without_card_number(name) == name else None


def input_key(info: StreamInfo) -> str | None:
    """Return the key to store a new offset under; None for stdin, which could be any input."""
    if info.kind.has_path:
        return None if info.name == "stdin" else str(Path(info.name).absolute())
    if isinstance(info, DeviceStreamInfo) and info.card:
        return f"{info.name}: {info.card}" if _alias(info.name) else str(info.card)
    return info.name


def card_fields(info: StreamInfo) -> dict[str, Any]:
    """Return the fields that identify an ALSA card in its entry; empty for other inputs."""
    if isinstance(info, DeviceStreamInfo) and info.card:
        return {"card": asdict(info.card), "alias": _alias(info.name)}
    return {}


def card_of(entry: dict[str, Any]) -> CardIdentity | None:
    """Return the card that an entry is for, if it names one. Raises TypeError if damaged."""
    if "card" not in entry:
        return None
    card = CardIdentity(**entry["card"])
    if not all(isinstance(text, str) for text in (card.model, card.port, card.serial)):
        raise TypeError(card)
    return card


def _keys_by_card(entries: Entries, info: DeviceStreamInfo) -> dict[CardIdentity, str]:
    """Return the keys of the entries for cards of this input's model and alias, by card."""
    keys = {}
    for key, entry in entries.items():
        card = card_of(entry)
        is_same_model = card and info.card and card.is_same_model(info.card)
        if card and is_same_model and entry.get("alias") == _alias(info.name):
            keys[card] = key
    return keys


def _keys_by_name(entries: Entries, info: StreamInfo) -> list[str]:
    """Return the keys that are this input's name, with any card number."""
    name = without_card_number(info.name)
    return [key for key in entries if without_card_number(key) == name]


def certain_keys(entries: Entries, info: StreamInfo) -> list[str]:
    """Return the keys that are surely this input's, the best first. A new offset replaces them."""
    keys = [input_key(info)]
    if isinstance(info, DeviceStreamInfo) and info.card:
        by_card = _keys_by_card(entries, info)
        card = same_card(info.card, list(by_card))
        if card and not shares_serial(info.card, info.twins):
            keys.append(by_card[card])
        keys.append(info.name)
    return [key for key in keys if key is not None and key in entries]


def find_key(entries: Entries, info: StreamInfo) -> str | None:
    """Return the key of the entry to apply to this input, if any."""
    if keys := certain_keys(entries, info):
        return keys[0]
    if not isinstance(info, DeviceStreamInfo) or info.card is None:
        return None
    # Under another card number, it is this card's unless there is a sign of a second one.
    by_name = _keys_by_name(entries, info)
    has_twin = info.twins or _keys_by_card(entries, info)
    return by_name[0] if len(by_name) == 1 and not has_twin else None


def uncertain_keys(entries: Entries, info: StreamInfo) -> list[str]:
    """Return the keys that may be this card's or another's of its model; [] if one applies."""
    if find_key(entries, info) or not isinstance(info, DeviceStreamInfo):
        return []
    if sys.platform == "win32":  # MME gave one name to all inputs whose names start alike
        return [key for key in entries if key.rstrip() == info.name[:MME_NAME_LENGTH].rstrip()]
    if info.card is None:
        return []
    by_card = _keys_by_card(entries, info)
    absent = [key for card, key in by_card.items() if card not in info.twins]
    return absent + _keys_by_name(entries, info)
