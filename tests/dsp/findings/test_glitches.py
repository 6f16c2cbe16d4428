"""Glitches and dropouts that are made at known times, and sound that has none."""

import tracemalloc

import numpy as np
import pytest
import soundfile
from scipy import signal

from dsp.basics.source_kinds import FILE
from dsp.basics.stream import StreamInfo
from dsp.findings import test_tone as played
from dsp.findings.dropouts import DropoutDetector
from dsp.findings.glitches import GlitchDetector

RATE = 48000
TIME = np.arange(RATE) / RATE
USUAL_RATES = (8000, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 176400, 192000)


def sine(hz, time=TIME):
    return 0.25 * np.cos(2 * np.pi * hz * time)


def noisy(samples, rms=0.25e-3 / 2**0.5):  # 60 dB below `sine`
    return samples + np.random.default_rng(1).normal(0, rms, len(samples))


def to_16_bits(samples):
    return np.round(samples * 32768) / 32768


def slip(samples, positions, frames):
    """Lose `frames` at each position of the result, or repeat them if that is negative."""
    index = np.arange(len(samples))
    index += frames * np.searchsorted(positions, index, "right")
    return samples[index[index < len(samples)]]


def holed(samples, start, frames):
    samples = samples.copy()
    samples[start : start + frames] = 0
    return samples


def detect(detector_class, samples, rate=RATE, block=2**16):
    samples = np.atleast_2d(samples)
    detector = detector_class(StreamInfo("test", FILE, rate, len(samples)))
    found = []
    for start in range(0, samples.shape[1], block):
        found += detector.add(samples[:, start : start + block], start)
    return found + detector.finish(), detector


def assert_found(samples, glitches_s=(), dropouts_s=(), rate=RATE):
    for detector_class, expected in ((GlitchDetector, glitches_s), (DropoutDetector, dropouts_s)):
        found, _ = detect(detector_class, samples, rate)
        assert [each.position / rate for each in found] == pytest.approx(list(expected), abs=0.002)


