"""How far a set of peak filters is from a correction, and its refinement by least squares.

A set is an array of shape (filters, 3). A row holds the centre as `warped` gives it, the gain in
dB, and the natural logarithm of Q.
"""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.equalization.correction import Correction
from dsp.equalization.filters import RATE_HZ
from dsp.responses.result import POINTS_PER_OCTAVE

DB_PER_LOG_POWER = 10 / np.log(10)
CENTRE, GAIN, LOG_Q = range(3)

MAX_GAIN_DB = 15.0  # of one filter, either way; most equalisers take no more
MIN_Q = 0.7
MAX_CUT_Q = 15.0
MAX_BOOST_Q = 3.0  # a narrower boost rings, and holds at one seat only
MAX_CENTRE_HZ = 20_000.0

CEILING_WEIGHT = 6.0  # on a boost over the limit, or into the roll-off
OUTSIDE_STEP = 4  # outside the range the gain is smooth, so every fourth point stands for four
# Each dB of each filter costs a little, or a boost and a cut would grow to cancel each other.
GAIN_WEIGHT = 0.015

MAX_STEPS = 40
MIN_PROGRESS = 1e-3  # of the cost, in one step
FIRST_DAMPING, MAX_DAMPING = 1e-2, 1e6


def warped(hz: Floats) -> Floats:
    """Return the logarithm of frequency as the bilinear transform warps it."""
    return np.asarray(np.log(np.tan(np.pi * hz / RATE_HZ)))


def unwarped_hz(centres: Floats) -> Floats:
    """Return the frequencies in Hz of values on the `warped` axis."""
    return np.asarray(np.arctan(np.exp(centres)) * RATE_HZ / np.pi)


def peak_gains_db(peaks: Floats, axis: Floats) -> Floats:
    """Return each filter's gain on a `warped` axis; shape (filters, points).

    On that axis the power gain of Bristow-Johnson's peak filter is (x² + G) / (x² + 1/G), with
    x = 2 Q sinh(axis - centre) and G = 10^(gain / 20).
    """
    centre, gain_db, log_q = peaks.T[:, :, None]
    squared = (2 * np.exp(log_q) * np.sinh(axis - centre)) ** 2
    gain = 10 ** (gain_db / 20)
    return np.asarray(DB_PER_LOG_POWER * np.log((squared + gain) / (squared + 1 / gain)))


def peak_derivatives(peaks: Floats, axis: Floats) -> Floats:
    """Return the derivative of the summed gain by each parameter; shape (3 * filters, points)."""
    centre, gain_db, log_q = peaks.T[:, :, None]
    twice_q, gain = 2 * np.exp(log_q), 10 ** (gain_db / 20)
    x = twice_q * np.sinh(axis - centre)
    numerator, denominator = x**2 + gain, x**2 + 1 / gain
    by_x = 2 * DB_PER_LOG_POWER * x * (1 / numerator - 1 / denominator)
    by_centre = -by_x * np.sqrt(x**2 + twice_q**2)
    by_gain = (gain / numerator + 1 / gain / denominator) / 2
    return np.stack([by_centre, by_gain, by_x * x], axis=1).reshape(-1, len(axis))


