import csv
import re
import tracemalloc
from dataclasses import astuple
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from scipy import signal

from dsp.responses.band_energy import band_energies, room_bands
from dsp.responses.impulse_clipping import find_flat_tops
from dsp.responses.room import analyse_room
from tui.panes.response_text import room_table

RATE_HZ = 48000


def noise(seconds, db, seed=99):
    return np.random.default_rng(seed).standard_normal(round(seconds * RATE_HZ)) * 10 ** (db / 20)


def decay(time_s=1.0, seconds=3.0, seed=0):
    samples = noise(seconds, 0, seed)
    return samples * 10 ** (-3 * np.arange(len(samples)) / RATE_HZ / time_s)


def faded(samples, from_s):
    first = round(from_s * RATE_HZ)
    return samples * np.append(np.ones(first), np.linspace(1, 0, len(samples) - first))


def twice(after_s, gain):
    later = np.pad(decay(seed=1), (round(after_s * RATE_HZ), 0))[: 3 * RATE_HZ]
    return decay() + gain * later + noise(3, -60)


def band(room, center_hz):
    return next(band for band in room.bands if band.center_hz == center_hz)


def figures(room):
    return np.array([astuple(band)[1:7] for band in room.bands], float)


@pytest.mark.parametrize("fraction", [1, 3])
def test_the_bands_are_butterworth_filters(fraction):
    samples, bands = decay(seconds=0.2), room_bands(fraction)
    for found in band_energies(samples, 0, RATE_HZ, bands):
        edges_hz = found.band.low_hz, found.band.high_hz
        recorded = signal.sosfilt(
            signal.butter(4, edges_hz, "band", fs=RATE_HZ, output="sos"), samples
        )
        assert found.energy == pytest.approx((recorded**2).reshape(-1, 48).sum(axis=1), rel=1e-5)
    nominal = [63, 125, 250, 500] if fraction == 1 else [50, 63, 80, 100]
    assert [band.center_hz for band in bands[:4]] == nominal


@pytest.mark.parametrize("time_s", [0.5, 2.0])
@pytest.mark.parametrize("floor_db", [-46, -70])
def test_noise_with_a_known_decay_over_a_floor(time_s, floor_db):
    """Averaged, since one decay in a low band is off by more than this by chance."""
    seconds = 2 * time_s
    takes = [decay(time_s, seconds, n) + noise(seconds, floor_db, 99 + n) for n in range(16)]
    means = np.nanmean([figures(analyse_room(take, RATE_HZ))[2:] for take in takes], axis=0)
    assert means[:, 1:3] == pytest.approx(time_s, rel=0.05)
    assert means[2:, 0] == pytest.approx(time_s, rel=0.05)
    assert means[2:, 3] == pytest.approx(10 * np.log10(10 ** (0.3 / time_s) - 1), abs=0.5)
    assert means[2:, 4] == pytest.approx(10 * np.log10(10 ** (0.48 / time_s) - 1), abs=0.5)
    assert means[2:, 5] == pytest.approx(1 - 10 ** (-0.3 / time_s), abs=0.03)


HUM = 0.03 * np.sin(2 * np.pi * 120 * np.arange(3 * RATE_HZ) / RATE_HZ)
# Each with words of its warning, or None where nothing may be missing.
SPOILT = {
    "leading silence": (lambda: np.pad(decay(), (RATE_HZ, 0)), None),
    "leading noise": (lambda: np.pad(decay(), (RATE_HZ, 0)) + noise(4, -55), None),
    "loud leading noise": (lambda: np.pad(decay(), (RATE_HZ, 0)) + noise(4, -22), "noise"),
    "an offset": (lambda: decay() + noise(3, -55) + 2, None),
    "tiny": (lambda: decay() * 1e-200, None),
    "silence after": (lambda: np.pad(decay() + noise(3, -55), (0, 3 * RATE_HZ)), None),
    "a high floor": (lambda: decay() + noise(3, -35), "no T30 at 63 to 8000 Hz: the decay is too"),
    "a faded floor": (lambda: faded(decay() + noise(3, -35), 1.5), "noise"),
    "a short faded floor": (lambda: faded(decay(1, 1.1) + noise(1.1, -42), 0.8), "ends before"),
    "cut off": (lambda: np.pad(decay(1, 0.45), (0, RATE_HZ)), "ends before"),
    "cut off with a fade": (lambda: faded(decay(1, 0.7), 0.45), "ends before"),
    "hum": (lambda: decay() + noise(3, -60) + HUM, "noise"),
    "a clap at once": (lambda: twice(0.12, 1), "another sound"),
    "a louder clap": (lambda: twice(0.5, 1.5), "another sound"),
    "a faint clap": (lambda: twice(0.5, 0.05), "another sound"),
    "a click before": (lambda: np.r_[2, np.zeros(RATE_HZ), decay()], "another sound"),
}