@pytest.mark.parametrize("frames", [1, -1, 67, -257])
@pytest.mark.parametrize(
    ("rate", "hz"), [(8000, 440), (44100, 10000), (48000, 150), (48000, 440), (192000, 440)]
)
def test_a_slip_at_a_peak_in_noise(rate, hz, frames):
    tone = sine(hz, np.arange(rate) / rate)
    assert_found(noisy(slip(tone, [rate // 2], frames)), [0.5], rate=rate)


@pytest.mark.parametrize("rms", [2e-4, 1e-5, 1e-7])
def test_a_sample_wrong_by_30_db_more_than_the_noise(rms):
    samples = noisy(sine(997), rms)
    samples[20000] += rms * 10 ** (30 / 20)
    assert_found(samples, [20000 / RATE])


STEADY = {
    "chord": sine(440) + sine(554.4) + sine(659.3),
    "offset": sine(997) + 0.3,
    "drift": sine(997, TIME + 3e-4 * TIME**2) * (1 + 0.01 * TIME),
    "band-limited square": sum(sine(440 * n, TIME - 1 / 1760) / n for n in range(1, 40, 2)) / 2,
    "square": np.sign(sine(440.3)) / 2,
    "sawtooth": signal.sawtooth(2 * np.pi * 1000.3 * TIME) / 2,
}


@pytest.mark.parametrize("name", STEADY)
def test_other_steady_sounds(name):
    assert_found(to_16_bits(STEADY[name]))
    assert_found(to_16_bits(slip(STEADY[name], [24000], 30)), [0.5])


def test_a_slip_before_resampling():
    samples = signal.resample_poly(slip(sine(1000), [24000], 1), 147, 160)
    assert_found(samples, [0.5], rate=44100)


@pytest.mark.parametrize("positions", [[960, 46000], [24000, 24600], range(1024, 46000, 256)])
def test_glitches_near_the_ends_and_each_other(positions):
    assert_found(to_16_bits(slip(sine(997), positions, 1)), [each / RATE for each in positions])


def test_a_block_of_wrong_samples_is_one_glitch():
    samples = sine(997)
    samples[24000:24256] = samples[20000:20256]
    assert_found(to_16_bits(samples), [0.5])


HEALTHY = {
    "note": np.where(TIME < 0.5, sine(110), sine(116.5)),
    "small step in level": sine(997) * np.where(TIME < 0.5, 1, 0.99),
    "note added": sine(440) + 0.1 * sine(660) * (TIME > 0.5),
    "plucks": sine(440, TIME % 0.21) * np.exp(-5 * (TIME % 0.21)),
    "fade": sine(997) * np.clip((0.8 - TIME) / 0.3, 0, 1),
    "faded pause": sine(997) * np.clip((abs(TIME - 0.5) - 0.01) / 0.005, 0, 1),
    "sweep": signal.chirp(TIME, 20, 1, 20000, "logarithmic") / 2,
    "silence around": sine(997) * (abs(TIME - 0.5) < 0.3),
    "long pause": sine(997) * (abs(TIME - 0.5) > 0.15),
    "bursts": sine(997) * (TIME % 0.1 < 0.06),
    "short bursts": sine(4510.4) * (TIME % 0.01 < 0.005),
    "clicks": 0.5 * (np.arange(RATE) % 480 == 0),
    "one step of 16 bits": sine(30) / 8192,
    "gate": sine(997) * np.exp(-12 * (TIME % 0.4)) * (TIME % 0.4 < 0.35),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_no_false_alarm(name):
    assert_found(to_16_bits(HEALTHY[name]))
    assert_found(noisy(HEALTHY[name]))


@pytest.mark.parametrize("frames", [96, 480, 9600])
def test_a_hole_is_a_dropout_and_no_glitch(frames):
    for sound in (sine(1000, TIME + 0.00025), noisy(0 * TIME, 0.1)):
        assert_found(holed(to_16_bits(np.tile(sound, 2)), RATE, frames), dropouts_s=[1])


def test_a_hole_under_2_ms_is_a_glitch():
    assert_found(holed(sine(997), 24000, 90), [0.5])


@pytest.mark.parametrize("detector_class", [GlitchDetector, DropoutDetector])
def test_blocks_have_no_effect(detector_class):
    broken = holed(noisy(slip(sine(997), [11999, 24000], 1)), 33600, 200)
    samples = np.array([noisy(sine(997))[: len(broken)], broken])
    found, detector = detect(detector_class, samples)
    assert {each.channel for each in found} == {2}
    for block in (7, 1200, 12001):
        again, other = detect(detector_class, samples, block=block)
        assert (again, other.findings()) == (found, detector.findings())


@pytest.mark.parametrize("detector_class", [GlitchDetector, DropoutDetector])
def test_lost_frames_are_no_fault_and_keep_later_times(detector_class):
    detector = detector_class(StreamInfo("test", FILE, RATE, 1))
    samples = holed(slip(sine(997), [36000], 1), 40000, 200)[None]
    found = detector.add(samples[:, :20000], 0) + detector.add(samples[:, 20100:], 20100)
    expected = 36000 if detector_class is GlitchDetector else 40000
    positions = [each.position for each in found + detector.finish()]
    assert positions == pytest.approx([expected], abs=96)


@pytest.mark.parametrize("detector_class", [GlitchDetector, DropoutDetector])
def test_certain_after_half_a_second_and_memory_is_flat(detector_class):
    detector = detector_class(StreamInfo("test", FILE, RATE, 1))
    second = holed(slip(sine(1000), [12000], -5), 23000, 200)[None]
    assert len(detector.add(second[:, :48000], 0)) == 1
    tracemalloc.start()
    for number in range(1, 20):
        detector.add(second, number * RATE)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 3 * second.nbytes


def test_the_text_says_what_and_when():
    _, detector = detect(GlitchDetector, slip(sine(997), [4800, 14400, 24000, 33600], 1))
    (finding,) = detector.findings()
    assert finding.text.startswith("4 glitches, the first at 0.100, 0.300 and 0.500 s. ")


@pytest.mark.parametrize("rate", USUAL_RATES)
def test_no_usual_buffer_holds_whole_cycles_of_the_played_tone(rate):
    sizes = [2**n for n in range(15)] + [round(ms * rate / 1000) for ms in range(1, 101)]
    cycles = np.array(sizes) * played.FREQUENCY_HZ / rate
    shifts = abs(cycles - cycles.round())
    hardest = sizes[np.argmin(shifts)]
    wave = played.test_tone(rate)
    samples = np.concatenate([wave(0, rate // 4), wave(rate // 4 + hardest, rate // 4)])
    assert abs(samples).max() == pytest.approx(0.1, rel=0.001)
    assert_found(to_16_bits(samples), [0.25], rate=rate)


def test_the_played_tone_joins_up_after_a_year():
    wave = played.test_tone(RATE)
    start = 365 * 86400 * RATE
    assert wave(start + 1000, 10) == pytest.approx(wave(start, 1010)[1000:], abs=1e-12)


def test_the_corpus(corpus):
    known = {
        "two_1k.wav": [0.0883, 0.5322],
        "six_in_two_tones.wav": [0.2534, 0.8430, 1.2751, 2.0390, 2.7591, 3.7359],
    }
    for folder in ("glitches", "recordings", "rooms"):
        for path in [*(corpus / folder).glob("*.wav"), *(corpus / folder).glob("*.ogg")]:
            samples, rate = soundfile.read(path, always_2d=True)
            assert_found(samples.T, known.get(path.name, []), rate=rate)
