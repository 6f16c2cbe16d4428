"""A private PulseAudio whose output loops back to its input."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.tools import wait_until


class PulseServer:
    def __init__(self):
        # Not pytest's folder, because a socket's path must be short.
        self._temporary = tempfile.TemporaryDirectory(prefix="fftop")
        self.folder = Path(self._temporary.name)
        (self.folder / ".asoundrc").write_text("pcm.!default { type pulse }\n")
        self.environment = {
            "HOME": str(self.folder),
            "XDG_RUNTIME_DIR": str(self.folder),
            "PULSE_SERVER": f"unix:{self.folder}/native",
        }
        self._players = []

    def _spawn(self, command):
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        return subprocess.Popen(command, env=os.environ | self.environment, **quiet)

    def pactl(self, *arguments):
        return subprocess.run(
            ["pactl", *arguments],
            env=os.environ | self.environment,
            capture_output=True,
            text=True,
            check=False,
        ).stdout

    def start(self):
        sink = "sink_name=loop rate=48000 channels=2 format=float32le norewinds=1"
        self.process = self._spawn(
            [
                *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"),
                *(
                    "-L",
                    f"module-native-protocol-unix socket={self.folder}/native auth-anonymous=1",
                ),
                *("-L", f"module-null-sink {sink} sink_properties=device.description=Loop"),
            ]
        )
        wait_until(lambda: "loop.monitor" in self.pactl("list", "short", "sources"))

    def add_sink(self, name, channel_map, rate=48000):
        shape = (
            f"channels={channel_map.count(',') + 1}",
            f"channel_map={channel_map}",
            f"rate={rate}",
        )
        described = f"sink_properties=device.description={name.title()}"
        flags = f"sink_name={name}", "format=float32le", "norewinds=1", described
        module = self.pactl("load-module", "module-null-sink", *shape, *flags).strip()
        wait_until(lambda: f"{name}.monitor" in self.pactl("list", "short", "sources"))
        return module

    def play_unmixed(self, sink, channel_map, path):
        """Play a raw float32 file, each channel to the same channel of the sink."""
        shape = f"--channels={channel_map.count(',') + 1}", f"--channel-map={channel_map}"
        flags = "--raw", "--format=float32le", "--rate=48000", "--no-remix", "--latency-msec=300"
        self._players.append(self._spawn(["pacat", "-d", sink, *shape, *flags, str(path)]))
        wait_until(lambda: self.pactl("list", "short", "sink-inputs"))

    def _raw_file(self, samples):
        path = self.folder / f"{len(self._players)}.raw"
        samples.astype("<f4").tofile(path)
        return str(path)

    def _start_player(self, command):
        def playing():
            return self.pactl("list", "sink-inputs").count("\n\tCorked: no")

        before = playing()
        self._players.append(self._spawn(command))
        wait_until(lambda: playing() > before)
        return self._players[-1]

    def play_as(self, program, samples, *more_flags, rate=48000):
        """Play stereo samples under a program's name, and return the process."""
        flags = "--raw", "--format=float32le", f"--rate={rate}", "--latency-msec=300"
        path = self._raw_file(samples)
        return self._start_player(["pacat", *flags, *more_flags, f"--client-name={program}", path])

    @contextlib.contextmanager
    def pausable_player(self, program, samples):
        """Play stereo samples at 48 kHz, and yield a function that corks or uncorks the stream."""
        script = str(Path(__file__).with_name("pausable_player.py"))
        player = self._start_player([sys.executable, script, program, self._raw_file(samples)])
        yield lambda is_paused: player.send_signal(signal.SIGUSR1 if is_paused else signal.SIGUSR2)
        player.kill()

    def stop(self):
        for process in (self.process, *self._players):
            process.kill()
            process.wait()

    def suspend(self):
        self.process.send_signal(signal.SIGSTOP)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def play(self, path):
        self._players.append(self._spawn(["paplay", "--latency-msec=500", str(path)]))
        return self._players[-1]

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        self._temporary.cleanup()
