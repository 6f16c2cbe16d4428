"""Compiled tests of whether the highest samples of a segment are flat tops, as clipping leaves.

Each function takes one channel's segment and a `sign`, 1 for its top and -1 for its bottom.
`top` is the highest value of `sign * samples`, and a sample's depth is its distance below that.
Evidence is in decades: 6 means that unclipped sound would look so about once in a million times.
"""

import math

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.transforms.compiled import kernel, subroutine

# Flatness is tried at tolerances from one 16-bit step up to 1.6% of the top, for added noise.
FINEST_TOLERANCE = 2.0**-16
TOLERANCE_RATIO = 4
TOLERANCES = 6
NEAR_DEPTH = FINEST_TOLERANCE * TOLERANCE_RATIO**TOLERANCES
# Within four tolerances a sine's crest has twice the samples that it has within one.
MAX_GROWTH = 1.25
MIN_RUN = 3  # two samples are equal on either side of any crest
MIN_CORNER = 20  # the fall beside a run, in tolerances; beside a sine's crest it is 9 at most
MIN_RUN_EVIDENCE = 6.0
MIN_SCATTER_EVIDENCE = 8.0
MIN_APPROACHES = 4  # a periodic wave or a binary sequence reaches its top in fewer ways
DENSE_SHARE = 0.02  # of all samples at the top: more than a limiter puts there
COARSEST_STEP = 2.0**-7  # of 8 bits
LATTICE_LEVELS = 7
LATTICE_DIVISORS = 6
LATTICE_ERROR = 0.06  # of a step
WORK_VALUES = 16


@subroutine
def _is_step(samples: Floats, edge: int, direction: int, tolerance: float) -> bool:
    """Whether the wave jumps from `edge` straight to another constant level, as a square does."""
    if not 0 <= edge + 3 * direction < len(samples):
        return True  # it cannot be seen
    first = samples[edge + direction]
    second = samples[edge + 2 * direction]
    third = samples[edge + 3 * direction]
    if abs(first - second) <= tolerance:
        return True
    is_halfway = abs(2 * first - samples[edge] - second) <= 2 * tolerance
    return bool(is_halfway and abs(second - third) <= tolerance)


@subroutine
def _fall(samples: Floats, sign: float, top: float, edge: int, reach: int) -> float:
    """Return the greatest depth within `reach` samples after `edge`, or before it if negative."""
    lowest = top
    for i in range(max(0, edge + min(0, reach)), min(len(samples), edge + max(0, reach) + 1)):
        lowest = min(lowest, sign * samples[i])
    return top - lowest


@subroutine
def _quantisation_step(samples: Floats, sign: float, top: float, levels: Floats) -> float:
    """Estimate the step between the codes near the top, also after a gain or G.711."""
    used_bits = 0
    levels[:LATTICE_LEVELS] = np.inf  # the least distinct depths, in order
    same = max(top * FINEST_TOLERANCE, min(2.0**-14, top * 2.0**-10))
    for value in samples:
        used_bits |= int(min(abs(value), 2.0**20) * 2.0**31)
        depth = top - sign * value
        if depth < levels[LATTICE_LEVELS - 1] - same:
            place = 0
            while levels[place] < depth - same:
                place += 1
            if levels[place] > depth + same:
                for i in range(LATTICE_LEVELS - 1, place, -1):
                    levels[i] = levels[i - 1]
                levels[place] = depth
    binary_step = min(COARSEST_STEP, (used_bits & -used_bits) * 2.0**-31)
    if levels[LATTICE_LEVELS - 1] == np.inf:
        return binary_step
    least_gap = np.inf
    for i in range(1, LATTICE_LEVELS):
        least_gap = min(least_gap, levels[i] - levels[i - 1])
    for divisor in range(1, LATTICE_DIVISORS + 1):
        step = least_gap / divisor
        error = 0.0
        for i in range(1, LATTICE_LEVELS):
            steps = (levels[i] - levels[i - 1]) / step
            error = max(error, abs(steps - round(steps)))
        if error < LATTICE_ERROR:
            return max(step, binary_step)
    return binary_step


