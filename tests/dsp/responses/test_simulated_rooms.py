"""Many seeded rooms, against the plain backward integral of each one's noiseless response."""

import numpy as np
import pytest
from scipy import signal

import dsp
from dsp.responses.room import analyse_room

RATE_HZ = 16000
ROOMS = 25  # of each kind
CENTERS_HZ = (500, 1000, 2000, 4000)
FILTERS = [
    signal.butter(4, (hz / 2**0.5, hz * 2**0.5), "band", fs=RATE_HZ, output="sos")
    for hz in CENTERS_HZ
]
HEALTHY = ("plain", "coupled", "flutter", "build-up", "echo", "outdoors", "faded", "gated")
DISTURBED = ("second clap", "late noise")


def simulate(kind, rng):
    """The room's own response, and a recording of it."""
    decay_s = np.exp(rng.uniform(np.log(0.3), np.log(3)))
    time_s = np.arange(round((3 * decay_s + 1) * RATE_HZ)) / RATE_HZ

    def hiss():
        return rng.standard_normal(len(time_s))

    def during(from_s, seconds):
        return (time_s >= from_s) & (time_s < from_s + seconds)

    envelope = 10 ** (-3 * time_s / decay_s)
    if kind == "coupled":
        slow = 10 ** (-3 * time_s / decay_s / rng.uniform(1.5, 3))
        envelope = np.hypot(envelope, 10 ** rng.uniform(-1.3, -0.6) * slow)
    elif kind == "flutter":
        is_echo = (time_s % rng.uniform(0.03, 0.2) < 0.008) & (time_s > 0.01)
        envelope *= np.where(is_echo, rng.uniform(2, 8), 1)
    elif kind == "build-up":
        full_s = rng.uniform(0.05, 0.2) * min(1, decay_s)
        envelope *= np.where(time_s < full_s, 2 * 10 ** (-0.8 * time_s / full_s), 1)
    elif kind == "echo":
        is_echo = during(rng.uniform(0.1, 0.4) * decay_s, rng.uniform(0.005, 0.04))
        envelope *= np.where(is_echo, rng.uniform(2, 10), 1)
    elif kind == "outdoors":  # sparse reflections, with little between them
        is_reflection = rng.random(len(time_s) // 80 + 1).repeat(80)[: len(time_s)] < 0.08
        envelope *= np.where(is_reflection, 2, 0.3)
    envelope[:40] *= rng.uniform(1, 5)
    own = envelope * hiss()
    recorded = own + 10 ** (rng.uniform(-75, -58) / 20) * hiss()
    if kind == "faded":
        recorded *= np.minimum(1, (1 - time_s / time_s[-1]) / rng.uniform(0.05, 0.6))
    elif kind == "gated":
        recorded *= np.where(time_s < rng.uniform(0.5, 0.9) * time_s[-1], 1, 0.01)
    elif kind == "second clap":
        late = round(rng.uniform(0.25, 1.5) * max(decay_s, 0.6) * RATE_HZ)
        recorded[late:] += rng.uniform(0.2, 1) * (envelope * hiss())[:-late]
    elif kind == "late noise":
        is_noisy = during(rng.uniform(1, 2) * max(decay_s, 0.5), rng.uniform(0.2, 1))
        recorded += 10 ** (rng.uniform(-50, -20) / 20) * hiss() * is_noisy
    return own, np.pad(recorded, rng.integers(0, RATE_HZ // 2, 2))


def true_figures(own, sections):
    """EDT, T20, T30 and C80."""
    remaining = np.cumsum(signal.sosfilt(sections, own)[::-1] ** 2)[::-1]
    ringing = signal.sosfilt(sections, signal.unit_impulse(1000)) ** 2
    delay = round(np.average(np.arange(1000), weights=ringing))
    curve_db = 10 * np.log10(remaining[delay::16] / remaining[0])  # by the millisecond
    times_s = []
    for top_db, bottom_db in ((0, -10), (-5, -25), (-5, -35)):
        fitted = np.flatnonzero((curve_db <= top_db) & (curve_db >= bottom_db))
        times_s.append(-0.06 / np.polyfit(fitted, curve_db[fitted], 1)[0])
    return [*times_s, 10 * np.log10(10 ** (-curve_db[80] / 10) - 1)]


@pytest.mark.parametrize("kind", HEALTHY + DISTURBED)
def test_few_figures_are_wrong_and_few_good_ones_withheld(kind):
    rng = np.random.default_rng(list(kind.encode()))
    found, true, blamed = [], [], 0
    for _ in range(ROOMS):
        own, recorded = simulate(kind, rng)
        room = analyse_room(recorded, RATE_HZ)
        found += [[band.edt_s, band.t20_s, band.t30_s, band.c80_db] for band in room.bands[3:7]]
        true += [true_figures(own, sections) for sections in FILTERS]
        blamed += any(word in " ".join(room.warnings) for word in ("another sound", "clipped"))
    found, true = np.array(found, float), np.array(true)
    allowed = true * [0.1, 0.05, 0.05, 0] + [0, 0, 0, 1]
    wrong, withheld = (abs(found - true) > allowed).mean(), np.isnan(found).mean()
    print(f"{kind}: {wrong:.1%} wrong, {withheld:.1%} withheld, {blamed} blamed")
    assert wrong <= 0.02
    if kind in HEALTHY:
        assert withheld <= 0.02
        assert not blamed
    else:
        assert withheld <= (0.5 if kind == "second clap" else 0.1)


@pytest.mark.parametrize("late_amplitude", [0.33, 0.35, 0.37])
def test_a_direct_sound_that_takes_the_first_10_db_gives_no_absurd_edt(late_amplitude):
    """The decay curve then falls by nearly 10 dB at once, and is level until the room answers."""
    decay_s, rng = 0.5, np.random.default_rng(1)
    time_s = np.arange(2 * RATE_HZ) / RATE_HZ
    impulse = rng.standard_normal(len(time_s)) * 10 ** (-3 * time_s / decay_s) * (time_s > 0.03)
    impulse *= late_amplitude / np.linalg.norm(impulse)
    impulse[0] = 1
    recording = np.r_[np.zeros(800), impulse] + rng.normal(0, 1e-7, len(time_s) + 800)
    response = dsp.response(recording, RATE_HZ)
    assert all((band.edt_s or 0) < 4 * decay_s for band in response.room)
    assert "decay-in-steps" in [message.code for message in response.messages]
    assert response.room[4].t20_s or response.room[4].t30_s


def test_a_subwoofer_without_a_room_has_no_decay_time():
    """Its faint treble arrives some milliseconds after the onset, which the bass sets."""
    crossover = signal.butter(2, 80, fs=48000, output="sos")
    sweep = dsp.stimulus().samples[:, 0]
    heard = signal.sosfilt(np.vstack([crossover] * 2), np.pad(0.5 * sweep, (10032, 24000)))
    heard += np.random.default_rng(2).normal(0, 1e-5, len(heard))
    room = dsp.response(heard, 48000, sweep).room
    assert [band.center_hz for band in room if band.edt_s or band.t20_s] == []