@pytest.mark.parametrize("case", SPOILT)
def test_a_spoilt_response_reads_as_the_clean_one_or_not_at_all(case):
    make, words = SPOILT[case]
    room = analyse_room(make(), RATE_HZ)
    found, clean = figures(room), figures(analyse_room(decay(), RATE_HZ))
    assert not (abs(found / clean - 1)[1:, :3] > 0.05).any()
    assert not (abs(found - clean)[1:, 3:5] > 0.5).any()
    assert np.isnan(found).any() == bool(words) == bool(room.warnings)
    assert not words or words in " ".join(room.warnings)


def test_a_clap_after_the_decay_is_left_out_and_named():
    room = analyse_room(twice(1.5, 1), RATE_HZ)
    assert figures(room)[1:, :3] == pytest.approx(
        figures(analyse_room(decay(), RATE_HZ))[1:, :3], rel=0.05
    )
    assert room.warnings == [
        "another sound follows after 1.5 s; the room figures are of the decay before it"
    ]


@pytest.mark.parametrize("limit", [0.2, 0.5, 1, 1.5, 2, 3])
@pytest.mark.parametrize("hiss_db", [-200, -60])
def test_a_clap_clipped_at_any_level_says_so_and_keeps_only_what_holds(limit, hiss_db):
    room = analyse_room(0.01 * (decay().clip(-limit, limit) + noise(3, hiss_db)), RATE_HZ)
    found, clean = figures(room)[3:], figures(analyse_room(decay(), RATE_HZ))[3:]
    assert "clipped" in " ".join(room.warnings) or limit == 3  # which only a few samples reach
    assert not (abs(found / clean - 1)[:, 1:3] > 0.05).any()
    assert not (abs(found - clean)[:, 3:5] > 1).any()
    assert limit < 1 or np.isfinite(found[:, 2]).all()


@pytest.mark.parametrize("hz", [30, 100, 1000])
def test_round_peaks_and_coarse_steps_are_no_clipping(hz):
    time_s = np.arange(RATE_HZ) / RATE_HZ
    assert find_flat_tops(np.sin(2 * np.pi * hz * time_s) * 10 ** (-3 * time_s)) is None
    assert find_flat_tops(np.round(10 * decay(seed=hz))) is None


@pytest.mark.parametrize("fraction", [1, 3])
@pytest.mark.parametrize("floor", [0, 1e-6])
@pytest.mark.parametrize(
    "sections",
    [
        [[1, 0, 0, 1, 0, 0]],
        signal.butter(2, 20, "high", fs=RATE_HZ, output="sos"),
        signal.butter(4, (20, 80), "band", fs=RATE_HZ, output="sos"),
        signal.tf2sos(*signal.iirpeak(125, 30, RATE_HZ)),
        signal.tf2sos(*signal.iirnotch(1000, 30, RATE_HZ)),
    ],
)
def test_a_wire_or_a_filter_is_no_room(sections, floor, fraction):
    impulse = signal.sosfilt(sections, signal.unit_impulse(RATE_HZ, 1000)) + floor * noise(1, 0)
    room = analyse_room(impulse, RATE_HZ, fraction)
    assert np.isnan(figures(room)).all()
    assert len(room.warnings) == 1
    assert "with a microphone" in room.warnings[0]


