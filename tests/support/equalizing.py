"""Simulated rooms, and a judge of filters that shares no code with the fit."""

import numpy as np
from scipy import signal

RATE = 48000
HZ = np.geomspace(10, 20000, 1100)


def peaks_db(hz, peaks):
    """The summed gain of the cookbook's peak filters, each (Hz, dB, Q), by scipy."""
    total = np.zeros(len(hz))
    for centre_hz, gain_db, q in peaks:
        amplitude, angle = 10 ** (gain_db / 40), 2 * np.pi * centre_hz / RATE
        alpha, middle = np.sin(angle) / (2 * q), -2 * np.cos(angle)
        b = [1 + alpha * amplitude, middle, 1 - alpha * amplitude]
        a = [1 + alpha / amplitude, middle, 1 - alpha / amplitude]
        total += 20 * np.log10(np.abs(signal.freqz(b, a, worN=hz, fs=RATE)[1]))
    return total


def typed(result):
    return [(one.frequency_hz, one.gain_db, one.q) for one in result.filters]


def highpass_db(hz, corner_hz, order):
    return -10 * np.log10(1 + (corner_hz / hz) ** (2 * order))


def lowpass_db(hz, corner_hz, order):
    return -10 * np.log10(1 + (hz / corner_hz) ** (2 * order))


def rms(values):
    return np.sqrt(np.mean(values**2))


def judged(error_db, gain_db):
    """The share of the excess that the gain removes, and what it cuts below in dB RMS."""
    after_db = error_db + gain_db
    removed = 1 - rms(np.maximum(after_db, 0)) / rms(np.maximum(error_db, 0))
    return removed, rms(np.minimum(after_db, 0) - np.minimum(error_db, 0))


def modal_room_db(seed, hz):
    """A speaker in a rectangular room: its modes to 350 Hz, giving way to a level midrange."""
    random = np.random.default_rng(seed)
    size = random.uniform([3.5, 3, 2.3], [7, 5, 3])
    orders = np.indices((15, 11, 7)).reshape(3, -1).T
    modes_hz = 343 / 2 * np.linalg.norm(orders / size, axis=1)
    is_low = (modes_hz > 0) & (modes_hz < 350)
    orders, modes_hz = orders[is_low], modes_hz[is_low]
    places = random.uniform(0.05, 0.95, (2, 1, 3))  # of the speaker and the microphone
    couplings = np.prod(np.cos(np.pi * orders * places), axis=(0, 2))
    couplings *= 2.0 ** np.count_nonzero(orders, axis=1)
    bandwidth_hz = 2.2 / random.uniform(0.25, 0.6)  # from the reverberation time
    f = hz[:, None]
    modal = (couplings / (modes_hz**2 - f**2 + 1j * bandwidth_hz * f)).sum(axis=1)
    modal *= 343**2 / (np.pi * size.prod()) * random.uniform(0.6, 1.2) / (1 + (hz / 250) ** 4)
    speaker_db = highpass_db(hz, random.uniform(20, 50), random.choice([2, 4]))
    return 75 + speaker_db + 20 * np.log10(np.abs(1 + modal))


def measured_room(seed):
    """A modal room as (Hz, dB): dense, in thirds, linear or with gaps, by seed."""
    grids = HZ, 1000 * 2 ** (np.arange(-17, 14) / 3), np.arange(1, 8193) * 0.366, HZ
    hz = grids[seed % 4]
    level_db = modal_room_db(seed, hz)
    if seed % 4 == 3:
        random = np.random.default_rng(seed)
        gap_hz = random.uniform(25, 200)
        level_db[((hz > gap_hz) & (hz < 1.3 * gap_hz)) | (random.random(len(hz)) < 0.05)] = np.nan
    return hz, level_db