class Objective:
    """The squared distance of the filters' gain from a correction, in dB² times octaves.

    Too little gain counts `undershoot_weight` times as many dB as too much.
    """

    def __init__(self, correction: Correction, undershoot_weight: float = 1.0) -> None:
        is_used = correction.is_fitted.copy()
        is_used[::OUTSIDE_STEP] = True
        self.is_fitted = correction.is_fitted[is_used]
        self.axis = warped(correction.frequency_hz[is_used])
        self.needs_boost = correction.needs_boost[is_used]
        self._max_boost_db = min(correction.max_boost_db, MAX_GAIN_DB)
        self._least_db, self._most_db = correction.least_db[is_used], correction.most_db[is_used]
        self._ceiling_db = correction.ceiling_db[is_used]
        self._octaves = np.where(self.is_fitted, 1, OUTSIDE_STEP) / POINTS_PER_OCTAVE
        self._undershoot_weight = undershoot_weight
        first, last = self.axis[self.is_fitted][[0, -1]]
        self._centres = first, max(first, min(last, warped(np.array(MAX_CENTRE_HZ))))

    def error_db(self, peaks: Floats) -> Floats:
        """Return by how much the summed gain is too high, or too low, at each point of `axis`."""
        gain_db = peak_gains_db(peaks, self.axis).sum(axis=0)
        return np.asarray(gain_db - gain_db.clip(self._least_db, self._most_db))

    def cost(self, peaks: Floats) -> float:
        return self._evaluate(peaks)[0]

    def bounds(self, peaks: Floats) -> tuple[Floats, Floats]:
        """Return the least and the most of each parameter. A cut stays a cut, a boost a boost."""
        first, last = self._centres
        cut = [[first, -MAX_GAIN_DB, np.log(MIN_Q)], [last, 0, np.log(MAX_CUT_Q)]]
        boost = [[first, 0, np.log(MIN_Q)], [last, self._max_boost_db, np.log(MAX_BOOST_Q)]]
        both = np.where(peaks[:, GAIN, None, None] > 0, np.array(boost), np.array(cut))
        return both[:, 0], both[:, 1]

    def _evaluate(self, peaks: Floats) -> tuple[float, Floats, Floats]:
        """Return the cost, and half its first and second derivative by the gain at each point."""
        gain_db = peak_gains_db(peaks, self.axis).sum(axis=0)
        error_db = gain_db - gain_db.clip(self._least_db, self._most_db)
        over_db = np.maximum(gain_db - self._ceiling_db, 0)
        error_weights = np.where(error_db < 0, self._undershoot_weight**2, error_db > 0)
        over_weights = CEILING_WEIGHT**2 * (over_db > 0)
        cost = self._octaves @ (error_weights * error_db**2 + over_weights * over_db**2)
        cost += GAIN_WEIGHT**2 * (peaks[:, GAIN] ** 2).sum()
        slope = self._octaves * (error_weights * error_db + over_weights * over_db)
        return float(cost), slope, self._octaves * (error_weights + over_weights)

    def refined(self, peaks: Floats, max_steps: int = MAX_STEPS) -> Floats:
        """Return the filters moved to the nearest minimum, by Levenberg and Marquardt's method.

        A parameter that presses against its bound is held there. scipy's `least_squares` does
        the same job, but importing it takes longer than a whole fit.
        """
        least, most = (bound.ravel() for bound in self.bounds(peaks))
        values = peaks.ravel().clip(least, most)
        penalty = np.tile([0, GAIN_WEIGHT**2, 0], len(peaks))
        cost, slope, curvature = self._evaluate(values.reshape(-1, 3))
        damping = FIRST_DAMPING
        for _ in range(max_steps):
            derivatives = peak_derivatives(values.reshape(-1, 3), self.axis)
            gradient = derivatives @ slope + penalty * values
            is_free = np.where(gradient > 0, values > least, values < most)
            free = derivatives[is_free]
            hessian = (free * curvature) @ free.T + np.diag(penalty[is_free])
            scales = np.diag(hessian.diagonal() + 1e-6)
            while True:
                trial = values.copy()
                trial[is_free] -= np.linalg.solve(hessian + damping * scales, gradient[is_free])
                trial = trial.clip(least, most)
                trial_cost, slope, curvature = self._evaluate(trial.reshape(-1, 3))
                if trial_cost < cost:
                    break
                damping *= 5
                if damping > MAX_DAMPING:
                    return np.asarray(values.reshape(-1, 3))
            has_settled = cost - trial_cost < MIN_PROGRESS * cost
            values, cost, damping = trial, trial_cost, max(damping / 4, 1e-6)
            if has_settled:
                break
        return np.asarray(values.reshape(-1, 3))
