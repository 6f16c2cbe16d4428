"""`fftop check` on real PortAudio, with a private PulseAudio that loops its output back."""

import json
import signal
import subprocess
import time

import pytest

from tests.support.tools import FFTOP, TIMEOUT_S, wait_until


def kinds(report, *, is_fault):
    return {found["kind"] for found in report["findings"] if found["is_fault"] == is_fault}


def disturbed(pulse, disturb, seconds=5):
    """The status and report of a test that `disturb(process)` upsets once it is under way."""
    command = [FFTOP, "check", "--play", "--json", "--seconds", str(seconds)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            wait_until(lambda: pulse.pactl("list", "short", "sink-inputs"))
            time.sleep(2)  # the tone has to arrive first, of which there is no sign outside
            disturb(process)
            output = process.communicate(timeout=TIMEOUT_S)[0]
        finally:
            process.kill()
    return process.returncode, json.loads(output)


def test_a_good_loop_passes(pulse):
    command = [FFTOP, "check", "--play", "--play-channel", "2", "--seconds", "1", "--json"]
    done = subprocess.run(command, capture_output=True, timeout=TIMEOUT_S, check=False)
    report = json.loads(done.stdout)
    assert (done.returncode, done.stderr, report["frames"]) == (0, b"", 48000)
    assert [found["channel"] for found in report["findings"] if found["kind"] == "tone"] == [2]


@pytest.mark.heavy
def test_a_tone_that_goes_elsewhere_does_not_pass(pulse):
    pulse.add_sink("other", "front-left,front-right")
    command = [FFTOP, "check", "--play", "--play-device", "other", "--device", "loop"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S, check=False)
    assert done.returncode == 1, done.stderr
    assert "the tone was not heard" in done.stdout


@pytest.mark.heavy
def test_a_link_that_breaks_for_a_moment_does_not_pass(pulse):
    def mute(_):
        pulse.pactl("set-sink-mute", "loop", "1")
        time.sleep(0.3)
        pulse.pactl("set-sink-mute", "loop", "0")

    status, report = disturbed(pulse, mute)
    assert status == 1
    assert kinds(report, is_fault=True) <= {"dropout", "no-tone"}
    assert "own-glitch" not in kinds(report, is_fault=False)


@pytest.mark.heavy
def test_the_link_is_not_blamed_when_fftop_is_held_up(pulse):
    def hold(process):
        process.send_signal(signal.SIGSTOP)
        time.sleep(0.6)
        process.send_signal(signal.SIGCONT)

    status, report = disturbed(pulse, hold, seconds=6)
    assert (status, kinds(report, is_fault=True)) == (0, set())
    assert "own-glitch" in kinds(report, is_fault=False)


@pytest.mark.heavy
def test_ctrl_c_ends_the_test_and_the_tones_end_is_no_finding(pulse):
    status, report = disturbed(pulse, lambda process: process.send_signal(signal.SIGINT), 600)
    assert (status, kinds(report, is_fault=True)) == (0, set())
    assert 0 < report["frames"] < 60 * 48000
