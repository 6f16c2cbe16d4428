"""An IIR filter made of second-order sections (biquads), like scipy.signal.sosfilt."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.transforms.compiled import kernel

FLUSH_TO_ZERO = 1e-100  # a smaller state is zeroed, before it decays into slow denormal numbers
TILE_FRAMES = 1024  # between flushes
IDENTITY_SECTION = (1.0, 0, 0, 1, 0, 0)
SECTION_COUNT = 3  # run in one loop: a single section would stall on its previous output


@kernel
def _run(sections: Floats, state: Floats, samples: Floats, out: Floats) -> None:
    """Filter one channel through three biquads in transposed direct form II.

    The sections are f, g and h, each with the coefficients 0 to 5 and the state variables a and b.
    The signal passes through them as w -> x -> y -> z.
    """
    f, g, h = sections[0], sections[1], sections[2]
    f0, f1, f2, f4, f5 = f[0], f[1], f[2], f[4], f[5]
    g0, g1, g2, g4, g5 = g[0], g[1], g[2], g[4], g[5]
    h0, h1, h2, h4, h5 = h[0], h[1], h[2], h[4], h[5]
    for first in range(0, len(samples), TILE_FRAMES):
        source, tile = samples[first:], out[first : first + TILE_FRAMES]
        fa, fb, ga, gb, ha, hb = state[0], state[1], state[2], state[3], state[4], state[5]
        for i in range(len(tile)):
            w = source[i]
            x = f0 * w + fa
            fa, fb = (f1 * w + fb) - f4 * x, f2 * w - f5 * x
            y = g0 * x + ga
            ga, gb = (g1 * x + gb) - g4 * y, g2 * x - g5 * y
            z = h0 * y + ha
            ha, hb = (h1 * y + hb) - h4 * z, h2 * y - h5 * z
            tile[i] = z
        state[0], state[1], state[2], state[3], state[4], state[5] = fa, fb, ga, gb, ha, hb
        for at in range(0, len(state), 2):
            if abs(state[at]) + abs(state[at + 1]) < FLUSH_TO_ZERO:
                state[at] = state[at + 1] = 0.0


class BiquadCascade:
    """A cascade of up to three biquads, which keeps its state from block to block.

    Each row of `sections` is b0 b1 b2 1 a1 a2, as in scipy. Samples are channels by time.
    """

    def __init__(self, sections: Floats, channels: int) -> None:
        self._sections = np.array(
            [*sections, *[IDENTITY_SECTION] * (SECTION_COUNT - len(sections))]
        )
        assert len(self._sections) == SECTION_COUNT
        self._state = np.zeros((channels, 2 * SECTION_COUNT))

    def __call__(self, samples: Floats) -> Floats:
        filtered = np.empty(samples.shape)
        for row, state, out in zip(samples, self._state, filtered, strict=True):
            _run(self._sections, state, np.ascontiguousarray(row), out)
        return filtered
