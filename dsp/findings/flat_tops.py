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
MAX_STEEPENING = 2  # of the mean slope beside a run, over the fall in its first two samples
MAX_SECOND_HALF = 3  # the whole fall over that in its first half: 2 for a straight line
NOISE_TOLERANCES = 4
MAX_NOISY_SAMPLES = 64
STEP_FLATNESS = 0.1  # of a jump: the next sample moves by less if the wave has landed on a level
MAX_STEPS_PER_RUN = 4  # with more, the few other runs are a square wave's too
MIN_RUN_EVIDENCE = 6.0
MIN_SCATTER_EVIDENCE = 8.0
MIN_APPROACHES = 4  # a periodic wave or a binary sequence reaches its top in fewer ways
DENSE_SHARE = 0.02  # of all samples at the top: more than a limiter puts there
COARSEST_STEP = 2.0**-7  # of 8 bits
LATTICE_LEVELS = 7
LATTICE_DIVISORS = 6
LATTICE_ERROR = 0.06  # of a step
SAME_TOP, SAME_COUNT = 0.002, 0.04  # shares by which a steady tone's segments differ
SCAN_SAMPLES = 64  # are screened at once with SIMD
WORK_VALUES = 16


@subroutine
def _is_step(samples: Floats, edge: int, direction: int, tolerance: float) -> bool:
    """Whether the wave jumps from `edge` straight to another constant level, as a square does."""
    level = samples[edge]
    noise = NOISE_TOLERANCES * tolerance
    for _ in range(MAX_NOISY_SAMPLES):  # noise may have ended the run before the jump
        if 0 <= edge + direction < len(samples) and abs(samples[edge + direction] - level) <= noise:
            edge += direction
    if not 0 <= edge + 3 * direction < len(samples):
        return True  # it cannot be seen
    first = samples[edge + direction]
    second = samples[edge + 2 * direction]
    third = samples[edge + 3 * direction]
    jump = abs(first - level)
    if jump > noise and abs(first - second) <= min(noise, STEP_FLATNESS * jump):
        return True
    if abs(first + level) <= noise and abs(second - level) <= noise:
        return True  # one sample at the other level, as in a binary sequence
    is_halfway = abs(2 * first - level - second) <= noise
    return bool(
        jump > noise and is_halfway and abs(second - third) <= min(noise, STEP_FLATNESS * jump)
    )


@subroutine
def _corner(
    samples: Floats, sign: float, top: float, edge: int, reach: int, tolerance: float
) -> float:
    """Return how far the wave falls within `reach` samples after `edge`, or before it if negative.

    Returns 0 if the fall starts gently, as where a filtered square wave settles, or is cut off.
    """
    if not 0 <= edge + reach < len(samples):
        return 0.0
    direction = 1 if reach > 0 else -1
    fall = first_fall = half_fall = 0.0
    for distance in range(1, abs(reach) + 1):
        fall = max(fall, top - sign * samples[edge + direction * distance])
        if distance <= 2:
            first_fall = fall
        if distance <= abs(reach) // 2 + 1:
            half_fall = fall
    starts_steeply = fall <= MAX_STEEPENING * abs(reach) * (first_fall + tolerance)
    return fall if starts_steeply and fall <= MAX_SECOND_HALF * half_fall else 0.0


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
    approaches = approach_count = flat_count = longest = steps = runs = 0
    approach_width = 4 * math.sqrt(tolerance * top)  # more than a crest's neighbours vary by
    last = -1
    for first in near:
        if first <= last or top - sign * samples[first] > tolerance:
            continue
        last = first
        while last + 1 < len(samples) and top - sign * samples[last + 1] <= tolerance:
            last += 1
        if _is_step(samples, first, -1, tolerance) or _is_step(samples, last, 1, tolerance):
            steps += 1
            continue
        runs += 1
        length = last - first + 1
        flat_count += length
        longest = max(longest, length)
        approach = 1 << int((top - sign * samples[first - 1]) / approach_width) % 63
        approach_count += not approaches & approach
        approaches |= approach
        if length < MIN_RUN:
            continue
        reach = max(2, 1 + length // 4)
        before = _corner(samples, sign, top, first, -reach, tolerance)
        fall = min(before, _corner(samples, sign, top, last, reach, tolerance))
        if fall >= MIN_CORNER * tolerance:
            # In a symmetric crest only half of the samples are independent.
            decades = (length - 1) // 2 * math.log10(fall / tolerance)
            second_best = max(second_best, min(best, decades))
            best = max(best, decades)
    if steps > MAX_STEPS_PER_RUN * runs:
        return 0.0
    evidence = 1.0 if best + second_best >= MIN_RUN_EVIDENCE else best / MIN_RUN_EVIDENCE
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
        if rung >= 2 and 2 * within[rung - 2] > within[TOLERANCES - 1]:
            break  # a coarser tolerance would add few samples, and only blur the corners
        tolerance = top * FINEST_TOLERANCE * TOLERANCE_RATIO**rung
        clear_depth = top * FINEST_TOLERANCE * TOLERANCE_RATIO**clear
        if rung and within[rung] == within[rung - 1]:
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


@subroutine
def _count_above(samples: Floats, sign: float, threshold: float) -> int:
    count = 0
    for i in range(len(samples)):
        count += sign * samples[i] >= threshold
    return count


@kernel
def judge_segments(
    samples: Floats,
    sign: float,
    tops: Floats,
    last: Floats,
    indices: Ints,
    work: Floats,
    out: Floats,
) -> None:
    """Write each segment's evidence of flat tops, and their tolerance, to a row of `out`.

    `samples` holds `len(tops)` segments end to end; one whose top is 0 is skipped. `last` keeps
    the top, the count and the row of the last segment that was judged, so that a steady tone is
    judged only once. `indices` has room for a segment, and `work` for WORK_VALUES.
    """
    size = len(samples) // len(tops)
    for number in range(len(tops)):
        top = tops[number]
        out[number, 0] = out[number, 1] = 0.0
        if top <= 0:
            continue
        segment = samples[number * size : (number + 1) * size]
        at_top = _count_above(segment, sign, top * (1 - NEAR_DEPTH / TOLERANCE_RATIO))
        if at_top < MIN_RUN:
            continue
        is_steady = at_top >= DENSE_SHARE * size and abs(at_top - last[1]) <= SAME_COUNT * at_top
        if not is_steady or abs(top - last[0]) > (last[3] or SAME_TOP * top):
            threshold = top * (1 - NEAR_DEPTH)
            count = 0
            for start in range(0, size, SCAN_SAMPLES):
                part = segment[start : start + SCAN_SAMPLES]
                if _count_above(part, sign, threshold):
                    for i in range(len(part)):
                        indices[count] = start + i
                        count += sign * part[i] >= threshold
            last[0], last[1] = top, at_top
            last[2], last[3] = _judge(segment, sign, top, indices[:count], work)
        out[number, 0], out[number, 1] = last[2], last[3]
