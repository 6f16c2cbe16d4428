"""The verdict of `check --play`, on made-up input."""

import numpy as np
import pytest

from dsp.analysis.loop_judge import LoopJudge, OwnCause
from dsp.basics import source_kinds
from dsp.basics.stream import Block, StreamInfo
from dsp.findings.test_tone import FREQUENCY_HZ

RATE, BLOCK = 48000, 1200


def noise(frames):
    return np.random.default_rng(1).normal(0, 3e-5, (frames, 2))


def loop(gains=(1, 1)):
    """7 s of an input at which the tone arrives after 0.3 s, on a clock that is 200 ppm off."""
    wave = 0.1 * np.sin(2 * np.pi * FREQUENCY_HZ * 1.0002 * np.arange(7 * RATE) / RATE)
    wave[:14400] = 0
    return wave[:, None] * gains + noise(len(wave))


def judged(samples, *, expected=2, lost=(), underruns=()):
    """The report on 5 s. `lost` and `underruns` are numbers of blocks, 40 to a second."""
    info = StreamInfo("loop", source_kinds.DEVICE, RATE, 2)
    judge = LoopJudge(info, 5, expected)
    for number, first in enumerate(range(0, len(samples), BLOCK)):
        if number in underruns:
            judge.excuse(OwnCause.UNDERRUN, first, 0.05)
        if number not in lost and not judge.is_done:
            judge.feed(Block(samples[first : first + BLOCK], first))
    assert judge.is_done
    judge.finish()
    return judge.report(())


def faults(report):
    return [(found.kind, found.channel) for found in report.findings if found.is_fault]


def of_kind(report, kind):
    return next(found for found in report.findings if found.kind == kind)


def test_a_good_link_passes_and_the_tones_start_is_no_finding():
    samples = loop()
    report = judged(samples)
    assert [found.kind for found in report.findings] == ["tone", "tone"]
    assert (report.frames, report.messages) == (5 * RATE, [])
    level_db = 10 * np.log10(2 * np.mean(samples[RATE:, 0] ** 2))
    assert report.findings[0].level_db == pytest.approx(level_db, abs=0.1)


@pytest.mark.parametrize("other", [0, 0.2 * np.sin(0.05 * np.arange(7 * RATE))[:, None]])
def test_no_tone_is_a_fault_even_if_another_is_heard(other):
    assert faults(judged(noise(7 * RATE) + other)) == [("no-tone", None)]


@pytest.mark.parametrize("gains", [(0, 1), (0.003, 1)])
def test_one_cable_passes_only_if_one_channel_is_played(gains):
    assert faults(judged(loop(gains))) == [("no-tone", None)]
    assert [(f.kind, f.channel) for f in judged(loop(gains), expected=1).findings] == [("tone", 2)]


@pytest.mark.parametrize("stop_s", [2.5, 7])
def test_a_pulled_cable_is_a_fault(stop_s):
    samples = loop()
    gone = slice(2 * RATE, round(stop_s * RATE))
    samples[gone, 1] = noise(7 * RATE)[gone, 1]
    found = of_kind(judged(samples), "no-tone")
    assert (found.is_fault, found.channel, found.count) == (True, 2, 1)
    assert found.times_s == pytest.approx([2], abs=0.03)
    assert ("did not come back" in found.text) == (stop_s == 7)


def test_a_dropout_is_said_once():
    samples = loop()
    samples[2 * RATE : 2 * RATE + 4800, 0] = 0
    assert faults(judged(samples)) == [("dropout", 1)]


@pytest.mark.parametrize("own", [{"lost": [80, 81]}, {"underruns": [80]}])
def test_fftops_own_glitches_are_told_from_the_links(own):
    samples = np.delete(loop(), np.r_[round(2.2 * RATE) + np.arange(7), 4 * RATE + 7], axis=0)
    report = judged(samples, **own)
    assert faults(report) == [("glitch", 1), ("glitch", 2)]
    assert of_kind(report, "glitch").times_s == pytest.approx([4], abs=0.002)
    own_glitch = of_kind(report, "own-glitch")
    assert (own_glitch.count, own_glitch.times_s) == (1, (2,))
    assert report.lost_frames == len(own.get("lost", ())) * BLOCK
    assert [message.code for message in report.messages] == ["fell-behind"]


def test_a_test_that_was_mostly_left_out_does_not_pass():
    assert faults(judged(loop(), underruns=range(40, 280, 40))) == [("own-glitch", None)]


@pytest.mark.parametrize("above_noise_db", [10, 25, 31, 33, 38, 50])
def test_a_glitch_in_a_noisy_link_never_passes(above_noise_db):
    samples = loop()
    noise_rms = 0.1 / np.sqrt(2) * 10 ** (-above_noise_db / 20)
    samples += np.random.default_rng(2).normal(0, noise_rms, samples.shape)
    report = judged(np.delete(samples, 3 * RATE + np.arange(20), axis=0))
    kind = "glitch" if above_noise_db > 32 else "tone"
    assert {(kind, 1), (kind, 2)} <= set(faults(report))
