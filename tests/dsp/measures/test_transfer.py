import numpy as np
import pytest
import scipy.signal

import dsp
from tests.support.signals import RATE, cosine, degrees_apart, noise


def through(response, delay_samples, seconds=6):
    x = noise(-20, seconds)
    hz = np.fft.rfftfreq(len(x), 1 / RATE)
    y = np.fft.irfft(
        np.fft.rfft(x) * response(hz) * np.exp(-2j * np.pi * hz * delay_samples / RATE)
    )
    return np.column_stack([x, y])


def transfer(pair):
    return dsp.analyze(pair, RATE, measure="transfer").transfer


def columns(result):
    rows = [(p.frequency_hz, p.gain_db, p.phase_deg, p.coherence) for p in result.points]
    return np.array([row for row in rows if 20 <= row[0] <= 20000], float).T


@pytest.mark.parametrize("delay", [0, 0.3, -17.25, 480.5, 23999.6, -24000])
@pytest.mark.parametrize("gain", [0.5, -1])
def test_delay_of_either_sign_to_a_tenth_of_a_sample(delay, gain):
    got = transfer(through(lambda _: gain, delay))
    _, gain_db, phase_deg, coherence = columns(got)
    assert got.delay_s * RATE == pytest.approx(delay, abs=0.1)
    assert gain_db == pytest.approx(20 * np.log10(abs(gain)), abs=0.1)
    assert degrees_apart(phase_deg, 180 * (gain < 0)).max() < 1
    assert coherence.min() > 0.99


@pytest.mark.parametrize(
    "design",
    [scipy.signal.butter(2, 3000, fs=RATE), (scipy.signal.firwin(31, 21000, fs=RATE), [1])],
    ids=["butterworth", "linear phase"],
)
def test_a_known_filter_and_delay(design):
    def response(hz):
        return scipy.signal.freqz(*design, hz, fs=RATE)[1]

    got = transfer(through(response, 1234.4))
    hz, gain_db, phase_deg, _ = columns(got)
    assert gain_db == pytest.approx(20 * np.log10(abs(response(hz))), abs=0.1)
    # The filter's own delay counts as delay, so phase and delay are held together.
    wanted = np.degrees(np.angle(response(hz))) - 360 * hz * (1234.4 / RATE - got.delay_s)
    assert degrees_apart(phase_deg, wanted).max() < 1


def test_coherence_and_correlation_of_equal_signal_and_noise():
    x = noise(seconds=10)
    got = transfer(np.column_stack([x, x + noise(seconds=10, seed=2)]))
    assert columns(got)[3].mean() == pytest.approx(0.5, abs=0.01)
    assert got.correlation == pytest.approx(0.5**0.5, abs=0.01)


def test_no_delay_is_claimed_where_there_is_none_to_find():
    assert transfer(np.column_stack([noise(seconds=3), noise(seconds=3, seed=2)])).delay_s is None
    assert (
        transfer(
            np.column_stack([cosine(1000, seconds=3), cosine(1000, seconds=3, deg=40)])
        ).delay_s
        is None
    )
    assert "two channels" in dsp.analyze(noise(), RATE, measure="transfer").warnings[0]


@pytest.mark.heavy
@pytest.mark.parametrize("before", ["silence", "tone", "unrelated noise"])
def test_a_brief_delay_late_in_the_sound_is_found(before):
    pair = {
        "silence": np.zeros((20 * RATE, 2)),
        "tone": np.column_stack([cosine(1000, seconds=20), cosine(1000, seconds=20, deg=40)]),
        "unrelated noise": np.column_stack([noise(-40, 20, seed=seed) for seed in (2, 3)]),
    }[before]
    pair[12 * RATE : 12 * RATE + RATE // 4] = through(lambda _: 1, -321, seconds=0.25)
    assert transfer(pair).delay_s * RATE == pytest.approx(-321, abs=0.5)
