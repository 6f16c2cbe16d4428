"""A private PipeWire and a private JACK, each with its output looped back to its input."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from tests.support.pulse import PulseServer
from tests.support.tools import ROOT, wait_until

SHARE = Path("/usr/share")
# Debian's package of this would remove PulseAudio, so `make test-all` only unpacks it.
PLUGIN_FOLDERS = (ROOT / ".venv/pipewire-alsa/usr/lib", Path("/usr/lib"))
JACK_RATE = 44100


def pipewire_plugin():
    pattern = "*/alsa-lib/libasound_module_pcm_pipewire.so"
    return next((path for folder in PLUGIN_FOLDERS for path in folder.glob(pattern)), None)


def _without_dbus(text):
    return text.replace(
        "context.properties = {", "context.properties = {\n support.dbus = false", 1
    )


class PipeWireServer(PulseServer):
    """A PipeWire server. ALSA uses PulseAudio's plugin, or PipeWire's if `native_plugin`."""

    def __init__(self, native_plugin=False):
        super().__init__()
        self.environment |= {
            "PULSE_SERVER": f"unix:{self.folder}/pulse/native",
            "PIPEWIRE_CONFIG_DIR": str(self.folder / "pipewire"),
            "WIREPLUMBER_CONFIG_DIR": str(self.folder / "wireplumber"),
            "XDG_STATE_HOME": str(self.folder),
        }
        for name in ("pipewire", "wireplumber"):
            shutil.copytree(SHARE / name, self.folder / name)
        for path in self.folder.glob("*/*.conf"):
            path.write_text(
                re.sub(r".*name = bluetooth.lua.*", "", _without_dbus(path.read_text()))
            )
        enabling = self.folder / "wireplumber/main.lua.d/90-enable-all.lua"
        enabling.write_text(re.sub(r".*(_monitor|_access).enable.*", "", enabling.read_text()))
        if native_plugin:
            (self.folder / "alsa.conf").write_text(
                f'pcm_type.pipewire {{ lib "{pipewire_plugin()}" }}\n'
                "pcm.pipewire { type pipewire }\npcm.default { type pipewire }\n"
            )
            self.environment["ALSA_CONFIG_PATH"] = str(self.folder / "alsa.conf")

    def start_daemons(self):
        self.process = self._spawn(["pipewire"])
        wait_until(lambda: subprocess.run(["pw-cli", "info", "0"], **self._quietly).returncode == 0)
        self._players += [self._spawn(["wireplumber"]), self._spawn(["pipewire-pulse"])]
        wait_until(lambda: self.pactl("info"))

    def start(self):
        self.start_daemons()
        self.add_sink("loop", "front-left,front-right")
        wait_until(lambda: "Default Sink: loop" in self.pactl("info"))

    @property
    def _quietly(self):
        return {"env": os.environ | self.environment, "capture_output": True, "check": False}


class JackServer(PulseServer):
    """A JACK server with a silent dummy card; `loop_back` wires fftop's output to its input."""

    def __init__(self):
        super().__init__()
        (self.folder / ".asoundrc").unlink()
        self.environment |= {
            "JACK_DEFAULT_SERVER": self.folder.name,
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }

    def _run(self, *command):
        environment = os.environ | self.environment
        return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

    def start(self):
        card = "-d", "dummy", "-r", str(JACK_RATE), "-p", "2048"
        self.process = self._spawn(["jackd", "-n", self.folder.name, "--no-realtime", *card])
        wait_until(lambda: "system:capture_1" in self._run("jack_lsp"))

    def stop(self):
        self.process.terminate()  # a killed jackd keeps one of the machine's eight server slots
        self.process.wait()

    def loop_back(self):
        def port(ending):
            found = wait_until(lambda: re.findall(rf"PortAudio.*:{ending}", self._run("jack_lsp")))
            return found[-1]

        self._run("jack_connect", port("out_0"), port("in_0"))
