"""The FFT in use: radix-2, decimation in frequency, eight lanes at a time.

One radix-2 stage halves a transform of n points with butterflies:

    x[p]       --o--o--  a + b             feeds the even bins
                  \\/
                  /\\
    x[p + n/2] --o--o-- (a - b) w^p        feeds the odd bins, w = exp(-2 pi i / n)

A pass over memory does up to three such stages in registers. Passes write to the other of two
work buffers in Stockham order, which ends in natural order with no bit reversal:

    y[q + stride (radix p + j)] = w^(p j) * sum_k x[q + stride (p + k n / radix)] * W_radix^(j k)

In the first pass stride is 1, so the lanes hold eight values of p and a transpose puts the
results in place. After it the stride is a whole number of blocks (see vectors.py), the lanes
hold eight values of q, and they share their twiddles. `twiddle_table` lays those out in the
order the passes read them.
"""

import functools
from typing import Any

import numpy as np

from dsp.arrays import Complexes, Floats, aligned_copy, aligned_zeros
from dsp.transforms import vectors
from dsp.transforms.compiled import inlined, kernel, subroutine
from dsp.transforms.twiddles import roots
from dsp.transforms.vectors import BLOCK, LANES

# Inside compiled code the operations take no builder; this hides their Python signatures.
v: Any = vectors

MIN_POINTS = 64
OCTET = 16  # doubles in the eight results of one first-pass butterfly
SQRT_HALF = 0.5**0.5


def _blocks(values: Complexes) -> Floats:
    rows = values.reshape(-1, LANES)
    return np.hstack([rows.real, rows.imag]).ravel()