@pytest.mark.parametrize("samples", [[], [0.0] * 9, [1.0, np.nan], [1.0, 0.0], noise(1, 0)])
def test_what_is_no_response_has_no_figures(samples):
    room = analyse_room(np.array(samples), RATE_HZ)
    assert np.isnan(figures(room)).all()
    assert room.warnings


def test_a_second_slope_is_no_floor():
    """Against the backward integral of the two exponentials, by formula."""
    time_s = np.arange(0, 3, 0.001)
    curve_db = 10 * np.log10((0.5 * 10 ** (-12 * time_s) + 0.02 * 10 ** (-3 * time_s)) / 0.52)
    fitted = (curve_db < -5) & (curve_db > -35)
    t30_s = -60 / np.polyfit(time_s[fitted], curve_db[fitted], 1)[0]
    room = analyse_room(decay(0.5, 5) + 0.1 * decay(2, 5, seed=1) + noise(5, -80), RATE_HZ)
    assert figures(room)[4:, 2] == pytest.approx(t30_s, rel=0.05)
    upper = fitted & (curve_db > -25)
    t20_s = -60 / np.polyfit(time_s[upper], curve_db[upper], 1)[0]
    permille = 1000 * (1 - np.corrcoef(time_s[fitted], curve_db[fitted])[0, 1] ** 2)
    assert room.bands[-1].curvature_percent == pytest.approx(100 * (t30_s / t20_s - 1), abs=5)
    assert room.bands[-1].nonlinearity_permille == pytest.approx(permille, rel=0.2)
    assert not room.warnings
    lines = room_table(SimpleNamespace(room=room.bands))
    assert lines[0].endswith("bent decay")
    assert re.search(r"\d+‰ \+\d+%$", lines[-1])


def test_bands_outside_the_sweep_or_the_rate_are_named():
    room = analyse_room(decay(), RATE_HZ, range_hz=(150, 3000))
    assert [band.center_hz for band in room.bands if band.t30_s] == [250, 500, 1000, 2000]
    assert "at 63 to 125, 4000 to 8000 Hz: outside the sweep" in room.warnings[0]
    assert band(analyse_room(decay(), 22050), 8000).edt_s is None


def test_the_curves_fall_at_the_rooms_pace():
    room = analyse_room(decay(2, 4) + noise(4, -50), RATE_HZ)
    assert [curve.center_hz for curve in room.decays[:3]] == [None, 63, 125]
    whole = room.decays[0]
    assert 350 < len(whole.level_db) < 750
    assert whole.level_db == pytest.approx(
        -30 * whole.step_s * np.arange(len(whole.level_db)), abs=1
    )


def test_a_minute_at_192_khz_takes_little_more_than_a_copy():
    samples = np.resize(noise(1, -60), 60 * 192000)
    samples[: 3 * RATE_HZ] += decay(2)
    tracemalloc.start()
    room = analyse_room(samples, 192000)
    most_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert band(room, 4000).t30_s == pytest.approx(0.5, rel=0.05)
    assert most_bytes < 2.5 * samples.nbytes


@pytest.mark.filterwarnings("ignore")
def test_pyrato_agrees():
    pyfar, pyrato = pytest.importorskip("pyfar"), pytest.importorskip("pyrato")
    samples = decay(1.2, 2.5) + noise(2.5, -60)
    bands = pyfar.dsp.filter.fractional_octave_bands(
        pyfar.Signal(samples, RATE_HZ), 1, frequency_range=(500, 4000)
    )
    room = analyse_room(samples, RATE_HZ)
    for index, center_hz in enumerate((500, 1000, 2000, 4000)):
        curve = pyrato.edc.energy_decay_curve_lundeby(bands[index], center_hz)
        ours = band(room, center_hz)
        for name, time_s in (("T20", ours.t20_s), ("T30", ours.t30_s)):
            theirs = pyrato.parameters.reverberation_time_linear_regression(curve, name)
            assert time_s == pytest.approx(np.ravel(theirs)[0], rel=0.05)
        assert ours.c80_db == pytest.approx(
            np.ravel(pyrato.parameters.clarity(curve, 80))[0], abs=1
        )


