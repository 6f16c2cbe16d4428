"""Fake ALSA cards: their files in /proc and /sys, and PortAudio's and alsa-lib's view of them."""

import shutil
from dataclasses import dataclass
from types import SimpleNamespace

from dsp.sources.devices import listing, portaudio_streams, pulse
from dsp.sources.devices.alsa import cards, probe

HOLDER = "arecord (process 400)"


@dataclass
class FakeCard:
    """A USB card with inputs only."""

    id: str
    model: str
    port: str
    serial: str = ""
    is_busy: bool = False
    pcms: tuple = (0,)
    bus: int = 1


class FakeAlsa:
    """A machine with fake cards, on which ALSA's "default" device is card 0."""

    def __init__(self, root, monkeypatch):
        self._root = root
        self.more_devices = []  # of PortAudio's PulseAudio host API
        self.is_listed = True  # by PortAudio
        monkeypatch.setattr(cards, "ROOT", root)
        monkeypatch.setattr(listing, "portaudio", self._portaudio)
        monkeypatch.setattr(portaudio_streams, "rescan", lambda: None)
        monkeypatch.setattr(probe, "probe", self._probe)
        monkeypatch.setattr(probe, "configured_names", lambda: ["default", "hw", "sysdefault"])
        monkeypatch.setattr(pulse, "_pactl", lambda *_: "")
        self.connect()

    def _write(self, path, text):
        (self._root / path).parent.mkdir(parents=True, exist_ok=True)
        (self._root / path).write_text(f"{text}\n")

    def connect(self, *connected):
        """Replace the connected cards with the given ones, numbered in order."""
        self._cards = connected
        shutil.rmtree(self._root, ignore_errors=True)
        self._write("proc/401/status", "Name:\treader\nTgid:\t400")
        self._write("proc/400/comm", "arecord")
        lines = []
        for number, card in enumerate(connected):
            lines += [f"{number:2} [{card.id:15}]: USB-Audio - {card.model}", " " * 22 + "A Maker"]
            self._write_usb(number, card)
            for pcm in card.pcms:
                self._write_pcm(number, pcm, card.is_busy)
        self._write("proc/asound/cards", "\n".join(lines))

    def _write_usb(self, number, card):
        usb = f"sys/devices/pci0000:00/0000:00:14.0/usb{card.bus}/{card.bus}-{card.port}"
        self._write(f"{usb}/devpath", card.port)
        if card.serial:
            self._write(f"{usb}/serial", card.serial)
        interface = self._root / usb / f"{card.bus}-{card.port}:1.0"
        interface.mkdir()
        self._write(f"sys/class/sound/card{number}/id", card.id)
        (self._root / f"sys/class/sound/card{number}/device").symlink_to(interface)

    def _write_pcm(self, number, pcm, is_busy):
        folder = f"proc/asound/card{number}/pcm{pcm}c"
        status = "state: RUNNING\nowner_pid   : 401" if is_busy else "closed"
        settings = "channels: 1\nrate: 96000 (96000/1)" if is_busy else "closed"
        self._write(f"{folder}/info", "name: USB Audio\nsubname: subdevice #0\nsubdevices_count: 1")
        self._write(f"{folder}/sub0/status", status)
        self._write(f"{folder}/sub0/hw_params", settings)
        self._write(f"dev/snd/pcmC{number}D{pcm}c", "")

    def _probe(self, name, is_input):
        if not is_input:
            return probe.Probe()
        address = name if name.startswith("hw:") else "hw:0,0"
        if self._cards[int(address[3])].is_busy:
            return probe.Probe(is_busy=True)
        return probe.Probe(False, 2, 48000, address)

    def _portaudio(self):
        names = [
            f"{card.model}: USB Audio (hw:{number},{pcm})"
            for number, card in enumerate(self._cards)
            for pcm in card.pcms
            if self.is_listed and not card.is_busy
        ]
        default = 0 if names else -1
        if names and not self._cards[0].is_busy:
            names += ["sysdefault", "default"]
            default = len(names) - 1
        shape = {"max_input_channels": 2, "max_output_channels": 0, "default_samplerate": 48000}
        entries = [{"name": name, "hostapi": 0, **shape} for name in names]
        entries += [{"name": name, "hostapi": 1, **shape} for name in self.more_devices]
        return SimpleNamespace(
            query_hostapis=lambda: [{"name": "ALSA"}, {"name": "PulseAudio"}],
            query_devices=lambda: entries,
            default=SimpleNamespace(device=(default, -1)),
        )
