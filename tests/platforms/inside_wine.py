"""A pytest plugin that lets the tests, which are written for POSIX, start on Windows' Python."""

import signal
import sys
from types import SimpleNamespace

import pytest

NEED_POSIX = {
    "test_a_row_that_does_not_fit_is_taken_back": "resource limits",
    "test_what_unpacks_past_the_limits_is_refused_under_a_cap_on_memory": "resource limits",
    "test_file_pipe_fifo_raw_and_table_give_the_same_numbers": "FIFOs",
}

# conftest.py names both as it is imported.
sys.modules["tests.support.terminal"] = SimpleNamespace(
    Terminal=lambda *_, **__: pytest.skip("Windows has no pseudo-terminal")
)
signal.SIGHUP = signal.SIGBREAK
# Two test files import this for one test each.
sys.modules["resource"] = SimpleNamespace()


def pytest_sessionstart():
    del signal.SIGHUP  # the program must not find it


def pytest_runtest_setup(item):
    if lacking := NEED_POSIX.get(item.originalname):
        pytest.skip(f"Windows has no {lacking}")


@pytest.fixture(autouse=True)
def own_config_folder(tmp_path, monkeypatch):
    """Windows' is not under HOME. platformdirs reads these."""
    for name in ("WIN_PD_OVERRIDE_APPDATA", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
