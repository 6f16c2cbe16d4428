"""The library's calls give what the commands give, and what numpy and soundfile say is there."""

import csv
import io
import pickle
from pathlib import Path

import numpy as np
import pytest
import soundfile

import dsp
from tests.support.tools import need
from tests.support.web import WebServer, clear_proxies

RATE = 48000


def tone(hz=997, seconds=0.5, amplitude=0.1):
    return amplitude * np.cos(2 * np.pi * hz * np.arange(round(seconds * RATE)) / RATE)


def flags_of(keywords):
    flags = []
    for name, value in keywords.items():
        flags += ["--" + name.replace("_", "-"), *([] if value is True else [value])]
    return flags


@pytest.fixture
def take():
    """A 16-bit stereo file, with a sample missing at 0.3 s and a clipped right channel."""
    left = np.delete(tone(), round(0.3 * RATE))
    soundfile.write("take.wav", np.column_stack([left, (12 * left).clip(-1, 1)]), RATE, "PCM_16")
    return "take.wav"


@pytest.fixture
def table():
    """A table at 1 kHz, in two units, whose rows from 2 to 2.5 s are missing."""
    times = np.delete(np.arange(5000), slice(2000, 2500)) / 1000
    rows = np.column_stack([times, 3 * np.sin(2 * np.pi * 50 * times), np.cos(700 * times)])
    np.savetxt("log.csv", rows, "%.6f", ",", header="time (s),probe (V),shaker (g)", comments="")
    return "log.csv"


def test_a_file_is_read_as_soundfile_reads_it(take):
    sound = dsp.read(Path(take), start=0.1, seconds=0.2)
    np.testing.assert_array_equal(sound, soundfile.read(take)[0][4800:14400])
    assert (sound.rate_hz, sound.bits, sound.unit, sound.gaps) == (RATE, 16, "FS", ())
    assert sound.times_s[0] == 0.1


def test_raw_samples_are_read():
    np.array([16384, -8192, 0, 4096], "<i2").tofile("take.raw")
    sound = dsp.read("take.raw", format="s16le", rate=8000, channels=2)
    assert sound.samples.tolist() == [[0.5, -0.25], [0, 0.125]]


def test_a_table_keeps_its_names_units_and_gaps(table):
    sound = dsp.read(table)
    assert (sound.names, sound.units, sound.unit) == (("probe", "shaker"), ("V", "g"), None)
    assert sound.gaps == ((2000, 500),)
    np.testing.assert_allclose(sound.times_s, np.loadtxt(table, delimiter=",", skiprows=1)[:, 0])
    assert "gap" in sound.warnings[0]
    assert len(repr(sound).splitlines()) == 4
    assert dsp.read(table, column=3).unit == dsp.read(table, column=["shaker"]).unit == "g"


@pytest.mark.heavy
@pytest.mark.parametrize("span", [{}, {"start": 0.25, "seconds": 2.5}])
@pytest.mark.parametrize("command", ["analyze", "check"])
def test_a_sound_gives_the_commands_report(cli, take, table, command, span):
    for name in (take, table):
        printed = cli(command, name, "--json", *flags_of(span)).json
        assert getattr(dsp, command)(dsp.read(name, **span)).to_dict() == printed


@pytest.mark.heavy
@pytest.mark.parametrize("command", ["analyze", "check"])
@pytest.mark.parametrize("folder", ["formats", "tables"])
def test_real_files_give_the_commands_reports(cli, corpus, folder, command):
    compared = 0
    for path in sorted((corpus / folder).iterdir()):
        printed = cli(command, path, "--json")
        if printed.status > 1:
            with pytest.raises(ValueError, match=r"^(?!.* --\w)"):  # which names no flag
                dsp.read(path)
        else:
            assert getattr(dsp, command)(dsp.read(path)).to_dict() == printed.json, path
            compared += 1
    assert compared


@pytest.mark.heavy
def test_an_address_is_read(take, monkeypatch):
    need("ffmpeg")
    clear_proxies(monkeypatch)
    with WebServer(Path.cwd()) as server:
        np.testing.assert_array_equal(dsp.read(f"{server.url}/{take}"), soundfile.read(take)[0])


def test_check_counts_time_from_the_start_of_the_file(take):
    findings = dsp.check(dsp.read(take, start=0.1)).findings
    glitch = next(one for one in findings if (one.kind, one.channel) == ("glitch", 1))
    assert glitch.times_s == pytest.approx([0.3], abs=1e-3)


def test_the_spectrum_is_numpys():
    samples = np.random.default_rng(0).normal(size=1024)
    spectrum = dsp.analyze(samples, RATE, size=1024, window="rect").channels[0].spectrum
    bins = np.fft.rfft(samples)[1:-1] / 512
    np.testing.assert_allclose(spectrum.frequency_hz, np.fft.rfftfreq(1024, 1 / RATE))
    np.testing.assert_allclose(spectrum.level_db[1:-1], 20 * np.log10(abs(bins)), atol=1e-6)
    np.testing.assert_allclose(spectrum.phase_deg[1:-1], np.angle(bins, deg=True), atol=1e-6)


