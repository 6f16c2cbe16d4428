"""A sweep's figures against scipy's filters and against formulas."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal

import dsp
from dsp.averaging.calibration import Calibration
from dsp.responses import long_fft
from dsp.responses.analysis import with_smoothing
from dsp.responses.stimulus import Sweep, played_hz, stimulus
from tests.support.sweeps import (
    RATE,
    butter,
    column,
    delayed,
    drifted,
    fftop_sweep,
    hall_impulse,
    has_warning,
    max_abs,
    noisy,
    scipy_sweep,
)

FILTERS = {
    "speaker": butter(2, [50, 16000], "band"),
    "subwoofer": butter(2, [30, 100], "band"),
    "tweeter": butter(4, 2500, "high"),
    "notch": signal.tf2sos(*signal.iirnotch(990, 2, RATE)),
}


@pytest.mark.parametrize(
    ("name", "sign", "delay", "played"),
    [
        ("speaker", 1, 1234.37, fftop_sweep),
        ("subwoofer", -1, 77, fftop_sweep),
        ("tweeter", -1, 0.5, fftop_sweep),
        ("notch", 1, 30000.8, fftop_sweep),
        ("speaker", -1, 4321.5, scipy_sweep),
    ],
)
def test_known_filters(name, sign, delay, played):
    sos = FILTERS[name]
    recorded = sign * delayed(signal.sosfilt(sos, played()), delay) + 0.01
    result = dsp.response(recorded, RATE, played(), smooth=None)
    hz = column(result, "frequency_hz")
    true = sign * signal.sosfreqz(sos, hz, fs=RATE)[1]
    in_band = signal.sosfreqz(sos, np.arange(21000), fs=RATE)[1]
    peak = np.abs(np.fft.irfft(in_band, 8 * RATE)).argmax() / 8
    assert result.delay_s * RATE == pytest.approx(delay + peak, abs=1)
    assert result.inverted == (sign < 0)
    true *= np.exp(2j * np.pi * hz * (result.delay_s - delay / RATE))
    passed = np.abs(true) > 1e-3
    assert np.isnan(column(result, "harmonics_db")).all()
    assert max_abs((column(result, "gain_db") - 20 * np.log10(np.abs(true)))[passed]) < 0.05
    turned = np.exp(1j * np.radians(column(result, "phase_deg"))) * true.conj()
    assert max_abs(np.angle(turned, deg=True)[passed]) < 1
    below, above = (signal.sosfreqz(sos, hz + step, fs=RATE)[1] for step in (-1e-3, 1e-3))
    true_s = np.angle(below / above) / (2 * np.pi * 2e-3) + delay / RATE - result.delay_s
    assert max_abs((column(result, "group_delay_s") - true_s)[passed & (hz > 40)]) < 20e-6


def test_a_wire_with_a_fractional_delay_is_flat_and_has_no_harmonics():
    result = dsp.response(-0.5 * delayed(fftop_sweep(), 100.37), RATE, fftop_sweep())
    assert result.delay_s * RATE == pytest.approx(100.37, abs=0.01)
    assert max_abs(column(result, "gain_db") - 20 * np.log10(0.5)) < 0.001
    assert max_abs(np.abs(column(result, "phase_deg")) - 180) < 0.1
    assert np.isnan(column(result, "harmonics_db")).all()
    assert result.impulse[result.peak] == result.impulse.min()
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("levels_db", [(-40, -60, -80, -80), (-20, -80, -80, -80)])
def test_a_polynomials_harmonics(levels_db):
    # Chebyshev's polynomials turn a full sine into one harmonic each. Played fast, none aliases.
    weights = [0, 1, *(10 ** (np.array(levels_db) / 20))]
    fast = np.polynomial.chebyshev.chebval(fftop_sweep(4 * RATE, db=0), weights)
    taps = signal.firwin(401, 1 / 4, window=("kaiser", 12))
    recorded = 0.1 * signal.resample_poly(fast, 1, 4, window=taps, padtype="edge")
    result = dsp.response(recorded, RATE, fftop_sweep())
    for index, level_db in enumerate(levels_db):
        top_hz = 20000 / (index + 2)
        assert max_abs(column(result, "harmonics_db", 40, top_hz)[:, index] - level_db) < 0.3
        assert np.nanmax(np.abs(column(result, "harmonics_db")[:, index] - level_db)) < 0.3
        assert np.isnan(column(result, "harmonics_db", 1.02 * top_hz)[:, index]).all()
    total_db = 10 * np.log10(np.sum(np.square(weights[2:])))
    assert max_abs(column(result, "thd_db", 40, 4000) - total_db) < 0.3


@pytest.mark.parametrize(("ppm", "repeat"), [(50, 1), (-50, 2)])
def test_drift_is_measured_and_taken_out(ppm, repeat):
    played = fftop_sweep(seconds=10 // repeat, repeat=repeat)
    result = dsp.response(noisy(drifted(np.pad(played, (4800, 0)), ppm), -100), RATE, played)
    assert result.drift_ppm == pytest.approx(ppm, abs=0.05)
    assert result.delay_s == pytest.approx(0.1, abs=1 / RATE)
    assert max_abs(column(result, "group_delay_s", 40)) < 20e-6
    assert max_abs(column(result, "gain_db")) < 0.05
    assert max_abs(column(result, "phase_deg")) < 1


def test_a_sweep_without_markers_has_no_drift():
    result = dsp.response(drifted(scipy_sweep(), 50), RATE, scipy_sweep())
    assert result.drift_ppm is None and has_warning(result, "no markers")


def test_a_loop_channel_gives_the_drift_of_a_sweep_without_markers():
    loop = noisy(drifted(signal.sosfilt(butter(2, [5, 21000], "band"), scipy_sweep()), -50))
    result = dsp.response(drifted(scipy_sweep(), -50), RATE, scipy_sweep(), loop=loop)
    assert result.drift_ppm == pytest.approx(-50, abs=0.5)
    assert max_abs(column(result, "group_delay_s", 100, 16000)) < 20e-6


def test_what_a_sweep_passes_too_fast_is_left_out():
    sos, played = butter(2, 30, "high"), fftop_sweep(seconds=0.5)
    result = dsp.response(signal.sosfilt(sos, played), RATE, played)
    true = np.abs(signal.sosfreqz(sos, column(result, "frequency_hz"), fs=RATE)[1])
    assert np.nanmax(np.abs(column(result, "gain_db") - 20 * np.log10(true))) < 0.05
    assert np.isfinite(column(result, "gain_db", 100)).all() and has_warning(result, "too fast")


def test_a_halls_decay_time():
    result = dsp.response(
        noisy(signal.fftconvolve(fftop_sweep(), hall_impulse(1.0)), -80), RATE, fftop_sweep()
    )
    times_s = [band.t30_s for band in result.room if 1000 <= band.center_hz <= 8000]
    assert times_s == pytest.approx([1.0] * 4, rel=0.05)


@pytest.mark.parametrize(("out_hz", "in_hz"), [(44100, 48000), (48000, 44100), (96000, 48000)])
def test_player_and_recorder_at_different_rates(out_hz, in_hz):
    played = fftop_sweep(out_hz, seconds=2)
    n = 9 * out_hz
    recorded = signal.resample(np.pad(played, (out_hz // 100, n))[:n], 9 * in_hz)
    result = dsp.response(recorded, in_hz, played, stimulus_rate=out_hz)
    assert result.drift_ppm == pytest.approx(0, abs=0.05)
    assert result.delay_s == pytest.approx(0.01, abs=1e-6)
    assert max_abs(column(result, "gain_db")) < 0.05
    assert max_abs(column(result, "phase_deg")) < 1


def test_delay_and_drift_against_a_loop_channel():
    loop = drifted(np.pad(fftop_sweep(), (9000, 0)), 50)
    both = np.column_stack([loop, 0.1 * np.roll(loop, 150)])
    result = dsp.response(both, RATE, fftop_sweep(), channel=2, loop=both[:, 0])
    assert result.delay_s * RATE == pytest.approx(150, abs=0.01)
    assert result.drift_ppm == pytest.approx(50, abs=0.05)


def test_the_noise_is_as_stated_and_repeats_lower_it():
    floors = []
    for repeat in (1, 4):
        played = fftop_sweep(seconds=1, repeat=repeat)
        result = dsp.response(noisy(played, -60), RATE, played, smooth=None, gate_ms=100)
        # Half the noise's power falls on the gain; 8.686 dB are one neper.
        stated = 8.686 * 10 ** (column(result, "noise_db", 500) / 20) / np.sqrt(2)
        assert np.std(column(result, "gain_db", 500) / stated) == pytest.approx(1, abs=0.15)
        floors.append(column(result, "noise_db", 500).mean())
    assert floors[0] - floors[1] == pytest.approx(6, abs=0.5)


def test_a_gate_cuts_a_reflection_and_power_is_what_is_smoothed():
    recorded = fftop_sweep() + 0.5 * np.roll(fftop_sweep(), 480)
    gated = dsp.response(recorded, RATE, fftop_sweep(), gate_ms=5)
    assert max_abs(column(gated, "gain_db", 400)) < 0.05
    # The reflection lacks what lies below the sweep, and that lack reaches into the gate.
    assert max_abs(column(gated, "gain_db", 200, 400)) < 0.1
    assert np.isnan(column(gated, "gain_db", 0, 199)).all() and has_warning(gated, "gate of 5 ms")
    whole = dsp.response(recorded, RATE, fftop_sweep())
    smoothed = with_smoothing(whole, 1)
    hz = column(smoothed, "frequency_hz", 400, 14000)[:, None] * 2 ** np.linspace(-0.5, 0.5, 4001)
    true_db = 10 * np.log10(np.mean(1.25 + np.cos(2 * np.pi * hz * 0.01), axis=1))
    assert max_abs(column(smoothed, "gain_db", 400, 14000) - true_db) < 0.05
    assert with_smoothing(smoothed, 48).to_dict() == whole.to_dict()


def test_a_late_echo_counts():
    result = dsp.response(
        noisy(fftop_sweep() + 0.3 * np.roll(fftop_sweep(), 28800)), RATE, fftop_sweep(), smooth=0
    )
    true = 1 + 0.3 * np.exp(-2j * np.pi * column(result, "frequency_hz", 40) * 0.6)
    assert max_abs(column(result, "gain_db", 40) - 20 * np.log10(np.abs(true))) < 0.05


def test_microphone_and_calibration(tmp_path):
    (tmp_path / "mic.txt").write_text("10 0\n1500 0\n1600 6\n24000 6\n")
    played = fftop_sweep(to_hz=10000)
    result = dsp.response(
        played + 0.2 * played**2,
        RATE,
        played,
        mic=tmp_path / "mic.txt",
        calibration=Calibration(120.0),
    )
    assert max_abs(column(result, "gain_db", 1700, 10000) + 6) < 0.05
    assert max_abs(column(result, "harmonics_db", 900, 1400)[:, 0] + 46) < 0.3
    assert result.spl_at_0_db == pytest.approx(100, abs=0.01)
    assert np.isnan(column(result, "gain_db", 10200)).all() and has_warning(
        result, "outside the sweep"
    )


@pytest.mark.parametrize(
    "taps",
    [[0, 0, -0.5], signal.firwin(63, 0.5), signal.sosfilt(FILTERS["speaker"], [1] + [0] * RATE)],
)
def test_an_impulse_response_as_it_is(taps):
    result = dsp.response(taps, RATE, smooth=0)
    true = np.abs(signal.freqz(taps, 1, column(result, "frequency_hz"), fs=RATE)[1])
    assert max_abs((column(result, "gain_db") - 20 * np.log10(true))[true > 1e-3]) < 0.05
    assert result.inverted == (max(taps) == 0)
    assert np.isnan(column(result, "thd_db")).all()


def test_a_halls_gain():
    result = dsp.response(
        noisy(signal.fftconvolve(fftop_sweep(), hall_impulse()), -120),
        RATE,
        fftop_sweep(),
        smooth=0,
    )
    true = np.abs(signal.freqz(hall_impulse(), 1, column(result, "frequency_hz"), fs=RATE)[1])
    assert max_abs((column(result, "gain_db") - 20 * np.log10(true))[true > 0.1]) < 0.05


def test_the_recorded_sweep_of_the_corpus(corpus):
    recorded, played = (
        soundfile.read(corpus / "rooms" / f"sweep_{name}.wav")[0]
        for name in ("recorded_room", "stimulus")
    )
    result = dsp.response(recorded, RATE, played)
    assert result.delay_s * RATE == pytest.approx(120495, abs=1)  # by pyfar
    assert np.isfinite(column(result, "gain_db", 40, 20000)).all()
    assert not has_warning(result, "click") and not has_warning(result, "cut short")


@pytest.mark.parametrize("rate", [40000, 44100, 96000])
def test_the_stimulus_has_no_click_and_keeps_its_level(rate):
    played = stimulus(Sweep(db=-6), rate)
    assert np.abs(played).max() == pytest.approx(10 ** (-6 / 20), rel=1e-4)
    edges = np.flatnonzero(np.diff(played != 0))
    assert np.abs(played[edges[:, None] + np.arange(-2, 4)]).max() < 0.002


def test_the_frequency_being_played():
    assert played_hz(Sweep(), RATE, 0.1) is None and played_hz(Sweep(), RATE, 9) is None
    crossings = np.count_nonzero(np.diff(fftop_sweep()[6 * RATE - 1200 : 6 * RATE + 1200] > 0))
    assert played_hz(Sweep(), RATE, 6) == pytest.approx(crossings * 10, rel=0.01)


def test_long_transforms_are_numpys():
    samples = np.random.default_rng(1).normal(size=3_000_001)
    bins = long_fft.long_rfft(samples, 1 << 22)
    assert max_abs(bins - np.fft.rfft(samples, 1 << 22)) < 1e-9
    assert max_abs(long_fft.long_irfft(bins)[: len(samples)] - samples) < 1e-12
