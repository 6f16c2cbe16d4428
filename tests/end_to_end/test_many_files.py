"""Several files on several cores: the same output as on one, and nothing left running."""

import json
import os
import signal
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

from dsp.sources.choice import SourceChoice
from tests.support.signals import cosine, wav
from tests.support.tools import FFTOP, TIMEOUT_S, has_ended, wait_until
from tui.commands.check import CheckOptions, _check_source
from tui.console import source_jobs
from tui.console.source_jobs import SourceJob, suits_worker, usable_cores
from tui.console.worker_process import WorkerProcess

pytestmark = pytest.mark.heavy
RAW = ("--format", "s16le", "--rate", "48000", "--channels", "2")


def reads(process, name):
    return any(Path(file.path).name == name for file in process.open_files())


@pytest.fixture
def started():
    """A function that starts fftop, and returns it and its worker."""
    if usable_cores() < 2:
        pytest.skip("one core gets no worker")
    processes = []

    def start(*arguments):
        main = psutil.Popen([FFTOP, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        processes.append(main)
        processes.append(wait_until(main.children)[0])
        return processes[-2:]

    yield start
    for process in processes:
        if not has_ended(process):
            process.kill()


def endless(name):
    """Days of silence that take no room on the disk."""
    with open(name, "wb") as file:
        file.truncate(2**36)
    return name


@pytest.mark.parametrize("command", ["analyze", "check"])
def test_the_output_is_that_of_one_core(cli, monkeypatch, command):
    names = [wav(f"{n}.wav", cosine(300 * n, -6, 1 + n % 3)) for n in range(1, 7)]
    wav("clipped.wav", cosine(1000, 6, 1).clip(-1, 1), subtype="PCM_16")
    Path("bad.wav").write_bytes(b"RIFF\0\0\0\0WAVE\0\1")
    names[2:2] = ["clipped.wav", "bad.wav", "missing.wav"]
    monkeypatch.setattr(source_jobs, "usable_cores", lambda: 1)
    alone = cli(command, *names)
    assert alone.status == 2

    by_worker, run_there, run_here = [], WorkerProcess.run, SourceJob.run

    def noted(worker, job):
        by_worker.append(run_there(worker, job))
        return by_worker[-1]

    def after_the_worker(job):
        wait_until(lambda: len(by_worker) >= 5)
        return run_here(job)

    monkeypatch.setattr(WorkerProcess, "run", noted)
    monkeypatch.setattr(SourceJob, "run", after_the_worker)
    monkeypatch.setattr(source_jobs, "usable_cores", lambda: 2)
    assert cli(command, *names) == alone
    assert sum(result is not None for result in by_worker) >= 4


def test_ctrl_c_reports_on_what_each_process_has_checked(started):
    main, worker = started("check", endless("a.raw"), endless("b.raw"), "--json", *RAW)
    wait_until(lambda: reads(worker, "b.raw"))
    so_far = worker.io_counters().read_chars
    wait_until(lambda: worker.io_counters().read_chars > so_far + 10**7)
    main.send_signal(signal.SIGINT)
    out, err = main.communicate(timeout=TIMEOUT_S)
    assert [json.loads(line)["source"] for line in out.splitlines()] == ["a.raw", "b.raw"]
    assert main.returncode == 130 and err.count(b"interrupted") == 2
    assert has_ended(worker)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_worker_ends_with_the_command(started, number):
    main, worker = started("analyze", endless("a.raw"), endless("b.raw"), *RAW)
    wait_until(lambda: reads(worker, "b.raw"))
    main.send_signal(number)
    assert main.communicate(timeout=TIMEOUT_S) == (b"", b"")
    wait_until(lambda: has_ended(worker))


def test_a_closed_pipe_ends_an_analysis_without_limits(started):
    Path("short.raw").write_bytes(bytes(48000))
    main, worker = started("analyze", "short.raw", endless("a.raw"), *RAW)
    main.stdout.close()
    assert main.wait(TIMEOUT_S) == 0 and has_ended(worker)


def test_a_worker_declines_a_wide_file_and_gives_nothing_once_it_has_ended():
    work = partial(_check_source, check_options=CheckOptions(0, None, as_json=True))
    wide = SourceJob(SourceChoice(path=wav("wide.wav", np.zeros((4800, 17)))), work)
    narrow = SourceJob(SourceChoice(path=wav("narrow.wav", cosine(1000, -6, 1))), work)
    worker = WorkerProcess()
    try:
        assert worker.run(wide) is None
        assert worker.run(narrow) == narrow.run()
    finally:
        worker.close()
    assert worker.run(narrow) is None and not worker.is_usable


def test_pipes_and_large_tables_wait_for_their_turn():
    os.mkfifo("pipe")
    Path("small.csv").write_text("1\n2\n")
    Path("large.csv").write_text("1\n2\n" * 5_000_000)
    paths = ["-", "pipe", "small.csv", "large.csv", "missing"]
    assert [path for path in paths if suits_worker(SourceChoice(path=path))] == ["small.csv"]
