"""A private Icecast server on the loopback, and an ffmpeg that sends it a tone."""

import os
import socket
import subprocess
import urllib.request

from tests.support.tools import need, wait_until, which

PASSWORD = "letmesend"
CONFIG = """<icecast>
  <hostname>127.0.0.1</hostname>
  <limits><burst-size>{burst_bytes}</burst-size><source-timeout>60</source-timeout></limits>
  <authentication><source-password>{password}</source-password></authentication>
  <listen-socket><port>{port}</port><bind-address>127.0.0.1</bind-address></listen-socket>
  <paths><logdir>/</logdir><webroot>/nonexistent</webroot><adminroot>/nonexistent</adminroot></paths>
  <logging><accesslog>-</accesslog><errorlog>-</errorlog></logging>
  <security><chroot>0</chroot>{owner}</security>
</icecast>
"""
# Icecast refuses to run as root.
OWNER = "<changeowner><user>nobody</user><group>nogroup</group></changeowner>"
QUIETLY = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def clear_proxies(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


class IcecastServer:
    """Serves a 1 kHz tone at -20 dBFS as MP3 at `address`, once started and sent to.

    At 128 kbit/s, the default burst is 2 s of sound.
    """

    def __init__(self, folder, burst_bytes=32000):
        need("icecast2", "ffmpeg")
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.address = f"http://127.0.0.1:{self.port}/radio"
        self._config = folder / "icecast.xml"
        owner = OWNER if os.getuid() == 0 else ""
        self._config.write_text(
            CONFIG.format(port=self.port, password=PASSWORD, owner=owner, burst_bytes=burst_bytes)
        )
        self.server = self.sender = None

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _has_sound(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(self.address, timeout=5) as response:
                return bool(response.read(1))
        except OSError:
            return False

    def start(self):
        self.server = subprocess.Popen([which("icecast2"), "-c", self._config], **QUIETLY)
        wait_until(self._is_listening)

    def send(self, rate=44100, channels=2):
        tone = "|".join(["0.1*sin(2*PI*1000*t)"] * channels)
        mount = f"icecast://source:{PASSWORD}@127.0.0.1:{self.port}/radio"
        source = ["-re", "-f", "lavfi", "-i", f"aevalsrc={tone}:s={rate}"]
        coding = ["-b:a", "128k", "-content_type", "audio/mpeg", "-f", "mp3"]
        self.sender = subprocess.Popen(["ffmpeg", *source, *coding, mount], **QUIETLY)
        wait_until(self._has_sound)

    def stop_sending(self):
        if self.sender:
            self.sender.kill()
            self.sender.wait()

    def kill(self):
        if self.server:
            self.server.kill()
            self.server.wait()
        self.stop_sending()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
