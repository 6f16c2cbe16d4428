"""An emulated machine with kernel ALSA cards and no sound server, which runs this checkout.

It has no network, reads this machine's files, and can write to one folder. Its cards are:

    0  Intel HDA, the default, with a silent input
    1  Loopback: what is played into device 0 is heard on device 1, in the player's format only
    2  a second Loopback
    3  a USB card with a serial number, and no input
"""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tests.platforms.alsa_kernel import BOOT_ARCHIVE, FOLDER, UNPACKED, kernel_image
from tests.support.tools import ROOT, wait_until

CACHE = FOLDER / "cache"
USB_SERIAL = "7041A93"
TIMEOUT_S = 600  # emulation is some ten times slower than the machine

# Runs each script whose name comes on the console. Names and files are all that cross over.
SERVER = """
mount -t proc none /proc
mount -t sysfs none /sys
mount -t tmpfs none /run
mkdir /dev/pts /dev/shm
mount -t devpts none /dev/pts
mount -t 9p -o trans=virtio,msize=262144 shared {shared}
modprobe="modprobe --dirname {unpacked}"
$modprobe --all snd-hda-codec-generic snd-hda-intel
until [ -e /dev/snd/pcmC0D0c ]; do sleep 0.1; done
$modprobe snd-aloop enable=1,1 pcm_substreams=1,1
$modprobe --all snd-usb-audio xhci-pci
until [ -e /dev/snd/pcmC3D0p ]; do sleep 0.1; done
cd {shared}
touch ready
while read -r name; do
    bash $name.sh </dev/null >$name.out 2>$name.err
    echo $? >$name.ending
    mv $name.ending $name.status
done
"""

WARM_UP = """
import subprocess

import dsp.sources.devices.capture, dsp.sources.devices.child, sounddevice
from tests.support.terminal import Terminal

for command in ("analyze", "log"):
    arguments = ["fftop", command, "--signal", "sine", "--seconds", "1"]
    subprocess.run(arguments, check=True, capture_output=True)
# An unplugged card can leave less than a window, which is transformed at its own length.
for length in (3600, 3607):  # with small factors, and prime
    dsp.rfft([0.0] * length)
with Terminal(["fftop", "--signal", "sine"]) as terminal:
    terminal.wait_for("-20.00 dBFS", 300)
"""


@dataclass
class Outcome:
    status: int
    out: str
    err: str


class AlsaMachine:
    def __init__(self, folder):
        self.shared = folder / "shared"
        self.shared.mkdir()
        self._scripts_run = 0
        environment = {
            "PATH": f"{Path(sys.executable).parent}:/usr/sbin:/usr/bin:/sbin:/bin",
            "PYTHONPATH": str(ROOT),
            "HOME": str(self.shared),
            "LANG": "C.UTF-8",
            "TERM": "xterm-256color",
            "OPENBLAS_NUM_THREADS": "1",
            "NUMBA_CPU_NAME": "generic",
            "FFTOP_PRECOMPILE": "0",
            "NUMBA_CACHE_DIR": str(CACHE / "numba"),
            "PYTHONPYCACHEPREFIX": str(CACHE / "python"),
        }
        # Compiling takes minutes under emulation, so it is done here, for any processor.
        subprocess.run([sys.executable, "-c", WARM_UP], env=environment, check=True, cwd=folder)
        exports = "".join(f"export {name}='{value}'\n" for name, value in environment.items())
        server = SERVER.format(shared=self.shared, unpacked=UNPACKED)
        cache = f"mount -t 9p -o trans=virtio,cache=loose,msize=262144 cache {CACHE}"
        (folder / "server.sh").write_text(f"{exports}export TMPDIR=/run\n{cache}\n{server}")
        self._console = folder / "console.log"
        with self._console.open("wb") as console:
            self._process = subprocess.Popen(
                self._qemu(folder / "server.sh"),
                stdin=subprocess.PIPE,
                stdout=console,
                stderr=console,
                bufsize=0,
            )

    def _qemu(self, script):
        sharing = "local,security_model=none,multidevs=remap"
        return [
            *("qemu-system-x86_64", "-nodefaults", "-no-reboot", "-m", "2G", "-cpu", "Nehalem"),
            # Its clock counts instructions, so it keeps up with the sound however slowly it runs.
            *("-accel", "tcg", "-icount", "shift=0"),
            *("-display", "none", "-nic", "none", "-serial", "stdio"),
            *("-kernel", kernel_image(), "-initrd", BOOT_ARCHIVE),
            *("-append", f"console=ttyS0 quiet panic=-1 mitigations=off script={script}"),
            *("-virtfs", f"{sharing},mount_tag=host,path=/,readonly=on"),
            *("-virtfs", f"{sharing},mount_tag=shared,path={self.shared}"),
            *("-virtfs", f"{sharing},mount_tag=cache,path={CACHE}"),
            *("-audiodev", "none,id=silence"),
            *("-device", "intel-hda", "-device", "hda-duplex,audiodev=silence"),
            *("-device", "qemu-xhci,addr=9"),
            *("-device", f"usb-audio,audiodev=silence,port=2,serial={USB_SERIAL}"),
        ]

    def _wait_for_file(self, name):
        def exists():
            assert self._process.poll() is None, self._console.read_text(errors="replace")
            return (self.shared / name).exists()

        wait_until(exists, TIMEOUT_S)

    def run(self, script):
        """Run a bash script as root, in the shared folder, and wait for its end."""
        self._wait_for_file("ready")
        self._scripts_run += 1
        name = f"script{self._scripts_run}"
        (self.shared / f"{name}.sh").write_text(script)
        self._process.stdin.write(f"{name}\n".encode())
        self._wait_for_file(f"{name}.status")
        status, out, err = (
            (self.shared / f"{name}.{part}").read_text() for part in ("status", "out", "err")
        )
        return Outcome(int(status), out, err)

    def close(self):
        self._process.kill()
        self._process.communicate()
