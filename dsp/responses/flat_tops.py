"""Clipping in a recorded impulse, at whatever level it happened."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats

FLATNESS = (0.001, 0.005, 0.02)  # of the peak: from a converter's flat top to an amplifier's
LEAST_SAMPLES = 6  # fewer can share a level by chance
SLIGHT_SHARE = 0.05  # of the energy: were the flat samples half their true size, 0.6 dB is lost
MOST_CLIPPED = 0.9  # the last tenth of the flat samples are lone peaks, which lose little


@dataclass(frozen=True)
class FlatTops:
    count: int
    end: int  # the sample by which most of them are over
    is_slight: bool


def flat_tops(samples: Floats) -> FlatTops | None:
    """The samples that heap up at the highest and lowest value, if they do.

    Even a sine, which lingers at its peaks, has under half as many samples in the top slice of
    its range as in the nine slices below it. A clipped wave has more.
    """
    high, low = samples.max(), samples.min()
    for flatness in FLATNESS:
        flat = []
        for side, extreme in ((np.greater, high), (np.less, low)):
            near = np.flatnonzero(side(samples, extreme * (1 - 10 * flatness)))
            top = near[side(samples[near], extreme * (1 - flatness))]
            if 2 * len(top) > len(near) and abs(extreme) > max(high, -low) / 2:
                flat.append(top)
        if sum(map(len, flat)) >= LEAST_SAMPLES:
            places = np.concatenate(flat)
            share = (samples[places] @ samples[places]) / (samples @ samples)
            end = int(np.quantile(places, MOST_CLIPPED))
            return FlatTops(len(places), end, bool(share < SLIGHT_SHARE))
    return None
