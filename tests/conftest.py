import gc
import json
import os
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.pulse import PulseServer
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP, ROOT, isolate, need

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("quick", settings.get_profile("seeded"), max_examples=15)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=1000)
settings.load_profile("seeded")
os.environ.setdefault("NUMBA_CACHE_DIR", str(ROOT / ".numba_cache"))
os.environ["FFTOP_PRECOMPILE"] = "0"  # or every monitor that a test starts would start a compiler
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Many containers forbid bytecode files. Each process that a test starts would then compile fftop.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# In the background these are ignored, and the programs under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)


def pytest_collection_modifyitems(items):
    """Start the tests that wait on real time first, so that the others compute beside them."""
    items.sort(key=lambda item: item.path.parent.name != "end_to_end")


def pytest_collection_finish():
    """Spare the garbage collector from walking all the imported libraries again and again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def isolated_folder(tmp_path, monkeypatch):
    """No test sees the user's config, sound server or working folder."""
    isolate(tmp_path, monkeypatch)
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


@dataclass
class CommandResult:
    """The exit status, stdout and stderr of a command that ran in this process."""

    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status in (0, 1), self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    def assert_refused(self, *words, status=2):
        assert self.status == status, self.err
        assert len(self.err.splitlines()) <= 2, self.err
        assert "internal error" not in self.err
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(capfd):
    """A function that runs an fftop command line in this process."""
    from tui.cli import run

    return lambda *arguments: CommandResult(run([str(a) for a in arguments]), *capfd.readouterr())


@pytest.fixture
def corpus():
    if not (folder := os.environ.get("FFTOP_CORPUS")):
        pytest.skip("FFTOP_CORPUS names no folder of real recordings and tables")
    return Path(folder)


@pytest.fixture
def pulse(monkeypatch):
    """A private PulseAudio whose default output loops back to its default input."""
    need("pulseaudio", "paplay", "sox")
    with PulseServer() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture
def monitor():
    """A function that starts the installed command on a pseudo-terminal and awaits its screen."""
    started = []

    def start(*arguments, ready="Spectrum", **options):
        started.append(Terminal([FFTOP, "--fps", "10", *map(str, arguments)], **options))
        started[-1].wait_for(ready)
        return started[-1]

    yield start
    for terminal in started:
        terminal.close()
