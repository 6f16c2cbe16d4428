"""`dsp.listen` and `dsp.record` on a real sound server and a real stream."""

import subprocess
import sys

import numpy as np
import pytest

import dsp
from tests.support.icecast import IcecastServer, clear_proxies

pytestmark = pytest.mark.heavy

# In a process of its own, since PortAudio keeps the server that it first found.
SLOW_LOOP = """
import subprocess, sys, time
import dsp
from tests.support.tools import wait_until

def is_recording():
    return bool(subprocess.check_output(["pactl", "list", "short", "source-outputs"]))

frames = []
for frame in dsp.listen(sys.argv[1]):
    if frames or frame.channels[0].rms_db is not None:
        frames.append(frame)
    if len(frames) == 5:
        assert is_recording()
        time.sleep(1.5)
    if len(frames) == 25:
        break
wait_until(lambda: not is_recording())
for frame in frames[4:]:
    left = frame.channels[0]
    print(frame.time_s, frame.lost_frames, left.rms_db, left.peaks[0].frequency_hz)
sound = dsp.record(sys.argv[1], seconds=0.5)
assert sound.duration_s == 0.5 and abs(sound.samples.max() - 0.1) < 0.001, sound
"""


@pytest.mark.parametrize("device", ["monitor", "app:tune"])
def test_a_slow_loop_loses_nothing_and_leaving_it_closes_the_input(pulse, device, pytestconfig):
    tone = 0.1 * np.sin(2 * np.pi * 1000 * np.arange(90 * 48000) / 48000)
    pulse.play_as("Tune Player", np.column_stack([tone, tone]))
    command = [sys.executable, "-c", SLOW_LOOP, device]
    printed = subprocess.check_output(command, text=True, cwd=pytestconfig.rootpath)
    times_s, lost_frames, rms_db, hz = np.loadtxt(printed.splitlines()).T
    np.testing.assert_allclose(np.diff(times_s), 0.1)
    assert not lost_frames.any()
    np.testing.assert_allclose(rms_db, -20, atol=0.05)
    np.testing.assert_allclose(hz, 1000, atol=0.5)


def test_a_stream_is_listened_to_but_not_read_to_its_end(tmp_path, monkeypatch):
    clear_proxies(monkeypatch)
    with IcecastServer(tmp_path) as server:
        server.start()
        server.send()
        *_, last = dsp.listen(server.address, seconds=1)
        with pytest.raises(ValueError, match="never ends"):
            dsp.read(server.address)
    assert last.time_s == pytest.approx(0.9)
    assert last.channels[0].peaks[0].frequency_hz == pytest.approx(1000, abs=0.5)
