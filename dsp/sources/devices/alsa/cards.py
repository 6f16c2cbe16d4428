"""The kernel's list of sound cards, from /proc/asound and /sys. Reading it opens no device."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from dsp.sources.devices.alsa.identity import CardIdentity

ROOT = Path("/")
UNKNOWN_HOLDER = "another program"


@dataclass(frozen=True)
class Holder:
    """The program that has a substream open, and its settings (0 until it has made them)."""

    program: str
    channels: int = 0
    rate_hz: int = 0


@dataclass(frozen=True)
class Pcm:
    """One PCM device of a card: what ALSA calls hw:CARD,DEVICE."""

    card_number: int
    card_id: str  # such as "Loopback"; twins get "_1" added in the order in which they came
    name: str
    identity: CardIdentity
    capture: tuple[Holder | None, ...]  # by substream; None is a free one
    playback: tuple[Holder | None, ...]

    @property
    def address(self) -> str:
        return f"hw:{self.card_number},{self.identity.pcm}"

    def substreams(self, is_input: bool) -> tuple[Holder | None, ...]:
        return self.capture if is_input else self.playback

    def holder(self, is_input: bool) -> Holder | None:
        """Return the program that holds the input (or else output); None if a substream is free."""
        substreams = self.substreams(is_input)
        return substreams[0] if substreams and all(substreams) else None


def _text(path: Path) -> str:
    """Return a file's text, or "" if it cannot be read: a card may be unplugged at any moment."""
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def _field(text: str, name: str) -> str:
    """Return the value on the line "name: value" of a /proc file, or ""."""
    match = re.search(rf"^{name} *:[ \t]*(.*)$", text, re.MULTILINE)
    return match[1] if match else ""


def _number(text: str, name: str) -> int:
    match = re.match(r"\d+", _field(text, name))
    return int(match[0]) if match else 0


def _program(thread_id: int) -> str:
    """Return the name and id of the process to which a thread belongs.

    The kernel notes only the thread that opened a device.
    """
    process_id = _number(_text(ROOT / f"proc/{thread_id}/status"), "Tgid")
    name = _text(ROOT / f"proc/{process_id}/comm")
    return f"{name} (process {process_id})" if name else UNKNOWN_HOLDER


def _holder(substream: Path) -> Holder | None:
    status = _text(substream / "status")
    if status in ("", "closed"):
        return None
    settings = _text(substream / "hw_params")
    program = _program(_number(status, "owner_pid"))
    return Holder(program, _number(settings, "channels"), _number(settings, "rate"))


def _substreams(folder: Path) -> tuple[Holder | None, ...]:
    count = _number(_text(folder / "info"), "subdevices_count")
    return tuple(_holder(folder / f"sub{number}") for number in range(count))


def _port_and_serial(card_number: int, card_id: str) -> tuple[str, str]:
    """Return where a card is connected and, for a USB card, its serial number."""
    link = ROOT / f"sys/class/sound/card{card_number}/device"
    if not link.exists():
        return card_id, ""
    device = link.resolve()
    usb_buses = [folder for folder in device.parents if re.fullmatch(r"usb\d+", folder.name)]
    if not usb_buses:
        return device.name, ""
    # The number of a USB bus can change at a reboot. Its controller and the ports do not.
    controller = usb_buses[0].parent.name
    usb_device = device if (device / "devpath").exists() else device.parent
    return f"usb-{controller}-{_text(usb_device / 'devpath')}", _text(usb_device / "serial")


def _pcms_of_card(card_number: int, card_id: str, model: str) -> list[Pcm]:
    folder = ROOT / f"proc/asound/card{card_number}"
    port, serial = _port_and_serial(card_number, card_id)
    pcms = []
    for number in sorted({int(path.name[3:-1]) for path in folder.glob("pcm[0-9]*[cp]")}):
        capture, playback = folder / f"pcm{number}c", folder / f"pcm{number}p"
        name = _field(_text(capture / "info") or _text(playback / "info"), "name")
        identity = CardIdentity(model, number, port, serial)
        pcms.append(
            Pcm(card_number, card_id, name, identity, _substreams(capture), _substreams(playback))
        )
    return pcms


def read_pcms() -> list[Pcm]:
    """Return every PCM device, by card and device number. The list is empty except on Linux."""
    listing = _text(ROOT / "proc/asound/cards")
    cards = re.findall(r"^ *(\d+) \[(\S+) *\]: .*? - (.*)$", listing, re.MULTILINE)
    return [
        pcm
        for number, card_id, model in cards
        for pcm in _pcms_of_card(int(number), card_id, model.strip())
    ]


def twins_of(card: CardIdentity) -> tuple[CardIdentity, ...]:
    """Return the other connected cards of the same model as `card`."""
    connected = (pcm.identity for pcm in read_pcms())
    return tuple(other for other in connected if other != card and other.is_same_model(card))


def lacks_permission() -> bool:
    """Return whether there are sound cards and this user may open none of them."""
    nodes = list((ROOT / "dev/snd").glob("pcmC*"))
    return bool(nodes) and not any(os.access(node, os.R_OK | os.W_OK) for node in nodes)
