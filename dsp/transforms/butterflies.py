"""The power-of-two FFT: radix-2 Cooley-Tukey in SIMD, with two or three stages fused in a pass.

Every stage is made of butterflies:

    a --o--o-- a + w b
         \\/
         /\\
    b --o--o-- a - w b          w is a twiddle, a root of unity

SIMD needs adjacent values that all take the same steps. So the three stages of the first pass
split M points into eight transforms of n = M/8 points, and lay those side by side, as the
eight columns of n rows (see simd.py for the blocks that a row is made of):

    row[p][j] = W_M^(p j) * sum_k x[p + k n] W_8^(j k)

From there it is the textbook FFT (textbook.py) with a row for each number: the rows are stored
in bit-reversed order and merged in place. Row k ends as bins 8k to 8k + 7, which is natural
order. `twiddle_table` lays the twiddles out as the passes read them.
"""

import functools
from typing import Any

import numpy as np

from dsp.basics.arrays import Complexes, Floats, aligned_copy, aligned_zeros
from dsp.transforms import simd
from dsp.transforms.compiled import inlined, kernel, subroutine
from dsp.transforms.simd import BLOCK, LANES, ORDER
from dsp.transforms.textbook import bit_reversed_order
from dsp.transforms.twiddles import roots_of_unity

# Inside compiled code the operations take no builder; this hides their Python signatures.
v: Any = simd

MIN_POINTS = 64
ROW = 16  # doubles in a row of eight complex numbers
CHUNK_DOUBLES = 2048  # taken through all their stages at once: half of an L1 cache
SQRT_HALF = 0.5**0.5
REVERSED_EIGHTHS = (
    0,
    4,
    2,
    6,
    1,
    5,
    3,
    7,
)  # bit-reversed: the eighth of `work` with each lane's row


def _to_block_layout(values: Complexes) -> Floats:
    rows = values.reshape(-1, LANES)[:, ORDER]
    return np.hstack([rows.real, rows.imag]).ravel()