@functools.lru_cache(maxsize=16)
def twiddle_table(points: int) -> Floats:
    """For a complex transform of `points`, or a real one of twice as many."""
    n = points // 8
    p = np.arange(n).reshape(-1, 1, LANES)
    parts = [
        _blocks(-0.5j * roots(np.arange(points // 2), 2 * points)),  # for `real_fft`
        _blocks(roots(p * np.arange(1, 8)[:, None], points)),
    ]
    while n > 8:
        radix = 8 if n % 7 == 1 else n % 7  # as in `_transform`
        exponents = np.outer(np.arange(n // radix), np.arange(1, radix))
        parts.append(roots(exponents, n).ravel().view(np.float64))
        n //= radix
    return aligned_copy(np.concatenate(parts))


def work_buffers(points: int) -> Floats:
    return aligned_zeros(4 * points)


@inlined
def _two_stages(a: Any, b: Any, c: Any, d: Any) -> Any:
    even, odd = a + c, a - c
    even_pair, odd_pair = b + d, v.times_minus_i(b - d)
    return even + even_pair, odd + odd_pair, even - even_pair, odd - odd_pair


@inlined
def _three_stages(x: Any) -> Any:
    y0, y2, y4, y6 = _two_stages(x[0] + x[4], x[1] + x[5], x[2] + x[6], x[3] + x[7])
    b, d = x[1] - x[5], x[3] - x[7]
    y1, y3, y5, y7 = _two_stages(
        x[0] - x[4],
        v.scale(b + v.times_minus_i(b), SQRT_HALF),  # times W_8
        v.times_minus_i(x[2] - x[6]),
        v.scale(v.times_minus_i(d) - d, SQRT_HALF),  # times W_8^3
    )
    return y0, y1, y2, y3, y4, y5, y6, y7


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
def _store_eight(data: Floats, at: int, step: int, y: Any) -> None:
    for j in range(8):
        v.store(data, at + j * step, y[j])


@inlined
def _first_pass(pairs: Any, work: Floats, twiddles: Floats, points: int) -> None:
    step = points // 4
    for at in range(0, step, BLOCK):
        y = _three_stages((
            v.load_pairs(pairs, at), v.load_pairs(pairs, at + step),
            v.load_pairs(pairs, at + 2 * step), v.load_pairs(pairs, at + 3 * step),
            v.load_pairs(pairs, at + 4 * step), v.load_pairs(pairs, at + 5 * step),
            v.load_pairs(pairs, at + 6 * step), v.load_pairs(pairs, at + 7 * step),
        ))
        w = _load_eight(twiddles, points + 7 * at - BLOCK, BLOCK)  # w[0] is not used
        _store_eight(work, 8 * at, BLOCK, v.transpose(_twiddled(y, w)))


@inlined
def _twiddled(y: Any, w: Any) -> Any:
    return (
        y[0], y[1] * w[1], y[2] * w[2], y[3] * w[3],
        y[4] * w[4], y[5] * w[5], y[6] * w[6], y[7] * w[7],
    )


@inlined
def _splat_eight(data: Floats, at: int) -> Any:
    return (
        v.splat(data, at), v.splat(data, at + 2), v.splat(data, at + 4), v.splat(data, at + 6),
        v.splat(data, at + 8), v.splat(data, at + 10), v.splat(data, at + 12),
        v.splat(data, at + 14),
    )
# fmt: on


@subroutine
def _transform(pairs: Any, work: Floats, twiddles: Floats, points: int) -> int:
    """Transform `points` complex numbers. Returns where in `work` the result's blocks start."""
    _first_pass(pairs, work, twiddles, points)
    source, target = 0, 2 * points
    n, stride, twiddle = points // 8, OCTET, points + 7 * points // 4
    # n is 1, 2 or 4 times a power of eight, and n % 7 tells which. Take that factor out first.
    if n % 7 == 2:
        n //= 2
        for p in range(n):
            for q in range(0, OCTET, BLOCK):
                at, to = q + OCTET * p, target + q + 2 * OCTET * p
                a, b = v.load(work, at), v.load(work, at + OCTET * n)
                v.store(work, to, a + b)
                v.store(work, to + OCTET, (a - b) * v.splat(twiddles, twiddle))
            twiddle += 2
        source, target, stride = target, source, 2 * OCTET
    elif n % 7 == 4:
        n //= 4
        for p in range(n):
            for q in range(0, OCTET, BLOCK):
                at, to, step = q + OCTET * p, target + q + 4 * OCTET * p, OCTET * n
                a, b = v.load(work, at), v.load(work, at + step)
                c, d = v.load(work, at + 2 * step), v.load(work, at + 3 * step)
                a, b, c, d = _two_stages(a, b, c, d)
                v.store(work, to, a)
                v.store(work, to + OCTET, b * v.splat(twiddles, twiddle))
                v.store(work, to + 2 * OCTET, c * v.splat(twiddles, twiddle + 2))
                v.store(work, to + 3 * OCTET, d * v.splat(twiddles, twiddle + 4))
            twiddle += 6
        source, target, stride = target, source, 4 * OCTET
    while n > 8:
        n //= 8
        for p in range(n):
            for q in range(0, stride, BLOCK):
                z = _three_stages(_load_eight(work, source + q + stride * p, n * stride))
                z = _twiddled(z, _splat_eight(twiddles, twiddle - 2))
                _store_eight(work, target + q + stride * 8 * p, stride, z)
            twiddle += 14
        source, target, stride = target, source, 8 * stride
    for at in range(source, source + stride, BLOCK):  # the last twiddles are all 1
        _store_eight(work, at, stride, _three_stages(_load_eight(work, at, stride)))
    return source


@kernel
def complex_fft(pairs: Floats, out: Complexes, work: Floats, twiddles: Floats) -> None:
    result = _transform(pairs, work, twiddles, len(out))
    for at in range(0, 2 * len(out), BLOCK):
        v.store_pairs(out, at, v.load(work, result + at))


@kernel
def real_fft(samples: Floats, out: Complexes, work: Floats, twiddles: Floats) -> bool:
    """Bins 0 to N/2 of N real samples. False, with nothing done, if a length is wrong.

    Even and odd samples go through one transform Z of M = N/2 points as real and imaginary
    parts. With A = Z[k] and B = conj Z[M - k], bin k is (A + B)/2 - (i/2) w^k (A - B), and the
    same two terms give bin M - k.
    """
    points = len(work) // 4
    if len(samples) != 2 * points or len(out) != points + 1:
        return False
    result = _transform(samples, work, twiddles, points)
    above = v.load(work, result)  # Z[M] is Z[0]
    for at in range(0, points, BLOCK):
        below = v.load(work, result + 2 * points - BLOCK - at)
        a, b = v.load(work, result + at), v.conjugate(v.count_down(above, below))
        even, odd = v.scale(a + b, 0.5), (a - b) * v.load(twiddles, at)
        v.store_pairs(out, at, even + odd)
        v.store_pairs(out, 2 * points - at - BLOCK + 2, v.reverse(v.conjugate(even - odd)))
        above = below
    out[points // 2] = complex(work[result + points], -work[result + points + LANES])
    return True
