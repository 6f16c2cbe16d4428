"""A bad measurement never passes for a good one, and an honest one raises no alarm."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import dsp
from dsp.basics.errors import InputError
from dsp.responses.stimulus import Sweep, stimulus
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

DROPOUTS = {
    "lost": lambda samples, at: np.delete(samples, slice(at, at + 48)),
    "gap": lambda samples, at: np.insert(samples, at, np.zeros(48)),
    "zeros": lambda samples, at: np.concatenate([samples[:at], np.zeros(48), samples[at + 48 :]]),
}


def refused(words, *arguments, **options):
    with pytest.raises(InputError, match=words) as caught:
        dsp.response(*arguments, **options)
    assert caught.value.remedy


def test_clipping():
    refused("clipped", np.clip(10.2 * fftop_sweep(), -1, 1), RATE, fftop_sweep())
    refused("clipped", np.clip(fftop_sweep(), -0.09, 0.09), RATE, fftop_sweep(), clip_level=0.09)
    assert has_warning(
        dsp.response(np.clip(fftop_sweep(), -0.09, 0.09), RATE, fftop_sweep()), "clipped at -20.9"
    )
    assert not has_warning(dsp.response(fftop_sweep(db=0), RATE, fftop_sweep(db=0)), "clipped")


@pytest.mark.parametrize("db", [-20, -60])
def test_sixteen_bits_are_neither_clipping_nor_a_dropout(db):
    recorded = np.round(fftop_sweep(db=db) * 32768) / 32768
    result = dsp.response(recorded, RATE, recorded)
    assert not has_warning(result, "clipped") and not has_warning(result, "dropout")
    assert result.drift_ppm == pytest.approx(0, abs=0.05)


def test_nothing_heard():
    hum = 0.01 * np.sin(2 * np.pi * 50 / RATE * np.arange(len(fftop_sweep())))
    refused("silent", 0 * fftop_sweep(), RATE, fftop_sweep())
    refused("not heard in the recording", noisy(hum, -60), RATE, fftop_sweep())
    refused("not heard in the loop", fftop_sweep(), RATE, fftop_sweep(), loop=noisy(hum))


@pytest.mark.parametrize("kind", DROPOUTS)
@pytest.mark.parametrize("at_s", [2.7, 5.38, 7.4])  # at the second, 1 ms is one whole cycle
def test_a_dropout_in_a_hall(kind, at_s):
    recorded = noisy(signal.fftconvolve(fftop_sweep(), hall_impulse()), -80)
    refused("dropout", DROPOUTS[kind](recorded, round(at_s * RATE)), RATE, fftop_sweep())


@pytest.mark.parametrize("kind", DROPOUTS)
@pytest.mark.parametrize("at_s", [1.0, 2.3, 3.4])
def test_a_dropout_in_a_foreign_sweep(kind, at_s):
    refused(
        "dropout", noisy(DROPOUTS[kind](scipy_sweep(), round(at_s * RATE))), RATE, scipy_sweep()
    )


def test_a_slip_in_the_silence_does_not_pass_for_drift():
    refused(
        "1 ms were lost",
        DROPOUTS["lost"](drifted(fftop_sweep(), 50), 9 * RATE),
        RATE,
        fftop_sweep(),
    )


def test_a_small_click_spoils_only_its_range():
    recorded = noisy(fftop_sweep())
    recorded[round(5.38 * RATE)] += 0.003
    result = dsp.response(recorded, RATE, fftop_sweep())
    assert np.isnan(column(result, "gain_db", 900, 1100)).all() and has_warning(result, "click")
    assert max_abs(column(result, "gain_db", 1500)) < 0.05
    recorded = noisy(scipy_sweep())
    recorded[2 * RATE] += 0.003
    result = dsp.response(recorded, RATE, scipy_sweep())
    assert result.delay_s is None and np.isnan(column(result, "phase_deg")).all()


@pytest.mark.parametrize(
    ("kept", "words", "lost_hz"),
    [(slice(0, 7 * RATE), "cut short", (9500, 20000)), (slice(4 * RATE, None), "late", (0, 150))],
)
def test_part_of_a_sweep(kept, words, lost_hz):
    result = dsp.response(noisy(fftop_sweep())[kept], RATE, fftop_sweep())
    assert (
        has_warning(result, words) and has_warning(result, "no drift") and result.drift_ppm is None
    )
    assert np.isnan(column(result, "gain_db", *lost_hz)).all()
    assert max_abs(column(result, "gain_db", 300, 7000)) < 0.05
    assert np.nanmax(np.abs(column(result, "gain_db"))) < 0.05
    assert np.isnan(column(result, "harmonics_db")).all()


def test_a_recording_that_ends_with_the_sweep_misses_the_halls_decay():
    played = scipy_sweep(after=0)
    result = dsp.response(
        signal.fftconvolve(played, hall_impulse())[: len(played)], RATE, played, smooth=3
    )
    whole = dsp.response(hall_impulse(), RATE, smooth=3)
    assert has_warning(result, "cut short")
    errors = column(result, "gain_db") - column(whole, "gain_db")
    assert np.isfinite(errors[:300]).all() and np.nanmax(np.abs(errors[:300])) < 0.3


def test_most_of_a_sweep_missing():
    refused("cut short", fftop_sweep()[: 4 * RATE], RATE, fftop_sweep())


@pytest.mark.parametrize(
    "played",
    [
        noisy(np.zeros(RATE), -20),
        np.sin(np.arange(RATE) / 10),
        signal.chirp(np.arange(RATE) / RATE, 20, 1, 20000),
        scipy_sweep()[::-1],
        signal.unit_impulse(RATE, 100),
    ],
)
def test_a_stimulus_that_is_no_sweep(played):
    refused("no rising exponential sweep", 0.5 * played, RATE, played)


@pytest.mark.parametrize("seconds", [2, 2.9, 3.02, 6])
def test_the_wrong_sweep(seconds):
    refused("stimulus", noisy(scipy_sweep(seconds)), RATE, scipy_sweep())


def test_the_wrong_sweep_of_ours():
    refused("another sweep", noisy(fftop_sweep(seconds=5.1)), RATE, fftop_sweep())
    refused("stimulus", noisy(fftop_sweep()), RATE, fftop_sweep(), stimulus_rate=44100)


def test_of_several_sweeps_one_is_taken():
    recorded = np.concatenate([scipy_sweep()[2 * RATE :], scipy_sweep(), 0.9 * scipy_sweep()])
    result = dsp.response(noisy(recorded), RATE, scipy_sweep())
    assert has_warning(result, "several sweeps") and result.delay_s == pytest.approx(3, abs=1e-5)
    assert max_abs(column(result, "gain_db")) < 0.05


def test_a_sweep_or_steady_sound_is_no_impulse_response():
    for recorded in (
        fftop_sweep(),
        signal.sosfilt(butter(2, 200, "low"), scipy_sweep()),
        noisy(np.zeros(RATE)),
    ):
        refused("`stimulus`", recorded, RATE)


def test_what_lies_under_the_noise_is_left_out():
    sos = butter(4, [30, 100], "band")
    result = dsp.response(noisy(signal.sosfilt(sos, fftop_sweep()), -70), RATE, fftop_sweep())
    assert np.isfinite(column(result, "gain_db", 25, 150)).all()
    assert np.isnan(column(result, "gain_db", 600)).all() and has_warning(result, "under the noise")
    assert np.isnan(column(result, "harmonics_db")).all()


@pytest.mark.parametrize("room", ["seminar_room_clap", "sports_centre", "st_andrews_church"])
@pytest.mark.parametrize("band_hz", [(30, 120), (2500, 20000), (30, 20000)])
def test_honest_rooms_raise_no_alarm(corpus, room, band_hz):
    impulse, rate = soundfile.read(corpus / "rooms" / f"{room}.wav", always_2d=True)
    impulse = signal.resample_poly(impulse[:, 0], RATE, rate)
    recorded = signal.fftconvolve(
        signal.sosfilt(butter(4, band_hz, "band"), fftop_sweep()), impulse
    )
    result = dsp.response(
        noisy(0.3 * recorded / np.abs(recorded).max(), -80) + 0.02, RATE, fftop_sweep()
    )
    assert not any(
        has_warning(result, words) for words in ("click", "clipped", "cut short", "several")
    )
    assert result.drift_ppm is None or abs(result.drift_ppm) < 1
    assert np.isnan(column(result, "harmonics_db")).all()


@pytest.mark.parametrize(
    "values",
    [
        {"from_hz": 0},
        {"to_hz": 30},
        {"to_hz": 25000},
        {"seconds": np.nan},
        {"db": 1},
        {"repeat": 0},
    ],
)
def test_bad_sweeps(values):
    with pytest.raises(InputError):
        stimulus(Sweep(**values), RATE)


@pytest.mark.parametrize("options", [{"channel": 2}, {"smooth": -1}, {"gate_ms": 0}, {"bands": 2}])
def test_bad_options(options):
    refused(None, hall_impulse(), RATE, **options)


@pytest.mark.parametrize("decay_s", [2, 6])
def test_a_markers_decay_is_no_harmonic(decay_s):
    result = dsp.response(
        signal.fftconvolve(fftop_sweep(), hall_impulse(decay_s) / 3), RATE, fftop_sweep()
    )
    assert np.isnan(column(result, "harmonics_db")).all()