def corpus_room(corpus, name):
    samples, rate_hz = soundfile.read(corpus / "rooms" / name, always_2d=True)
    samples = samples[:, 0]
    if name.startswith("sweep"):
        played = np.fft.rfft(soundfile.read(corpus / "rooms/sweep_stimulus.wav")[0], 2**21)
        inverse = played.conj() / (abs(played) ** 2 + 1e-6 * abs(played).max() ** 2)
        samples = np.fft.irfft(np.fft.rfft(samples, 2**21) * inverse)
        samples = samples[abs(samples).argmax() - 480 :][: 2 * rate_hz]
    return analyse_room(samples, rate_hz)


@pytest.mark.parametrize(
    "name", ["sports_centre", "st_andrews_church", "seminar_room_clap", "sweep_recorded_room"]
)
def test_real_rooms_read_as_in_two_other_programs(corpus, name):
    room = corpus_room(corpus, f"{name}.wav")
    rows = csv.DictReader((corpus / "rooms/oracle.tsv").read_text().splitlines(), delimiter="\t")
    for row in (row for row in rows if row["file"] == f"{name}.wav"):
        ours = band(room, float(row["band_hz"]))
        t30_s, c80_db = (
            np.array([row[f"pyrato_{key}"], row[f"phonometry_{key}"]], float)
            for key in ("t30", "c80")
        )
        if row["phonometry_t30_valid"] == "False":
            assert ours.t30_s is None
        else:
            assert abs(ours.t30_s / t30_s - 1).min() < 0.05
        if ours.center_hz >= 500:
            assert abs(ours.c80_db - c80_db).min() < 1


REAL_ROOMS = [
    "brick_kiln",
    "city_hall",
    "empty_bedroom",
    "railway_tunnel",
    "seminar_room_clap",
    "sports_centre",
    "st_andrews_church",
    "tennis_court",
]


@pytest.mark.filterwarnings("ignore")
def test_nine_cells_of_ten_in_real_rooms_read_as_in_pyrato(corpus):
    """A dash counts as a miss wherever pyrato's curve goes 10 dB below the figure's range."""
    pyfar, pyrato = pytest.importorskip("pyfar"), pytest.importorskip("pyrato")
    hits = []
    for name in REAL_ROOMS:
        samples, rate_hz = soundfile.read(corpus / f"rooms/{name}.wav", always_2d=True)
        samples = samples[:, 0]
        room = analyse_room(samples, rate_hz)
        assert not re.search("another sound|clipped", " ".join(room.warnings))
        onset = (abs(samples) >= 0.1 * abs(samples).max()).argmax()
        bands = pyfar.dsp.filter.fractional_octave_bands(
            pyfar.Signal(samples[onset:], rate_hz), 1, frequency_range=(500, 4000), order=3
        )
        for index, center_hz in enumerate((500, 1000, 2000, 4000)):
            curve = pyrato.edc.energy_decay_curve_chu_lundeby(
                bands[index], center_hz, time_shift=False
            )
            end_db = 10 * np.log10(np.nanmin(curve.time))
            edt_s, t20_s, t30_s, _, c80_db, _ = figures(room)[3 + index]
            times = ("EDT", edt_s, -20, 0.1), ("T20", t20_s, -35, 0.05), ("T30", t30_s, -45, 0.05)
            for figure, time_s, needed_db, share in times:
                if end_db < needed_db:
                    theirs = pyrato.parameters.reverberation_time_linear_regression(curve, figure)
                    hits.append(abs(time_s / np.ravel(theirs)[0] - 1) <= share)
            hits.append(abs(c80_db - np.ravel(pyrato.parameters.clarity(curve, 80))[0]) <= 1)
    print(f"{sum(hits)} of {len(hits)} cells")
    assert len(hits) > 120
    assert np.mean(hits) >= 0.9


def test_the_bedrooms_late_noise_is_no_decay(corpus):
    room = corpus_room(corpus, "empty_bedroom.wav")
    assert band(room, 250).t30_s is None
    assert band(room, 125).t20_s is None
