"""What is not the sweep is kept out or named, and an undisturbed sweep is not accused."""

import numpy as np
import pytest
from scipy import signal

import dsp
from dsp.basics.errors import InputError
from tests.support.sweeps import (
    RATE,
    butter,
    column,
    drifted,
    fftop_sweep,
    hall_impulse,
    has_warning,
    max_abs,
    noisy,
    scipy_sweep,
)


def with_voice(samples, at_s, rms, pitch_hz=140, seconds=0.6):
    times = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * np.cumsum(pitch_hz + 30 * np.sin(3 * np.pi * times)) / RATE
    word = sum(np.sin(k * phase) / k for k in range(1, 6)) * np.hanning(len(times))
    mixed = samples.copy()
    mixed[round(at_s * RATE) :][: len(word)] += word * rms / word.std()
    return mixed


def compressed(samples, release_s):
    """Through a compressor of about 3 to 1, with an attack of 20 ms."""
    step = RATE // 1000
    levels = samples[: len(samples) // step * step].reshape(-1, step).std(axis=1)
    envelope = [0.0]
    for level in levels:
        speed = 0.05 if level > envelope[-1] else 0.001 / release_s
        envelope.append(envelope[-1] + speed * (level - envelope[-1]))
    gains = 3 * np.maximum(np.array(envelope) / 0.002, 1) ** -0.7
    return samples * np.interp(np.arange(len(samples)), step * np.arange(len(gains)), gains)


@pytest.mark.parametrize(("ppm", "sign"), [(0, -1), (20, 1), (-40, -1), (90, 1)])
def test_an_unmeasured_drift_does_not_turn_the_polarity(ppm, sign):
    result = dsp.response(noisy(sign * drifted(scipy_sweep(5), ppm)), RATE, scipy_sweep(5))
    assert result.inverted == (sign < 0) or (ppm and has_warning(result, "no polarity"))


@pytest.mark.parametrize(("at_s", "rms", "pitch_hz"), [(5.2, 0.07, 140), (4.4, 0.01, 200)])
def test_a_voice_gives_dashes_and_no_wrong_gain(at_s, rms, pitch_hz):
    recorded = with_voice(noisy(fftop_sweep()), at_s, rms, pitch_hz)
    result = dsp.response(recorded, RATE, fftop_sweep(), smooth=6)
    assert has_warning(result, "a voice")
    assert np.nanmax(np.abs(column(result, "gain_db"))) < 0.3
    assert max_abs(column(result, "gain_db", 4000)) < 0.05


def test_a_gate_keeps_a_later_voice_out():
    result = dsp.response(
        with_voice(noisy(fftop_sweep()), 7, 0.07), RATE, fftop_sweep(), gate_ms=20
    )
    assert max_abs(column(result, "gain_db", 100)) < 0.05


def test_timing_chirps_on_another_channel_are_kept_out():
    sweep = scipy_sweep(before=1.5, after=2.5)
    chirp = 0.12 * signal.chirp(np.arange(RATE // 3) / RATE, 5000, 1 / 3, 20000)
    chirps = np.zeros(len(sweep))
    for at_s in (0.3, 5.5):
        chirps[round(at_s * RATE) :][: len(chirp)] = chirp
    result = dsp.response(noisy(sweep + chirps), RATE, np.column_stack([chirps, sweep]))
    assert max_abs(column(result, "gain_db", 30, 19000)) < 0.05
    assert max_abs(column(result, "group_delay_s", 100, 19000)) < 20e-6


@pytest.mark.parametrize("release_s", [0.05, 2])
def test_automatic_gain_is_named(release_s):
    played = fftop_sweep(seconds=2)
    recorded = noisy(signal.sosfilt(butter(2, 200, "high"), np.pad(played, RATE)), -75)
    assert has_warning(
        dsp.response(compressed(recorded, release_s), RATE, played), "automatic gain"
    )


HONEST = {
    "compressing loudspeaker": lambda played: noisy(compressed(played, 0.5)),
    "distorting loudspeaker": lambda played: noisy(np.tanh(30 * played) / 10),
    "noisy room": lambda played: noisy(signal.fftconvolve(played, hall_impulse()), -45),
    "echo": lambda played: noisy(played + 0.5 * np.roll(played, RATE // 2)),
    "fan that stops": lambda played: np.append(
        noisy(played[: 2 * RATE], -60), noisy(played[2 * RATE :], -80)
    ),
}


@pytest.mark.parametrize("name", HONEST)
def test_no_false_alarm(name):
    result = dsp.response(HONEST[name](fftop_sweep(seconds=2)), RATE, fftop_sweep(seconds=2))
    assert not any(has_warning(result, words) for words in ("a voice", "automatic gain", "decay_s"))


def test_a_long_hall_needs_a_longer_decay():
    def measured(decay_s):
        played = fftop_sweep(16000, to_hz=6000, seconds=2, decay_s=decay_s)
        times = np.arange(9 * 16000) / 16000
        impulse = np.random.default_rng(1).normal(0, 0.004, len(times)) * 10 ** (-3 * times / 7)
        return dsp.response(noisy(signal.fftconvolve(played, impulse), -100), 16000, played)

    short, long = measured(3), measured(8)
    assert has_warning(short, "raise `decay_s`") and not has_warning(short, "ecord for longer")
    assert not has_warning(long, "decay_s")
    times_s = [band.t30_s for band in long.room if 500 <= band.center_hz <= 2000]
    assert times_s == pytest.approx([7] * 3, rel=0.05)


def test_the_sweeps_channel_is_named():
    played = fftop_sweep(seconds=1)
    for empty in (0 * played, noisy(0 * played)):
        with pytest.raises(InputError, match="give `channel` 3"):
            dsp.response(np.column_stack([empty, empty, played]), RATE, played)
    both = np.column_stack([noisy(played / 1000, -110), played])
    assert has_warning(dsp.response(both, RATE, played), "give `channel` 2")
    assert not has_warning(dsp.response(both, RATE, played, loop=played), "`channel`")