@functools.lru_cache(maxsize=16)
def twiddle_table(points: int) -> Floats:
    """Return all twiddles for a complex FFT of `points`, or a real one of twice as many."""
    n = points // 8
    p = np.arange(n).reshape(-1, 1, LANES)
    parts = [
        _to_block_layout(
            0.5 - 0.5j * roots_of_unity(np.arange(points // 2), 2 * points)
        ),  # for `real_fft`
        _to_block_layout(roots_of_unity(p * np.arange(1, 8)[:, None], points)),  # for `_first_pass`
        ROW * bit_reversed_order(n)[::LANES].astype(np.float64),  # its first lanes' rows
    ]
    rows = 4 if n % 3 == 1 else 8  # as in `_transform`
    while rows < n:  # for `_merge_fours`
        parts.append(
            roots_of_unity(np.outer(np.arange(rows), (1, 2, 3)), 4 * rows).ravel().view(np.float64)
        )
        rows *= 4
    return aligned_copy(np.concatenate(parts))


def work_buffers(points: int) -> Floats:
    """Allocate the scratch space for a complex FFT of `points`."""
    return aligned_zeros(2 * points)


@inlined
def radix4_butterfly(a: Any, b: Any, c: Any, d: Any) -> Any:
    """Return the four-point DFT of a, b, c and d: a radix-4 butterfly without twiddles."""
    even, odd = a + c, a - c
    even_pair, odd_pair = b + d, v.times_minus_i(b - d)
    return even + even_pair, odd + odd_pair, even - even_pair, odd - odd_pair


@inlined
def _odd_bins(a: Any, b: Any, c: Any, d: Any) -> Any:
    """Return bins 1, 3, 5 and 7 of an eight-point DFT, from the differences x[k] - x[k + 4].

    `radix4_butterfly` of the sums gives the even bins.
    """
    return radix4_butterfly(
        a,
        v.scale(b + v.times_minus_i(b), SQRT_HALF),  # times W_8
        v.times_minus_i(c),
        v.scale(v.times_minus_i(d) - d, SQRT_HALF),  # times W_8^3
    )


# fmt: off
@inlined
def _load_eight(data: Floats, at: int, step: int) -> Any:
    return (
        v.load(data, at), v.load(data, at + step),
        v.load(data, at + 2 * step), v.load(data, at + 3 * step),
        v.load(data, at + 4 * step), v.load(data, at + 5 * step),
        v.load(data, at + 6 * step), v.load(data, at + 7 * step),
    )


@inlined
def _store_all(data: Floats, at: int, step: int, y: Any) -> None:
    for j in range(len(y)):
        v.store(data, at + j * step, y[j])


@inlined
def _first_pass(pairs: Any, work: Floats, twiddles: Floats, points: int) -> None:
    """Do the first three stages, and store the rows in `work` in bit-reversed order."""
    step, row_offsets_at = points // 4, points + 7 * points // 4
    for at in range(0, step, BLOCK):
        # Even bins, then odd ones: all eight at once would spill out of AVX2's registers.
        w = points + 7 * at - BLOCK
        x = _load_eight(pairs, at, step)
        y0, y2, y4, y6 = radix4_butterfly(
            v.from_pairs(x[0] + x[4]), v.from_pairs(x[1] + x[5]),
            v.from_pairs(x[2] + x[6]), v.from_pairs(x[3] + x[7]),
        )
        y2 = y2 * v.load(twiddles, w + 2 * BLOCK)
        y4 = y4 * v.load(twiddles, w + 4 * BLOCK)
        y6 = y6 * v.load(twiddles, w + 6 * BLOCK)
        v.forget_loads()
        x = _load_eight(pairs, at, step)
        y1, y3, y5, y7 = _odd_bins(
            v.from_pairs(x[0] - x[4]), v.from_pairs(x[1] - x[5]),
            v.from_pairs(x[2] - x[6]), v.from_pairs(x[3] - x[7]),
        )
        z = v.transpose((
            y0, y1 * v.load(twiddles, w + BLOCK), y2, y3 * v.load(twiddles, w + 3 * BLOCK),
            y4, y5 * v.load(twiddles, w + 5 * BLOCK), y6, y7 * v.load(twiddles, w + 7 * BLOCK),
        ))
        first_row = int(twiddles[np.uint64(row_offsets_at + at // BLOCK)])
        for j in range(8):
            row = first_row + REVERSED_EIGHTHS[j * BLOCK // ROW] * step
            v.store(work, row + j * BLOCK % ROW, z[j])
# fmt: on


@inlined
def _merge_rows(work: Floats, start: int, stop: int, length: int) -> None:
    """Merge single rows into transforms of 4 or 8 rows (`length` doubles); needs no twiddles."""
    for group in range(start, stop, length):
        for column in range(0, ROW, BLOCK):
            at = group + column
            if length == 4 * ROW:
                a, c = v.load(work, at), v.load(work, at + ROW)
                b, d = v.load(work, at + 2 * ROW), v.load(work, at + 3 * ROW)
                _store_all(work, at, ROW, radix4_butterfly(a, b, c, d))
            else:
                x = _load_eight(work, at, ROW)
                odd = x[0] - x[1], x[4] - x[5], x[2] - x[3], x[6] - x[7]
                even = radix4_butterfly(x[0] + x[1], x[4] + x[5], x[2] + x[3], x[6] + x[7])
                _store_all(work, at, 2 * ROW, even)
                _store_all(work, at + ROW, 2 * ROW, _odd_bins(odd[0], odd[1], odd[2], odd[3]))


@inlined
def _merge_fours(work: Floats, start: int, length: int, twiddles: Floats, twiddle: int) -> None:
    """Merge four adjacent transforms of `length` doubles, stored in the order a c b d."""
    for row in range(length // ROW):
        w = twiddle + 6 * row
        w1, w2, w3 = v.splat(twiddles, w), v.splat(twiddles, w + 2), v.splat(twiddles, w + 4)
        for column in range(0, ROW, BLOCK):
            at = start + ROW * row + column
            a, c = v.load(work, at), v.load(work, at + length) * w2
            b, d = v.load(work, at + 2 * length) * w1, v.load(work, at + 3 * length) * w3
            _store_all(work, at, length, radix4_butterfly(a, b, c, d))


@subroutine
def _transform(pairs: Any, work: Floats, twiddles: Floats, points: int) -> None:
    """Transform `points` complex numbers (real, imaginary pairs) into `work`, in block layout."""
    v.align_stack()
    _first_pass(pairs, work, twiddles, points)
    first_length = ROW * (4 if points // 8 % 3 == 1 else 8)  # so that a power of four is left
    chunk = min(CHUNK_DOUBLES, 2 * points)
    for stop in range(chunk, 2 * points + 1, chunk):
        _merge_rows(work, stop - chunk, stop, first_length)
        # Then every longer transform whose last part this chunk was, while that is in the cache.
        length, twiddle = first_length, points + 7 * points // 4 + points // (8 * LANES)
        while stop & (4 * length - 1) == 0:
            for start in range(stop - max(chunk, 4 * length), stop, 4 * length):
                _merge_fours(work, start, length, twiddles, twiddle)
            length, twiddle = 4 * length, twiddle + 6 * length // ROW


@kernel
def complex_fft(pairs: Floats, out: Complexes, work: Floats, twiddles: Floats) -> None:
    """Write the unscaled FFT of `pairs` (complex numbers viewed as doubles) into `out`."""
    _transform(pairs, work, twiddles, len(out))
    for at in range(0, 2 * len(out), BLOCK):
        v.store_pairs(out, at, v.load(work, at))


@kernel
def real_fft(samples: Floats, out: Complexes, work: Floats, twiddles: Floats) -> bool:
    """Write bins 0 to N/2 of N real samples into `out`. Returns False if a length is wrong.

    Even and odd samples go through one transform Z of M = N/2 points as real and imaginary
    parts. With A = Z[k] and B = conj Z[M - k], bin k is (A + B)/2 - (i/2) w^k (A - B). That is
    B + T with T = (A - B)(1 - i w^k)/2, and bin M - k is conj(A - T).
    """
    points = len(work) // 2
    if len(samples) != 2 * points or len(out) != points + 1:
        return False
    _transform(samples, work, twiddles, points)
    above = v.load(work, 0)  # Z[M] is Z[0]
    for at in range(0, points, BLOCK):
        below = v.load(work, 2 * points - BLOCK - at)
        a, b = v.load(work, at), v.conjugate(v.count_down(above, below))
        t = (a - b) * v.load(twiddles, at)
        v.store_pairs(out, at, b + t)
        mirrored = v.conjugate(a) - v.conjugate(t)  # so written, the signs cost nothing
        v.store_pairs(out, 2 * points - at - BLOCK + 2, v.reverse(mirrored))
        above = below
    out[points // 2] = complex(work[points], -work[points + LANES])
    return True
