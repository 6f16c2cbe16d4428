"""The detectors of clipping, channels, hum, offset, cutoff and bits, on sound of known faults."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

from dsp.basics import source_kinds
from dsp.basics.speakers import parse_layout
from dsp.basics.stream import StreamInfo
from dsp.findings.steady import DETECTORS
from dsp.sources.choice import SourceChoice, open_source

RATE = 48000


def run(samples, rate=RATE, cuts=(), info=None, **fields):
    """Return the findings and the occurrences in samples, channels by time."""
    samples = np.atleast_2d(samples)
    info = info or StreamInfo("test", source_kinds.FILE, rate, len(samples), **fields)
    findings, occurrences = [], []
    for detector in (kind(info) for kind in DETECTORS):
        for start, block in zip([0, *cuts], np.split(samples, cuts, axis=1), strict=True):
            occurrences += detector.add(block, start)
            detector.findings()
        occurrences += detector.finish()
        findings += detector.findings()
    return findings, occurrences


def found(samples, **options):
    return {finding.kind: finding for finding in run(samples, **options)[0]}


def found_in_file(path):
    with open_source(SourceChoice(path=str(path))) as source:
        blocks = [block.samples.copy() for block in iter(lambda: source.read(2**16), None)]
        samples = np.concatenate([np.zeros((0, source.info.channels)), *blocks])
        return found(samples.T, info=source.info)


def sine(hz, db=0.0, seconds=1.5, rate=RATE):
    time_s = np.arange(round(seconds * rate)) / rate
    return 10 ** (db / 20) * np.sin(2 * np.pi * hz * time_s)


def noise(db=-20.0, seconds=1.5, seed=0):
    return 10 ** (db / 20) * np.random.default_rng(seed).standard_normal(round(seconds * RATE))


def rounded(samples, bits=16, dither=False):
    scale = 2 ** (bits - 1)
    error = np.random.default_rng(1).triangular(-1, 0, 1, samples.shape) * dither
    return np.clip(np.round(samples * scale + error), -scale, scale - 1) / scale


def square(hz):
    return signal.square(2 * np.pi * hz * np.arange(72000) / RATE + 0.1)


HEALTHY = {
    "a sine that touches full scale": lambda: rounded(sine(1000)),
    "a low sine at full scale": lambda: rounded(sine(20)),
    "a quiet sine": lambda: rounded(sine(220, -58)),
    "an 8-bit sine after a gain": lambda: 0.77 * rounded(sine(213, -3), 8),
    "a square": lambda: rounded(square(997)),
    "a dithered square": lambda: rounded(0.3 * square(315), dither=True),
    "a square that settles": lambda: rounded(signal.lfilter([0.3], [1, -0.4], square(200))),
    "a binary sequence": lambda: 0.5 * np.sign(noise()),
    "uniform noise": lambda: np.random.default_rng(0).uniform(-1, 1, RATE),
    "a 100 Hz test tone": lambda: rounded(sine(100, -20) + sine(200, -70) + sine(300, -66)),
    "a natural roll-off": lambda: rounded(signal.lfilter(*signal.butter(4, 0.2), noise())),
    "part of a low cycle": lambda: sine(21, -1, 0.31),
    "wide stereo": lambda: np.array([noise() + noise(-16, seed=1), noise() - noise(-16, seed=1)]),
    "a delayed channel": lambda: np.array([noise(), np.roll(noise(), 20)]),
    "a quiet channel": lambda: np.array([noise(), noise(-55, seed=1)]),
    "256 unrelated channels": lambda: np.random.default_rng(0).normal(0, 0.1, (256, 9000)),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_sound_has_no_finding(name):
    assert found(HEALTHY[name]()) == {}


@pytest.mark.parametrize("hz", [49.0, 58.27, 61.74])
def test_a_held_bass_note_is_not_hum(hz):
    note = sum(sine(k * hz, -14, 6) / k for k in range(1, 6))
    assert found(note + noise(-80, 6)) == {}


@pytest.mark.parametrize("gain_db", [0, -6, -30])
@pytest.mark.parametrize("dither", [False, True])
@pytest.mark.parametrize("sound", [sine(997, 1), sine(1000, 12), sine(70, 3), noise(-5)])
def test_clipping_is_found_at_its_level(sound, dither, gain_db):
    samples = rounded(np.clip(sound, -1, 1) * 10 ** (gain_db / 20), dither=dither)
    assert found(samples)["clipping"].level_db == pytest.approx(gain_db, abs=0.02)


def test_stretches_of_clipping_on_one_side_are_counted_and_timed():
    samples = sine(440, -12, 3)
    for start_s in (0.5, 1.25, 2.0):
        samples[round(start_s * RATE) : round((start_s + 0.2) * RATE)] *= 3
    findings, occurrences = run(np.array([noise(seconds=3), np.maximum(samples, -0.5)]))
    [clipping] = [finding for finding in findings if finding.kind == "clipping"]
    assert (clipping.channel, clipping.count) == (2, 3)
    assert clipping.times_s == pytest.approx([0.5, 1.25, 2.0], abs=1 / 440)
    assert tuple(each.position / RATE for each in occurrences) == clipping.times_s
    assert "negative side at -6.0 dBFS" in clipping.text


@pytest.mark.parametrize("dead", [0 * noise(), rounded(0 * noise(), dither=True), noise(-85)])
def test_a_silent_channel(dead):
    findings = found(np.array([sine(997, -10), dead]))
    assert list(findings) == ["silent"]
    assert findings["silent"].channel == 2


@pytest.mark.parametrize(
    ("sound", "gain", "delay"), [(noise(), 1, 0), (noise(), 0.1, 30), (sine(1000, -6), 0.5, 1)]
)
def test_a_pair_out_of_polarity(sound, gain, delay):
    findings = found(np.array([sound, -gain * np.roll(sound, delay)]))
    assert list(findings) == ["inverted"]


def test_only_left_and_right_speakers_are_pairs():
    samples = np.array([noise(seed=seed) for seed in range(6)])
    samples[3] = -samples[2]
    assert found(samples, speakers=parse_layout("5.1")) == {}
    samples[5] = -samples[4]
    assert "5 and 6" in found(samples, speakers=parse_layout("5.1"))["inverted"].text


def test_identical_channels_are_equal_in_every_sample():
    samples = np.array([noise(), noise(seed=1), noise()])
    assert "Channels 1 and 3" in found(samples)["identical"].text
    samples[2, -1] += 1e-6
    assert found(samples) == {}


@pytest.mark.parametrize("seconds", [1, 5])
@pytest.mark.parametrize(("hz", "db"), [(50, -40), (59.9, -55), (50.15, -66)])
def test_hum_has_the_mains_frequency_and_its_strongest_line(hz, db, seconds):
    hum = sine(hz, db - 6, seconds) + sine(3 * hz, db, seconds)
    finding = found(hum + sine(1000, -10, seconds) + noise(-70, seconds))["hum"]
    assert finding.frequency_hz == pytest.approx(hz, abs=0.03)
    assert finding.level_db == pytest.approx(db, abs=0.3)
    assert finding.is_fault == (db > -60)


def test_buzz_is_hum_but_a_square_waves_aliases_are_not():
    buzz = sum(sine(50 * k, -50 if k > 1 else -45) for k in range(1, 20))
    assert found(buzz + noise(-80))["hum"].level_db == pytest.approx(-45, abs=0.3)
    aliased = 0.5 * signal.square(2 * np.pi * 250 * np.arange(66150) / 44100 + 0.01)
    assert "hum" not in found(aliased, rate=44100)


def test_hum_that_comes_late_and_goes_again_is_found():
    samples = noise(-40, 40)  # 240 s at 8 kHz
    samples[100 * 8000 : 170 * 8000] += sine(60, -45, 70, 8000)
    assert found(samples, rate=8000)["hum"].level_db == pytest.approx(-45, abs=0.5)


@pytest.mark.parametrize(("offset", "is_fault"), [(0.05, True), (-0.011, True), (0.005, False)])
def test_an_offset(offset, is_fault):
    finding = found(sine(441, -6) + noise(-40) + offset)["offset"]
    assert finding.level_db == pytest.approx(20 * np.log10(abs(offset)), abs=0.2)
    assert finding.is_fault == is_fault


@pytest.mark.parametrize("hz", [4000, 11025, 16000, 20000])
def test_a_cutoff(hz):
    bins = np.fft.rfft(noise())
    bins[np.fft.rfftfreq(72000, 1 / RATE) > hz] = 0
    finding = found(rounded(np.fft.irfft(bins)))["cutoff"]
    assert finding.frequency_hz == pytest.approx(hz, abs=100)
    assert not finding.is_fault


@pytest.mark.parametrize(
    ("subtype", "used", "noted"),
    [("PCM_24", 16, 16), ("FLOAT", 16, 16), ("PCM_16", 8, 8), ("PCM_24", 24, None)],
)
def test_bits_in_use(tmp_path, subtype, used, noted):
    soundfile.write(tmp_path / "a.wav", rounded(noise(), used), RATE, subtype)
    finding = found_in_file(tmp_path / "a.wav").get("bits")
    assert (finding and finding.count) == noted


def test_a_square_waves_two_values_say_nothing_of_bits():
    assert found(0.5 * square(997), bits=16) == {}


def faulty():
    left = signal.resample_poly(noise(-20, 2.5), 2, 1) + sine(50, -30, 5)
    clipped = np.clip(sine(300, 0, 5) * (1 + sine(2, -6, 5)), -0.8, 0.8)
    return rounded(np.array([left + 0.02, -left, clipped, clipped, 0 * left, noise(seconds=5)]))


def test_findings_do_not_depend_on_the_blocks():
    samples = faulty()
    whole, occurrences = run(samples, bits=24)
    kinds = {"clipping", "silent", "inverted", "identical", "hum", "offset", "cutoff", "bits"}
    assert {finding.kind for finding in whole} == kinds
    uneven = sorted(np.random.default_rng(0).integers(0, samples.shape[1], 40).tolist())
    for cuts in ([1, 2, 2, 4096, 8193], uneven, list(range(1200, samples.shape[1], 1200))):
        findings, cut_occurrences = run(samples, cuts=cuts, bits=24)
        assert cut_occurrences == occurrences
        for finding, expected in zip(findings, whole, strict=True):
            assert finding.level_db == pytest.approx(expected.level_db, abs=1e-9)
            assert replace(finding, level_db=None) == replace(expected, level_db=None)


def test_lost_frames_are_no_fault_and_memory_is_flat():
    info = StreamInfo("test", source_kinds.DEVICE, 8000, 1)
    block = sine(997, -6, 25, 8000)[None]
    for detector in (kind(info) for kind in DETECTORS):
        sizes = []
        for number in range(24):
            detector.add(block, number * (block.size + 123))
            state = {name: value for name, value in vars(detector).items() if name != "_fft"}
            sizes.append(len(pickle.dumps(state)))
        assert detector.findings() == []
        assert max(sizes[12:]) <= 1.2 * max(sizes[:12])


@pytest.mark.parametrize("rate", [1e-9, 1, 200, 400, 1234, 8000, 384000, 1e13])
@pytest.mark.parametrize("frames", [0, 1, 5, 300, 20000])
def test_any_rate_and_length(rate, frames):
    samples = np.random.default_rng(frames).normal(0, 0.1, (2, frames))
    assert found(samples, rate=rate, bits=32, is_float=True) == {}


def test_a_table_that_is_not_sound_has_no_finding():
    assert found(faulty(), units=("V",) * 6) == {}


def test_the_corpus_has_no_fault_but_its_hum(corpus):
    hums = {"speech": (60, -50), "mains": (50, -5.8)}
    for path in sorted((corpus / "recordings").iterdir()):
        faults = {kind: each for kind, each in found_in_file(path).items() if each.is_fault}
        if expected := hums.get(path.name.split("-")[0]):
            hum = faults.pop("hum")
            assert hum.frequency_hz == pytest.approx(expected[0], abs=0.1)
            assert hum.level_db == pytest.approx(expected[1], abs=1.5)
        assert faults == {}, path.name
