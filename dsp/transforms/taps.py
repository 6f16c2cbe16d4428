"""Short filters as parts of kernels: sums of products of taps and neighbouring samples."""

from typing import Any

import numpy as np

from dsp.basics.arrays import Floats, aligned_copy
from dsp.transforms import vectors
from dsp.transforms.compiled import inlined, kernel
from dsp.transforms.vectors import BLOCK

# Inside compiled code the operations take no builder; this hides their Python signatures.
v: Any = vectors


@kernel
def correlate(wave: Floats, taps: Floats, out: Floats) -> None:
    """out[i] = sum(taps[k] wave[i + k]), added up in the order of k. All are contiguous."""
    whole = len(out) - len(out) % (4 * BLOCK)
    for at in range(0, whole, 4 * BLOCK):  # four sums at once, so that none waits for the last
        a, b = v.scale(v.load(wave, at), taps[0]), v.scale(v.load(wave, at + BLOCK), taps[0])
        c = v.scale(v.load(wave, at + 2 * BLOCK), taps[0])
        d = v.scale(v.load(wave, at + 3 * BLOCK), taps[0])
        for k in range(1, len(taps)):
            a = a + v.scale(v.load(wave, at + k), taps[k])
            b = b + v.scale(v.load(wave, at + k + BLOCK), taps[k])
            c = c + v.scale(v.load(wave, at + k + 2 * BLOCK), taps[k])
            d = d + v.scale(v.load(wave, at + k + 3 * BLOCK), taps[k])
        v.store(out, at, a)
        v.store(out, at + BLOCK, b)
        v.store(out, at + 2 * BLOCK, c)
        v.store(out, at + 3 * BLOCK, d)
    for at in range(whole, len(out)):
        total, own = wave[at] * taps[0], wave[at:]
        for k in range(1, len(taps)):
            total += own[k] * taps[k]
        out[at] = total


def side_by_side(filters: Floats) -> Floats:
    """Up to 8 rows of taps, laid out for `correlate_at`."""
    return aligned_copy(np.pad(filters.T, ((0, 0), (0, BLOCK - len(filters)))).ravel())


@inlined
def correlate_at(wave: Floats, at: int, table: Floats, out: Floats) -> None:
    """One output of each filter of `table`, into `out` of BLOCK doubles."""
    own, count = wave[at:], len(table) // BLOCK
    even, odd = v.scale(v.load(table, 0), own[0]), v.scale(v.load(table, BLOCK), own[1])
    for pair in range(1, count // 2):
        even = even + v.scale(v.load(table, 2 * pair * BLOCK), own[2 * pair])
        odd = odd + v.scale(v.load(table, (2 * pair + 1) * BLOCK), own[2 * pair + 1])
    if count % 2:
        even = even + v.scale(v.load(table, (count - 1) * BLOCK), own[count - 1])
    v.store(out, 0, even + odd)


@inlined
def highest_place(places: Floats, count: int) -> float:
    """The largest of the inner places, or a parabola's top through one above its neighbours."""
    top = 0.0
    for place in range(count - 2):
        before, at, after = abs(places[place]), abs(places[place + 1]), abs(places[place + 2])
        rise = (after - before) * ((after - before) / (8 * (2 * at - before - after)))
        top = max(top, at + (rise if (at > before) & (at >= after) else 0.0))
    return top