@pytest.mark.parametrize(
    "changes", [{"multi_resolution": True}, {"weighting": "A", "density": True, "pad": 2}]
)
def test_the_spectrum_is_the_commands_csv(cli, take, changes):
    printed = cli("analyze", take, "--csv", "-", "--size", 512, *flags_of(changes)).out
    rows = [row for row in csv.DictReader(io.StringIO(printed)) if row["channel"] == "2"]
    spectrum = dsp.analyze(take, size=512, **changes).channels[1].spectrum
    assert spectrum.unit == rows[0]["unit"]
    for name in ("frequency_hz", "level_db", "phase_deg"):
        written = [float(row[name] or "-inf") for row in rows]
        np.testing.assert_allclose(getattr(spectrum, name), written, atol=5.1e-5, rtol=0)


def test_reports_still_compare_and_pickle():
    report = dsp.analyze(tone(), RATE)
    assert pickle.loads(pickle.dumps(report)) == report == dsp.analyze(tone(), RATE)
    assert "spectrum" not in report.to_dict()["channels"][0]


def test_signals_are_summed_on_every_channel():
    sound = dsp.generate(["sine:hz=997,db=-20", "sine:hz=50,db=-40"], seconds=0.5, channels=2)
    amplitudes = abs(np.fft.rfft(sound.samples[:, 1])) / 12000
    assert sound.samples.shape == (24000, 2)
    assert amplitudes[25] == pytest.approx(0.01, rel=0.01)
    assert np.mean(sound.samples**2) == pytest.approx((0.1**2 + 0.01**2) / 2, rel=1e-3)


@pytest.mark.heavy
def test_a_response_from_sounds_is_the_commands(cli):
    sweep = dsp.stimulus(seconds=1, decay_s=1)
    dsp.write("sweep.wav", sweep)
    dsp.write("heard.wav", np.pad(sweep.samples[:, 0] / 2, (9600, 0)), RATE)
    printed = cli("response", "heard.wav", "--stimulus", "sweep.wav", "--start", 0.1, "--json")
    result = dsp.response(dsp.read("heard.wav", start=0.1), stimulus="sweep.wav")
    assert result.to_dict() == printed.json
    assert result.delay_s == pytest.approx(0.2, abs=1e-5)


def test_a_filtered_sound_is_the_commands_file(cli):
    dsp.write("in.wav", tone() + tone(8000), RATE)
    assert cli("filter", "in.wav", "out.wav", "--filter", "lowpass:hz=3000").status == 0
    filtered = dsp.apply_filter("in.wav", "lowpass:hz=3000").samples[:, 0]
    np.testing.assert_allclose(filtered, soundfile.read("out.wav")[0], atol=1e-7)
    np.testing.assert_allclose(filtered[4800:-4800], tone()[4800:-4800], atol=1e-4)


def test_writing_warns_of_what_the_file_cannot_hold():
    with pytest.warns(UserWarning, match="2 samples .* clipped"):
        dsp.write("loud.flac", [0, 2.0, -2.0, 0.5], RATE)
    with pytest.warns(UserWarning, match="written as 100 Hz"):
        dsp.write("slow.wav", [0, 2.0], 100.4)
    assert soundfile.read("slow.wav")[0].tolist() == [0, 2]


def test_intervals_have_their_own_levels_and_count_a_gap(table):
    rows = list(dsp.intervals(table, every=0.5))
    assert [row.time_s for row in rows] == pytest.approx(np.arange(10) / 2)
    assert [row.lost_frames for row in rows] == [0, 0, 0, 0, 500, 0, 0, 0, 0, 0]
    assert rows[4].channels[0].rms_db is rows[4].channels[0].spectrum is None
    assert "500 frames lost" in repr(rows[4])
    assert rows[5].channels[0].rms_db == pytest.approx(20 * np.log10(3), abs=0.01)


def test_a_breach_is_timed_across_intervals():
    rows = list(dsp.intervals(tone(seconds=1), RATE, every=0.25, max="900-1100=-30", for_s=0.6))
    assert [row.report.limits[0].ok for row in rows] == [True, True, False, False]
    assert rows[0].warnings == []


def test_a_live_interval_is_as_long_as_the_window():
    frame = next(dsp.listen(signal="sine:hz=1000,db=-20", size=8192, weighting="A"))
    assert frame.duration_s == 8192 / RATE
    assert len(frame.channels[0].spectrum.level_db) == 4097
    assert frame.channels[0].rms_db == pytest.approx(-20, abs=0.05)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dsp.read("log.csv", seconds=-1), "seconds=-1"),
        (lambda: dsp.read("log.csv", format="s16"), "format='s16'"),
        (lambda: dsp.read("log.csv", format="s16le"), "rate"),
        (lambda: dsp.read("log.csv", column="none"), "none"),
        (lambda: dsp.read("log.csv", start=99), "start"),
        (lambda: dsp.analyze(tone()), "Give rate"),
        (lambda: dsp.check("log.csv", 44100), "rate is 44100 Hz"),
        (lambda: dsp.response("log.csv"), "gap at 2 s"),
        (lambda: dsp.write("out.wav", "log.csv"), "gap at 2 s"),
        (lambda: dsp.response(tone(), RATE, "log.csv", stimulus_rate=8000), "stimulus_rate"),
        (lambda: dsp.generate([]), "spec"),
        (lambda: dsp.generate("sine", seconds=1e6), "seconds"),
        (lambda: dsp.stimulus(to_hz=30000), "to_hz"),
        (lambda: dsp.listen("usb", signal="sine"), "device and signal"),
        (lambda: dsp.listen(signal="sine", every=0), "every=0"),
    ],
)
def test_an_error_names_the_argument(table, call, words):
    with pytest.raises(ValueError, match=words) as raised:
        call()
    assert "--" not in str(raised.value)