@subroutine
def _evidence(
    samples: Floats, sign: float, top: float, near: Ints, tolerance: float, clear_depth: float
) -> float:
    """Weigh the samples within `tolerance` of the top. 1 or more means that they are clipped.

    Either they form runs with a corner at each end, or the wave comes to the same value in many
    different ways. `near` indexes the samples near the top, of which few others are within
    `clear_depth`.
    """
    best = second_best = 0.0
    approaches = approach_count = flat_count = longest = 0
    approach_width = 4 * math.sqrt(tolerance * top)  # more than a crest's neighbours vary by
    last = -1
    for first in near:
        if first <= last or top - sign * samples[first] > tolerance:
            continue
        last = first
        while last + 1 < len(samples) and top - sign * samples[last + 1] <= tolerance:
            last += 1
        if _is_step(samples, first, -1, tolerance) or _is_step(samples, last, 1, tolerance):
            continue
        length = last - first + 1
        flat_count += length
        longest = max(longest, length)
        approach = 1 << int(min(62.0, (top - sign * samples[first - 1]) / approach_width))
        approach_count += not approaches & approach
        approaches |= approach
        if length < MIN_RUN:
            continue
        reach = max(2, 1 + length // 4)
        fall = min(_fall(samples, sign, top, first, -reach), _fall(samples, sign, top, last, reach))
        if fall >= MIN_CORNER * tolerance:
            # In a symmetric crest only half of the samples are independent.
            decades = (length - 1) // 2 * math.log10(fall / tolerance)
            second_best = max(second_best, min(best, decades))
            best = max(best, decades)
    evidence = (best + second_best) / MIN_RUN_EVIDENCE
    is_limiter = longest < 2 and flat_count < DENSE_SHARE * len(samples)
    if approach_count >= MIN_APPROACHES and not is_limiter:
        decades = (approach_count - 1) * math.log10(clear_depth / tolerance)
        if decades >= MIN_SCATTER_EVIDENCE:
            return max(evidence, 1.0)
    return evidence


@subroutine
def _judge(
    samples: Floats, sign: float, top: float, near: Ints, work: Floats
) -> tuple[float, float]:
    """Return the best evidence of flat tops at any tolerance, and that tolerance."""
    within = work[: TOLERANCES + 1]  # the number of samples within each tolerance
    for rung in range(TOLERANCES + 1):
        within[rung] = 0
    for i in near:
        depth = top - sign * samples[i]
        limit = top * NEAR_DEPTH
        rung = TOLERANCES
        while rung >= 0 and depth <= limit:
            within[rung] += 1
            limit /= TOLERANCE_RATIO
            rung -= 1
    best = best_tolerance = 0.0
    step = -1.0
    for rung in range(TOLERANCES):
        clear = rung
        while clear < TOLERANCES and within[clear + 1] <= MAX_GROWTH * within[rung]:
            clear += 1
        if within[rung] < MIN_RUN or clear == rung:
            continue
        tolerance = top * FINEST_TOLERANCE * TOLERANCE_RATIO**rung
        clear_depth = top * FINEST_TOLERANCE * TOLERANCE_RATIO**clear
        if rung and within[rung] == within[rung - 1] and within[rung] > 0:
            continue  # the same samples as at the finer tolerance
        evidence = _evidence(samples, sign, top, near, tolerance, clear_depth)
        if evidence > best and step < 0:
            step = _quantisation_step(samples, sign, top, work[TOLERANCES + 1 :])
        if evidence > best and 0.9 * step > tolerance:
            tolerance = 0.9 * step  # equal codes show no more flatness than this
            evidence = _evidence(samples, sign, top, near, tolerance, clear_depth)
        if evidence > best:
            best, best_tolerance = evidence, tolerance
        if best >= 1:
            break
    return best, best_tolerance


@kernel
def judge_segments(
    samples: Floats, sign: float, tops: Floats, indices: Ints, work: Floats, out: Floats
) -> None:
    """Write each segment's evidence of flat tops, and their tolerance, to a row of `out`.

    `samples` holds `len(tops)` segments end to end; one whose top is 0 is skipped. `indices` has
    room for a segment and one more, and `work` for WORK_VALUES.
    """
    size = len(samples) // len(tops)
    for number in range(len(tops)):
        top = tops[number]
        out[number, 0] = out[number, 1] = 0.0
        if top <= 0:
            continue
        segment = samples[number * size : (number + 1) * size]
        threshold = top * (1 - NEAR_DEPTH)
        count = 0
        for i in range(size):
            if sign * segment[i] >= threshold:
                indices[count] = i
                count += 1
        if count >= MIN_RUN:
            out[number, 0], out[number, 1] = _judge(segment, sign, top, indices[:count], work)
