"""Background threads: stopping, failures, results and the order of jobs."""

import queue
import threading
import time

import pytest

from dsp.basics.threads import BackgroundThread, JobQueue, call_in_background
from tests.support.tools import TIMEOUT_S, wait_until


def divide_by_zero():
    return 1 / 0


def test_a_loop_runs_on_a_named_daemon_thread_until_it_is_stopped():
    seen = queue.SimpleQueue()

    def loop():
        current = threading.current_thread()
        seen.put((current.name, current.daemon, thread.is_current))
        thread.stop_requested.wait()

    thread = BackgroundThread("loop", loop)
    assert not thread.is_running
    thread.start()
    assert seen.get(timeout=TIMEOUT_S) == ("fftop-loop", True, True)
    assert thread.is_running
    assert not thread.is_current
    thread.stop(TIMEOUT_S)
    assert not thread.is_running


@pytest.mark.parametrize("wait_s", [0, 0.01])
def test_stopping_gives_up_on_work_that_hangs(wait_s):
    release = threading.Event()
    thread = BackgroundThread("hung", release.wait).start()
    thread.stop(wait_s)
    assert thread.stop_requested.is_set()
    assert thread.is_running
    release.set()


def test_stopping_with_no_time_limit_waits_for_the_work(monkeypatch):
    monkeypatch.setattr("dsp.basics.threads.JOIN_STEP_S", 0.001)

    def finish_slowly():
        thread.stop_requested.wait()
        time.sleep(0.05)  # many steps of the wait

    thread = BackgroundThread("slow", finish_slowly)
    thread.start().stop(None)
    assert not thread.is_running


@pytest.mark.parametrize("wait_s", [0, 1, None])
def test_a_thread_that_never_started_can_be_stopped(wait_s):
    thread = BackgroundThread("unused", divide_by_zero)
    thread.stop(wait_s)
    assert thread.stop_requested.is_set()


def test_a_failure_goes_to_the_handler_or_else_to_the_excepthook(monkeypatch):
    handled, unhandled = [], []
    monkeypatch.setattr(threading, "excepthook", lambda hook: unhandled.append(hook.exc_type))
    BackgroundThread("handled", divide_by_zero, handled.append).start().stop(None)
    assert ([type(error) for error in handled], unhandled) == ([ZeroDivisionError], [])
    BackgroundThread("unhandled", divide_by_zero).start().stop(None)
    assert unhandled == [ZeroDivisionError]


def test_a_call_gives_its_result_or_its_exception():
    assert call_in_background(threading.get_ident).result(TIMEOUT_S) != threading.get_ident()
    with pytest.raises(ZeroDivisionError):
        call_in_background(divide_by_zero).result(TIMEOUT_S)


def test_jobs_run_in_order_on_one_thread_and_outlive_a_failure():
    jobs, done = JobQueue("jobs"), []
    failed = jobs.submit(divide_by_zero)
    for number in range(100):
        jobs.submit(lambda number=number: done.append((number, threading.current_thread().name)))
    jobs.close()
    assert done == [(number, "fftop-jobs") for number in range(100)]
    assert isinstance(failed.exception(0), ZeroDivisionError)
    assert not jobs.thread.is_running


def test_a_waiting_job_cannot_be_cancelled():
    jobs, release = JobQueue("jobs"), threading.Event()
    jobs.submit(release.wait)
    waiting = jobs.submit(lambda: "done")
    assert not waiting.cancel()
    release.set()
    jobs.close()
    assert waiting.result(0) == "done"


def test_the_busy_time_is_that_of_the_present_job():
    jobs, release = JobQueue("jobs"), threading.Event()
    assert jobs.busy_s is None
    submitted_at = time.monotonic()
    jobs.submit(release.wait)
    busy_s = wait_until(lambda: jobs.busy_s)
    assert 0 < busy_s <= time.monotonic() - submitted_at
    release.set()
    jobs.close()
    assert jobs.busy_s is None
