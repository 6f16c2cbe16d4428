"""Signs, constants and bounds that the broader property tests would let through."""

import io
import resource
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas
import pytest
import scipy.signal
import soundfile

import dsp
from dsp.basics import source_kinds
from dsp.basics.stream import Block, StreamInfo
from dsp.formats import sound_writing
from dsp.measures.levels import SoundLevelMeter
from dsp.measures.limits import Limits
from dsp.measures.spectrogram import Spectrogram
from dsp.storage import atomic_writes
from tests.support.analysis import fed_analyzer, new_analyzer
from tests.support.logs import logged
from tests.support.saved import saved, sidecar
from tests.support.signals import RATE, cosine, noise, silence, wav
from tests.support.tools import FFTOP, TIMEOUT_S


def test_a_tone_on_the_edge_of_a_range_is_half_inside():
    edge_hz = 1000 * 10**0.15
    bands = dsp.analyze(cosine(edge_hz, -20), RATE, bands=1).channels[0].bands
    levels = [band.level_db for band in bands if 900 < band.center_hz < 2100]
    assert levels == pytest.approx([-23.01] * 2, abs=0.15)


def test_density_does_not_depend_on_padding():
    x = noise(seconds=0.5)
    wanted = 2 * scipy.signal.welch(x, RATE, "hann", 256, 192, 1024, detrend=False)[1]
    found = (
        fed_analyzer(x, size=256, pad=4, density=True, average="all").frame().spectrum.level_db(0)
    )
    assert found == pytest.approx(10 * np.log10(wanted), abs=1e-6)


def test_a_snapshot_holds_the_phase_of_a_sine_and_the_time_of_its_window(cli):
    flags = "--start", 0.5, "--phase-ref", "sine", "--csv", "-"
    rows = pandas.read_csv(
        io.StringIO(cli("analyze", wav("a.wav", cosine(1500, deg=20)), *flags).out)
    )
    assert (rows.phase_deg[128], rows.time_s[0]) == pytest.approx((110, 0.5))


def test_a_rows_maximum_is_its_own():
    rows = logged(np.append(cosine(1000, -10), cosine(1000, -50, 3)), measure="levels")
    assert rows.max_fast_db[3] == pytest.approx(-50, abs=0.01)


def test_the_meters_offset_has_its_sign():
    reading = (
        fed_analyzer(cosine(1000, -20) - 0.25, [SoundLevelMeter]).frame().readings[SoundLevelMeter]
    )
    assert reading.dc[0] == pytest.approx(-0.25)


def test_a_spans_pitch_is_the_median():
    x = np.concatenate([cosine(hz, -6, s) for hz, s in ((200, 0.5), (300, 1), (450, 0.5))])
    pitch = dsp.analyze(x, RATE, measure="pitch").channels[0].pitch
    assert pitch.frequency_hz == pytest.approx(300, abs=0.1)


def test_a_faint_harmonic_is_read_without_the_noise_under_it():
    x = cosine(1000, -6, 20) + cosine(2000, -86, 20) + noise(-56, 20)
    found = dsp.analyze(x, RATE, measure="distortion").channels[0].distortion
    assert found.harmonics[0].level_dbc == pytest.approx(-80, abs=1)


def test_a_click_stays_in_the_spectrogram_when_sound_comes_in_small_blocks():
    one, x = new_analyzer([Spectrogram]), silence(1)
    x[21000] = 1
    for first in range(0, RATE, 1000):
        one.feed(Block(x[first : first + 1000, None], first))
    rows = one.frame().readings[Spectrogram]
    assert max(row.level_db[0, 1000] for row in rows) > 20 * np.log10(2 / 2048) - 1.5


@pytest.mark.parametrize(("pause_s", "events"), [(1.8, 1), (2.3, 2)])
def test_a_breach_is_a_new_event_after_two_seconds(pause_s, events):
    burst = cosine(1000, -6, 0.2)
    one = fed_analyzer(
        np.concatenate([burst, silence(pause_s), burst]), [Limits], max="900-1100=-20"
    )
    assert one.frame().readings[Limits].events == events


def test_a_minimum_is_judged_by_the_quietest_window():
    x = np.append(cosine(1500, -10, 0.5), cosine(1500, -40, 0.5))
    assert logged(x, min="1000-2000=-20")["min_1000-2000=-20_db"][0] == pytest.approx(-40, abs=0.1)


def test_a_sinusoid_in_a_narrow_range_is_weighted():
    limit = dsp.analyze(cosine(100, -20), RATE, max="99-101=0", weighting="A").limits[0]
    assert limit.level_db == pytest.approx(-39.1, abs=0.1)


def test_a_broken_limit_names_its_channel(cli):
    flags = wav("a.wav", np.column_stack([cosine(50, -80), cosine(50, -20)])), "--max", "40-60=-40"
    done = cli("analyze", *flags, "--json")
    assert (done.status, done.json["limits"][0]["channel"]) == (1, 2)
    cli("log", *flags, "--capture")
    assert sidecar(saved()[0])["event"]["channel"] == 2


def test_a_log_cut_in_mid_row_goes_on_in_a_new_one(cli):
    cli("log", wav("a.wav", cosine(1000)), "-o", "log.csv")
    Path("log.csv").write_bytes(Path("log.csv").read_bytes()[:-9])
    cli("log", "a.wav", "-o", "log.csv")
    assert pandas.read_csv("log.csv").channel.tolist() == [1, 1]


def test_a_row_that_does_not_fit_is_taken_back():
    command = [FFTOP, "log", wav("a.wav", cosine(1000, -6, 2)), "--every", "0.1", "-o", "log.csv"]
    subprocess.run([*command[:-1], "warm.csv"], capture_output=True, timeout=TIMEOUT_S, check=True)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    done = subprocess.run(command, preexec_fn=limit, capture_output=True, timeout=TIMEOUT_S)
    assert done.returncode == 3
    assert Path("log.csv").read_bytes().endswith(b",0\n")


def test_no_name_of_a_set_is_taken_from_another_file(monkeypatch):
    monkeypatch.setattr(time, "strftime", lambda _: "fftop-now")
    Path("fftop-now.csv").write_text("mine")
    paths = atomic_writes.write_new(Path(), dict.fromkeys((".json", ".csv"), Path.touch))
    assert [path.name for path in paths] == ["fftop-now-1.json", "fftop-now-1.csv"]


def test_whole_number_samples_are_rounded():
    with sound_writing.sound_writer(
        Path("a.wav"), StreamInfo("", source_kinds.ARRAY, RATE, 1), "WAV", "PCM_16"
    ) as write:
        write(np.array([[0.6], [-0.4]]) / 32768)
    assert soundfile.read("a.wav", dtype="int16")[0].tolist() == [1, 0]


def test_a_gap_is_saved_as_silence_of_its_length():
    blocks = [Block(np.ones((2, 1)), 10), Block(np.ones((1, 1)), 15)]
    sound_writing.write_blocks(Path("a.wav"), StreamInfo("", source_kinds.ARRAY, RATE, 1), blocks)
    assert soundfile.read("a.wav")[0].tolist() == [1, 1, 0, 0, 0, 1]
