"""A pytest plugin that lets the tests, which are written for POSIX, start on Windows' Python."""

import _winapi
import re
import signal
import sys
from types import SimpleNamespace

import pytest

NEED_POSIX = {  # a pattern for a part of the test's name, and what it needs
    "test_alsa.py": "ALSA",
    "test_rows_carry_a_tables_clock": "time.tzset",
    "test_a_row_that_does_not_fit_is_taken_back": "resource limits",
    "test_what_unpacks_past_the_limits_is_refused_under_a_cap_on_memory": "resource limits",
    "test_file_pipe_fifo_raw_and_table_give_the_same_numbers": "FIFOs",
    "~spectra-of-nobody": "check that a user exists",
    "test_format_1_additions.py::test_config": "`cat`",
    "test_only_the_flag_makes_events_and_going_back_repeats_none": "`cat`",
    "test_the_pipewire_command_copies_a_file_of_any_name": "`sh`",
    "test_a_replaced_file_keeps_its_permissions": "POSIX owners and modes",
    "test_rows_that_an_editors_old_copy_lacks.*-False-": "way to replace an open file",
    "test_a_file_that_is_taken_away.*-(removed|moved)": "way to remove or move an open file",
    "test_a_recording_follows_its_name_or_says_what_it_lost": "way to remove an open file",
    "test_a_units_name_is_no_formula_and_no_escape": "file names with control characters",
    "test_files_with_nothing_to_hear": "message 'No such file' under Wine",
    "test_only_our_own_long_unused_code_is_removed": "lasting time of access under Wine",
}

# conftest.py names both as it is imported.
sys.modules["tests.support.terminal"] = SimpleNamespace(
    Terminal=lambda *_, **__: pytest.skip("Windows has no pseudo-terminal")
)
signal.SIGHUP = signal.SIGBREAK
# Two test files import this for one test each.
sys.modules["resource"] = SimpleNamespace()
del _winapi.CopyFile2  # Wine 8 crashes in it, and shutil can do without


def pytest_sessionstart():
    del signal.SIGHUP  # the program must not find it


def pytest_runtest_setup(item):
    for pattern, lacking in NEED_POSIX.items():
        if re.search(pattern, item.nodeid):
            pytest.skip(f"Windows has no {lacking}")


@pytest.fixture(autouse=True)
def own_config_folder(tmp_path, monkeypatch):
    """Windows' is not under HOME. platformdirs reads these."""
    for name in ("WIN_PD_OVERRIDE_APPDATA", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
