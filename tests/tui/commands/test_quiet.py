"""Healthy input prints nothing on stderr, damaged input does, and advice helps."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import fftconvolve

import dsp
from dsp.basics.measure_registry import MEASURES
from tests.support.signals import RATE, cosine, noise, silence, wav
from tests.support.sweeps import fftop_sweep, hall_impulse, noisy, scipy_sweep

EVERYTHING = "--bands", 3, "--measure", "pitch,distortion,loudness,levels,findings"


def quiet(done):
    """Return the stdout of a command that must have succeeded without a word on stderr."""
    assert (done.status, done.err) == (0, "")
    return done.out


def table(name, times, *columns):
    rows = (",".join(map(str, row)) for row in zip(times, *columns, strict=True))
    names = ",".join(["time (s)", "force", "marker"][: 1 + len(columns)])
    Path(name).write_text("\n".join([names, *rows, ""]))
    return name


def codes(samples, rate=RATE, **settings):
    return {message.code: message for message in dsp.analyze(samples, rate, **settings).messages}


HEALTHY = {
    "tone": cosine(997, -6, 2),
    "noise": noise(-20, 2),
    "late note": np.append(silence(0.3), cosine(220, -6, 2) * np.logspace(0, -2, 2 * RATE)),
    "vibrato": 0.5 * np.sin(np.cumsum(0.06 + 0.001 * cosine(5, 0, 2))),
    "short": cosine(997, -6, 0.01),
    "one silent channel": np.c_[cosine(997, -6), silence(1)],
}


@pytest.mark.parametrize("name", HEALTHY)
@pytest.mark.parametrize("command", ["analyze", "analyze --json", "analyze --csv -", "log"])
def test_healthy_sound(cli, command, name):
    quiet(cli(*command.split(), wav("a.wav", HEALTHY[name], subtype="PCM_16"), *EVERYTHING))


@pytest.mark.parametrize("name", HEALTHY)
def test_the_text_has_every_note_that_json_has(cli, name):
    arguments = "analyze", wav("a.wav", HEALTHY[name], subtype="PCM_16"), *EVERYTHING
    text, notes = cli(*arguments).out, cli(*arguments, "--json").json["warnings"]
    assert notes
    for note in notes:
        assert note.removeprefix("channel 1: ").removeprefix("channel 2: ") in text


def test_the_method_is_in_the_heading_and_each_note_under_its_table(cli):
    text = quiet(cli("analyze", wav("a.wav", noise()[:3000]), "--bands", 3, "--measure", "pitch"))
    order = "its own length", "channel 1", "no tone", "band Hz", "too narrow", "pitch:", "no pitch"
    places = [text.index(words) for words in order]
    assert places == sorted(places)


def test_healthy_recordings(cli, corpus):
    measures = ",".join(MEASURES)
    for path in sorted(corpus.glob("recordings/*")):
        done = cli("analyze", path, "--seconds", 2, "--bands", 3, "--measure", measures, "--json")
        warned = {message["code"] for message in done.json["messages"] if message["is_warning"]}
        assert warned <= {"transfer-delay-not-found"}, path  # stereo music is no measurement
        quiet(cli("analyze", path, "--seconds", 2, *EVERYTHING))


def test_a_clean_table_with_rounded_times_and_a_blank_last_row(cli):
    times = np.round(np.arange(1001) / 312.5, 3)
    name = table("a.csv", times, [*noise()[:1000], ""])
    assert "rounded" in quiet(cli("analyze", name)).partition("channel 1")[0]
    quiet(cli("log", name))


def test_a_table_that_lacks_a_sample_or_whose_times_stray_far_is_warned_of(cli):
    times, values = np.arange(1000) / 100, list(noise()[:1000])
    stray = np.sort(times + np.random.default_rng(1).uniform(0, 0.03, 1000))
    assert "uneven" in cli("analyze", table("a.csv", stray, values)).err
    values[500] = ""
    assert "row 502" in cli("analyze", table("a.csv", times, values)).err


@pytest.mark.parametrize("flags", [(), ("--size", 65536)])
def test_a_short_table_gets_no_advice_that_cannot_help(cli, flags):
    name = table("a.csv", np.arange(1000) / 100, noise()[:1000], np.zeros(1000))
    text = quiet(cli("analyze", name, "--bands", 3, *flags))
    assert "no tone stands out" in text and "every value is zero" in text
    assert "--size" not in text and "cable" not in text


@pytest.mark.parametrize(
    ("sound", "settings", "code"),
    [
        (lambda seconds: cosine(4, -6, seconds), {}, "sound-below-window"),
        (lambda seconds: noise(-20, seconds), {"bands": 3}, "bands-too-narrow"),
        (lambda seconds: noise(-20, seconds), {"max": "45-55=0"}, "limit-too-narrow"),
    ],
)
@pytest.mark.parametrize("frames", [1000, 4096, 5000, 40000])
def test_following_the_advice_on_resolution_ends_the_message(sound, settings, code, frames):
    size = 4096
    for _ in range(12):
        message = codes(sound(frames / RATE), size=size, **settings).get(code)
        if message is None:
            break
        window = min(size, frames)
        frames *= 2 if "for longer" in message.remedy else 1
        size *= 2 if "raise --size" in message.remedy else 1
        assert min(size, frames) > window, message
    assert message is None and size > 4096


def test_a_larger_size_does_find_a_fainter_tone():
    sound = noise(-20, 2) + cosine(997, -42, 2)
    assert "raise --size" in codes(sound, size=256)["no-tone"].remedy
    assert "no-tone" not in codes(sound, size=16384)


def test_only_the_highest_peak_near_half_the_rate_is_a_warning(cli):
    assert "half the sample rate" in cli("log", wav("a.wav", cosine(23997, -6))).err
    lesser = wav("a.wav", cosine(997, -6) + cosine(23997, -60))
    assert "half the sample rate" in quiet(cli("analyze", lesser))


def test_a_log_warns_once_of_each_narrow_limit_and_of_invalid_samples(cli):
    sound = noise(-20, 3)
    sound[[100, RATE + 100, RATE + 200]] = np.nan
    done = cli("log", wav("a.wav", sound), "--max", "49-51=0", "--min", "59-61=-200")
    assert [done.err.count(words) for words in ("49-51", "59-61", "NaN")] == [1, 1, 1]
    assert len(done.err.splitlines()) == 3


@pytest.mark.parametrize("stimulus", [fftop_sweep, scipy_sweep])
@pytest.mark.parametrize("is_room", [False, True])
def test_a_flawless_sweep(cli, stimulus, is_room):
    played = recorded = stimulus()
    if is_room:
        recorded = fftconvolve(played, hall_impulse())
        recorded = noisy(0.5 * recorded / abs(recorded).max())
    arguments = "response", wav("take.wav", recorded), "--stimulus", wav("sweep.wav", played)
    text = quiet(cli(*arguments))
    notes = cli(*arguments, "--json").json["warnings"]
    assert notes and all(note in text for note in notes)
    if not is_room:
        assert "no room figures" in text.split("\n\n")[-1]


def test_a_sweep_that_is_cut_short_is_a_warning(cli):
    take, sweep = wav("take.wav", fftop_sweep()[: 7 * RATE]), wav("sweep.wav", fftop_sweep())
    done = cli("response", take, "--stimulus", sweep)
    assert "cut short" in done.err and "recording is cut short" not in done.out


def test_show_puts_a_note_under_its_curve(cli):
    Path("a.frd").write_text("100 0 10\n200 1 20\n400 2\n800 1 30\n1600 0 40\n")
    assert "rows without a phase" in quiet(cli("show", "a.frd"))
