"""The weightings of ITU-R BS.1770: the K filter, and each speaker's share of the loudness."""

import math

import numpy as np

from dsp.basics.arrays import Floats

SIDE_WEIGHT = 1.41


def speaker_weights(speakers: tuple[str, ...]) -> Floats:
    """Return each speaker's weight in power: 0 for the LFE, more at 60 to 120 degrees aside."""
    beside = {"SL", "SR", "WL", "WR"}
    if "SL" not in speakers:  # then the back pair are the surrounds, at 110 degrees
        beside |= {"BL", "BR"}
    return np.array(
        [0 if name.startswith("LFE") else SIDE_WEIGHT if name in beside else 1 for name in speakers]
    )


def k_weighting(rate_hz: float) -> Floats:
    """Return the K-weighting filter, a high shelf and a high-pass, as second-order sections.

    The standard gives coefficients only for 48 kHz. These are the bilinear transform, at any rate,
    of the analogue filters that they come from. Each of the two rows is b0, b1, b2, a0, a1, a2.
    """

    def denominator(hz: float, q: float) -> tuple[float, list[float]]:
        k = math.tan(math.pi * hz / rate_hz)  # the prewarped frequency
        return k, [1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k]

    q, gain = 0.7071752369554196, 10 ** (3.999843853973347 / 20)
    k, shelf_a = denominator(1681.974450955533, q)
    middle = gain**0.4996667741545416 * k / q
    shelf_b = [gain + middle + k * k, 2 * (k * k - gain), gain - middle + k * k]
    shelf = np.array(shelf_b + shelf_a) / shelf_a[0]
    high_pass_a = np.array(denominator(38.13547087602444, 0.5003270373238773)[1])
    return np.array([shelf, [1, -2, 1, *high_pass_a / high_pass_a[0]]])
