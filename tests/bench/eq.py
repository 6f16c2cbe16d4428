"""Fitting filters to simulated rooms, beside scipy's differential evolution on the same cost."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy import optimize

from dsp.equalization.correction import wanted_correction
from dsp.equalization.design import CUTS_ONLY_UNDERSHOOT_WEIGHT
from dsp.equalization.fitting import fit_peaks
from dsp.equalization.objective import Objective
from dsp.equalization.positions import Position
from dsp.offline.equalize import equalize
from tests.bench.results import report
from tests.support.equalizing import HZ, judged, measured_room, modal_room_db, peaks_db, typed

ROOMS = 200
FILTERS = 8
PEER_RUNS = [(0, 1000), (1, 200)]  # a room's seed, and generations: scipy's default, and a fifth


def timed(function, *arguments, **keywords):
    began = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - began


def quality(result):
    hz = result.frequency_hz[result.is_fitted]
    error_db = (result.measured_db - result.target_db)[result.is_fitted]
    return judged(error_db, peaks_db(hz, typed(result)))


def simulated_rooms():
    results, seconds = zip(
        *(timed(equalize, measured_room(seed)) for seed in range(ROOMS)), strict=True
    )
    removed, cut_db = np.array([quality(result) for result in results if result.filters]).T
    tenth, least = np.percentile(100 * removed, [10, 0])
    detail = f"a tenth under {tenth:.0f}, least {least:.0f}, {np.mean(removed >= 0.8):.0%} reach 80"
    report(f"excess removed in {len(removed)} rooms, median %", 100 * np.median(removed), detail)
    report("cut below the target, most dB RMS", cut_db.max(), most=1)
    report("one fit, longest s", max(seconds), f"median {np.median(seconds):.2f}", most=1)


def evolved(objective, generations):
    """scipy's differential evolution, polished by L-BFGS-B as it is by default."""
    least, most = objective.bounds(np.zeros((FILTERS, 3)))
    found = optimize.differential_evolution(
        lambda values: objective.cost(values.reshape(-1, 3)),
        list(zip(least.ravel(), most.ravel(), strict=True)),
        maxiter=generations,
        seed=0,
    )
    return found.x.reshape(-1, 3)


def beside_differential_evolution():
    for seed, generations in PEER_RUNS:
        result = equalize((HZ, modal_room_db(seed, HZ)))
        measured = Position("room", result.frequency_hz, result.measured_db)
        correction = wanted_correction(measured, result.target_db, result.range_hz, 0)
        objective = Objective(correction, CUTS_ONLY_UNDERSHOOT_WEIGHT)
        ours, our_s = timed(fit_peaks, objective, FILTERS)
        theirs, their_s = timed(evolved, objective, generations)
        our_cost, their_cost = objective.cost(ours), objective.cost(theirs)
        detail = f"{our_cost:.2f} in {our_s:.2f} s against {their_cost:.2f} in {their_s:.1f} s"
        name = f"cost over that of {generations} generations"
        report(name, our_cost / their_cost, detail, most=1.1)


def whole_command():
    np.savetxt("room.frd", np.column_stack([HZ, modal_room_db(0, HZ)]))
    command = [Path(sys.executable).with_name("fftop"), "eq", "room.frd", "-o", "room.conf"]
    runs = [timed(subprocess.run, command, check=True, capture_output=True) for _ in range(3)]
    report("fftop eq, median s", np.median([seconds for _, seconds in runs]), most=2)


def real_room():
    if corpus := os.environ.get("FFTOP_CORPUS"):
        removed, cut_db = quality(equalize(Path(corpus, "responses", "living-room.frd")))
        detail = f"{cut_db:.2f} dB RMS cut below"
        report("excess removed in a living room, %", 100 * removed, detail, least=80)


def run():
    real_room()
    simulated_rooms()
    beside_differential_evolution()
    whole_command()
