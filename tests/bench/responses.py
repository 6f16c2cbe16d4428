"""A sweep's whole report against pyfar's and pyrato's, the median of 5 interleaved runs."""

import sys
import time
import warnings

import numpy as np
import pyfar
import pyrato
from scipy import signal

import dsp
from dsp.responses.analysis import with_smoothing
from tests.bench.headless import cost
from tests.bench.results import report
from tests.support.sweeps import RATE, drifted, fftop_sweep, hall_impulse, noisy

SECONDS = 10
LONG = """
import numpy, dsp
dsp.response(numpy.load("heard.npy"), 192000, numpy.load("played.npy"))
"""


def peers(recorded, played):
    """Gain, phase, group delay, harmonics and the room. No drift, and no search for faults."""
    impulse = pyfar.dsp.deconvolve(
        pyfar.Signal(recorded, RATE), pyfar.Signal(played, RATE), frequency_range=(20, 20000)
    ).time[0]
    peak = int(np.abs(impulse).argmax())
    linear = pyfar.Signal(impulse[max(peak - 240, 0) :][: 3 * RATE], RATE)
    parts = [linear]
    for order in (2, 3, 4, 5):
        at = peak - round(SECONDS / np.log(1000) * np.log(order) * RATE)
        parts.append(pyfar.Signal(impulse.take(range(at - 2400, at + 9600), mode="wrap"), RATE))
    for part in parts:
        pyfar.dsp.smooth_fractional_octave(part, 48)
    pyfar.dsp.phase(linear), pyfar.dsp.group_delay(linear)
    bands = pyfar.dsp.filter.fractional_octave_bands(linear, 1, frequency_range=(63, 8000))
    for band in bands.time[:, 0]:
        decay = pyrato.edc.energy_decay_curve_lundeby(pyfar.Signal(band, RATE))
        for figure in ("EDT", "T20", "T30"):
            pyrato.parameters.reverberation_time_linear_regression(decay, figure)
        pyrato.parameters.clarity(decay, 50), pyrato.parameters.clarity(decay, 80)
        pyrato.parameters.definition(decay, 50)


def timed(function, *arguments):
    began = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - began


def run():
    played = fftop_sweep(seconds=SECONDS)
    recorded = noisy(drifted(signal.fftconvolve(played, hall_impulse()), 50), -80)
    with warnings.catch_warnings(action="ignore"):
        runs = [
            (timed(dsp.response, recorded, RATE, played), timed(peers, recorded, played))
            for _ in range(6)
        ]
    ours_s, peers_s = np.median(runs[1:], axis=0)
    detail = f"{ours_s:.2f} s, {peers_s:.2f} s"
    report("sweep of 10 s, over pyfar and pyrato", ours_s / peers_s, detail, most=1)
    result = dsp.response(recorded, RATE, played)
    report("smoothing anew, ms", 1000 * min(timed(with_smoothing, result, 3) for _ in range(5)))

    played = fftop_sweep(192000, seconds=60)
    np.save("played.npy", played)
    np.save("heard.npy", noisy(drifted(signal.oaconvolve(played, hall_impulse(4)), 50), -80))
    seconds, held_mb = cost(sys.executable, "-c", LONG)
    report("sweep of 60 s at 192 kHz, MB", held_mb, f"{seconds:.1f} s", most=1000)
