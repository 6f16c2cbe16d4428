"""This checkout on Windows' Python under Wine, with a private PulseAudio as its sound card."""

import os
import subprocess

from tests.platforms.wine_install import FOLDER, PYTHON_FOLDER
from tests.support.tools import ROOT

TIMEOUT_S = 300  # the first start makes Wine's folders, and compiles the FFT
PYTHON = ["wine", str(PYTHON_FOLDER / "python.exe")]
FFTOP = [*PYTHON, "-m", "tui"]
BATCH_FILE = FOLDER / "fftop.bat"  # for the tests that start the command from Windows
DISABLED_LIBRARIES = (
    "mscoree",  # this and the next would ask to download .NET and a browser
    "mshtml",
    "winemenubuilder.exe",  # writes to the desktop's menus
    "winedbg.exe",  # would wait for ever after a crash
    "wbemprox",  # crashes Python's `platform` module
)


def windows_path(path):
    """Wine shows the whole file system as drive Z."""
    return "Z:" + str(path).replace("/", "\\")


class Wine:
    """A Wine server of its own. `pulse` is the PulseServer whose devices it has."""

    def __init__(self, pulse):
        self.pulse = pulse
        # Python's own C library comes first, as Wine's lacks functions that numpy calls.
        overrides = ",".join(DISABLED_LIBRARIES) + "=;ucrtbase=native,builtin"
        self.environment = pulse.environment | {
            "PATH": os.environ["PATH"],
            "LC_ALL": "C.UTF-8",
            "TZ": "JST-9",  # not UTC, and in a spelling that Windows reads too
            "WINEPREFIX": str(FOLDER / "prefix"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": overrides,
            "PYTHONPATH": windows_path(ROOT),
            "PYTHONPYCACHEPREFIX": windows_path(FOLDER / "bytecode"),
            "FFTOP_COMMAND": windows_path(BATCH_FILE),
            "FFTOP_PRECOMPILE": "0",
            "NUMBA_CACHE_DIR": windows_path(FOLDER / "numba"),
        }

    def run(self, *command, timeout=TIMEOUT_S, **options):
        """Through pipes, as Wine 8 cannot hand a file to Python as a standard stream."""
        return subprocess.run(
            [str(word) for word in command],
            env=self.environment,
            input="",
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=timeout,
            check=False,
            **options,
        )

    def fftop(self, *arguments):
        return self.run(*FFTOP, *arguments)

    def pytest(self, *arguments, timeout=TIMEOUT_S):
        options = "-q", "--tb=short", "-p", "no:cacheprovider", "-p", "tests.platforms.inside_wine"
        command = *PYTHON, "-m", "pytest", f"--timeout={TIMEOUT_S}", *options, *arguments
        done = self.run(*command, cwd=ROOT, timeout=timeout)
        print(done.stdout[-20000:], done.stderr[-2000:])
        return done.returncode

    def _run_unheard(self, *command):
        """For what starts Wine's services, which would keep a pipe open."""
        nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(command, env=self.environment, timeout=TIMEOUT_S, check=True, **nowhere)

    def __enter__(self):
        (FOLDER / "prefix").mkdir(exist_ok=True)
        BATCH_FILE.write_text(f'@"{windows_path(PYTHON[1])}" -m tui %*\n')
        self._run_unheard("wineserver", "--persistent")
        try:
            self._run_unheard("wine", "winecfg", "-v", "win10")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._run_unheard("wineserver", "--kill")  # this prefix's, and its programs
