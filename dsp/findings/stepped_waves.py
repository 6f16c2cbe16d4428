"""Glitches in square and sawtooth waves that are not band-limited.

Their edges fall on whole samples, so now and then one comes a sample early or late. To a
predictor that is a glitch. They are judged by the time between their edges instead.
"""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.findings.prediction_errors import Disturbance, deviation

FLATNESS = 0.02  # of the jump; between its jumps, a stepped wave's slope varies less
MIN_FLAT_SHARE = 0.4
MAX_JITTER = 2  # samples, by which the time between edges may differ: one at each end
MIN_REGULAR_SHARE = 0.8  # of the times between edges; a signal that carries data has fewer
MIN_REGULAR_EDGES = 6  # on each side of a glitch


def jump_height(samples: Floats) -> float:
    """Return the height of a stepped wave's edges, or 0 for any other sound."""
    slopes = np.diff(samples)
    magnitudes = abs(slopes)
    jump = float(np.partition(magnitudes, -3)[-3])  # a wrong sample makes the two largest
    if jump < deviation(samples):
        return 0.0
    tolerance = FLATNESS * jump
    middle = len(slopes) // 2
    flat = np.count_nonzero(abs(slopes - np.partition(slopes, middle)[middle]) < tolerance)
    if flat < MIN_FLAT_SHARE * len(slopes):
        return 0.0
    # An edge takes one sample or two. Tone bursts are flat too, but have slopes of every size.
    is_edge = np.minimum(abs(magnitudes - jump), abs(magnitudes - jump / 2)) < 2 * tolerance
    return jump if 2 * np.count_nonzero(is_edge) > len(slopes) - flat else 0.0


def misplaced_edges(samples: Floats, jump: float) -> list[Disturbance]:
    """Find where the edges of a stepped wave leave their rhythm, and then take it up again."""
    slopes = np.diff(samples)
    # A sample halfway up an edge must not make two edges of it.
    steep = np.flatnonzero(abs(slopes) > jump / 3)
    is_same_edge = (np.diff(steep) == 1) & (slopes[steep[1:]] * slopes[steep[:-1]] > 0)
    edges = np.delete(steep, np.flatnonzero(is_same_edge) + 1)
    if len(edges) < 2 * MIN_REGULAR_EDGES + 2:
        return []
    if len(steep) > (1 - MIN_FLAT_SHARE) * (steep[-1] - steep[0]):
        return []  # a high tone, and the flat part was the silence beside it
    periods = edges[2:] - edges[:-2]
    odd = np.flatnonzero(abs(periods - np.median(periods)) > MAX_JITTER)
    if not len(odd) or len(odd) > (1 - MIN_REGULAR_SHARE) * len(periods):
        return []
    found = []
    for run in np.split(odd, np.flatnonzero(np.diff(odd) > MIN_REGULAR_EDGES) + 1):
        first, last = int(run[0]), int(run[-1])
        if first >= MIN_REGULAR_EDGES and last + MIN_REGULAR_EDGES < len(periods):
            start, end = int(edges[first + 1]), int(edges[last + 2])
            onset = (start + int(edges[first + 2])) // 2
            found.append(
                Disturbance(start, end, onset, size=jump, is_one_sample=False, is_prominent=True)
            )
    return found
