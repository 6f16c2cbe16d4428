"""The mixed-radix FFT, for a length whose prime factors are all small (Bailey's four steps).

The N points are read as a grid, as nearly square as can be. Its columns are transformed, each value
is multiplied by the twiddle W_N^(row column), and the grid is transposed; transforming the columns
again leaves the bins in natural order. LANES columns go side by side through a work space that
stays in the cache, by Stockham's method: one pass for each factor, from one half of the work space
to the other.
"""

import functools
import math
from typing import Any

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints
from dsp.transforms import simd
from dsp.transforms.butterflies import radix4_butterfly
from dsp.transforms.compiled import inlined, kernel
from dsp.transforms.simd import BLOCK, LANES
from dsp.transforms.twiddles import roots_of_unity

# Inside compiled code the operations take no builder; this hides their Python signatures.
v: Any = simd

# A pass of an odd radix sums its terms one by one, so its time and its error grow with the radix.
RADICES = (4, 2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)
MIN_SIDE = 8  # fills the widest lanes, so that every CPU takes the same method

# The radices and the roots of unity down a column, the same along a row, and the grid's twiddles.
Plan = tuple[Ints, Complexes, Ints, Complexes, Complexes]


def _radices(n: int) -> list[int]:
    """Return the factors of `n` that are in RADICES. Larger prime factors are left out."""
    factors = []
    for radix in RADICES:
        while n % radix == 0:
            factors.append(radix)
            n //= radix
    return factors


@functools.lru_cache(maxsize=256)
def grid(n: int) -> tuple[int, int] | None:
    """Return the grid's rows and columns, or None if `n` is too short or has a large factor."""
    if math.prod(_radices(n)) == n:
        for rows in range(math.isqrt(n), MIN_SIDE - 1, -1):
            if n % rows == 0:
                return rows, n // rows
    return None


def plan(n: int) -> Plan:
    """Compute the tables for a length `n` that `grid` accepts."""
    shape = grid(n)
    assert shape
    rows, columns = shape
    first_columns = np.minimum(np.arange(0, columns, LANES), columns - LANES)  # as in the kernel
    exponents = np.arange(rows)[:, None] * (first_columns[:, None, None] + np.arange(LANES))
    return (
        np.array(_radices(rows), np.int64),
        roots_of_unity(np.arange(rows), rows),
        np.array(_radices(columns), np.int64),
        roots_of_unity(np.arange(columns), columns),
        roots_of_unity(exponents.ravel(), n),
    )


@inlined
def _odd_butterfly(
    work: Floats, at: int, step: int, to: int, gap: int, radix: int, circle: Any, twiddle_step: int
) -> None:
    """Do one butterfly of an odd radix, with its twiddles.

    It reads `work` from `at` in steps of `step`, and writes from `to` in steps of `gap`. Terms j
    and radix - j share a cosine and a sine, and so do bins k and radix - k.
    """
    half, root = radix // 2, 2 * step // BLOCK  # W_radix lies `root` doubles into the circle
    first = total = v.load(work, at)
    for j in range(1, half + 1):
        low, high = at + j * step, at + (radix - j) * step
        a, b = v.load(work, low), v.load(work, high)
        v.store(work, low, a + b)
        v.store(work, high, v.times_minus_i(b - a))
        total = total + (a + b)
    v.store(work, to, total)
    for k in range(1, half + 1):
        even = first + v.scale(v.load(work, at + step), circle[np.uint64(k * root)])
        odd = v.scale(v.load(work, at + (radix - 1) * step), circle[np.uint64(k * root + 1)])
        power = k
        for j in range(2, half + 1):
            power = power + k - radix if power + k >= radix else power + k
            cosine, sine = circle[np.uint64(power * root)], circle[np.uint64(power * root + 1)]
            even = even + v.scale(v.load(work, at + j * step), cosine)
            odd = odd + v.scale(v.load(work, at + (radix - j) * step), sine)
        mirror = radix - k
        v.store(work, to + k * gap, (even + odd) * v.splat(circle, k * twiddle_step))
        v.store(work, to + mirror * gap, (even - odd) * v.splat(circle, mirror * twiddle_step))


@inlined
def _pass(work: Floats, source: int, target: int, radix: int, gap: int, circle: Floats) -> None:
    """Do one Stockham pass: split each transform interleaved within `gap` doubles by `radix`."""
    step = len(circle) // 2 // radix * BLOCK
    for start in range(0, step, gap):
        twiddle_step = 2 * start // BLOCK
        for offset in range(0, gap, BLOCK):
            at, to = source + start + offset, target + radix * start + offset
            a, b = v.load(work, at), v.load(work, at + step)
            if radix == 4:
                y = radix4_butterfly(a, b, v.load(work, at + 2 * step), v.load(work, at + 3 * step))
                v.store(work, to, y[0])
                for k in range(1, 4):
                    v.store(work, to + k * gap, y[k] * v.splat(circle, k * twiddle_step))
            elif radix == 2:
                v.store(work, to, a + b)
                v.store(work, to + gap, (a - b) * v.splat(circle, twiddle_step))
            else:
                _odd_butterfly(work, at, step, to, gap, radix, circle, twiddle_step)


@kernel
def _transform_columns(
    x: Complexes,
    out: Complexes,
    radices: Ints,
    circle: Floats,
    twiddles: Complexes,
    scratch: Floats,
) -> None:
    """Transform each column. Unless `twiddles` is empty, also apply them and transpose."""
    rows = len(circle) // 2
    columns = len(x) // rows
    work = scratch[
        -np.int64(scratch.ctypes.data) // 8 % BLOCK :
    ]  # no vector straddles a cache line
    for group in range(0, columns, LANES):
        first = min(group, columns - LANES)  # the last group overlaps the one before
        source, target, gap = 0, rows * BLOCK, BLOCK
        for row in range(rows):
            v.store(work, row * BLOCK, v.load_pairs(x, 2 * (row * columns + first)))
        for radix in radices:
            _pass(work, source, target, radix, gap, circle)
            source, target, gap = target, source, gap * radix
        for row in range(rows):
            z = v.load(work, source + row * BLOCK)
            if len(twiddles):
                z = z * v.load_pairs(twiddles, 2 * group * rows + row * BLOCK)
                v.scatter_pairs(out, 2 * (first * rows + row), 2 * rows, z)
            else:
                v.store_pairs(out, 2 * (row * columns + first), z)


def transform(x: Complexes, tables: Plan) -> Complexes:
    """Replace `x` by its unscaled FFT, and return it. `tables` comes from `plan(len(x))`."""
    down_radices, down_circle, along_radices, along_circle, twiddles = tables
    transposed, scratch = np.empty_like(x), np.empty((2 * len(along_circle) + 1) * BLOCK)
    _transform_columns(x, transposed, down_radices, down_circle.view(np.float64), twiddles, scratch)
    _transform_columns(
        transposed, x, along_radices, along_circle.view(np.float64), twiddles[:0], scratch
    )
    return x
