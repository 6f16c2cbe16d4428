"""Detects clipping in a recorded impulse by its flat tops, at whatever level it happened."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats

FLATNESS = (0.001, 0.005, 0.02)  # of the peak: from a converter's flat top to an amplifier's
MIN_SAMPLES = 6  # fewer can share a level by chance
SLIGHT_SHARE = 0.05  # of the energy: were the flat samples half their true size, 0.6 dB is lost
END_QUANTILE = 0.9  # the last tenth of the flat samples are lone peaks, which lose little


@dataclass(frozen=True)
class FlatTops:
    """The clipped samples of an impulse."""

    count: int
    end: int  # the sample by which most of them are over
    is_slight: bool  # they hold too little of the energy to spoil the decay times


def find_flat_tops(samples: Floats) -> FlatTops | None:
    """Find the samples that pile up at the highest and lowest value; None if they do not.

    Even a sine, which lingers at its peaks, has under half as many samples in the top slice of its
    range as in the nine slices below it. A clipped wave has more.
    """
    high, low = samples.max(), samples.min()
    for flatness in FLATNESS:
        flat = []
        for is_beyond, extreme in ((np.greater, high), (np.less, low)):
            near = np.flatnonzero(is_beyond(samples, extreme * (1 - 10 * flatness)))
            top = near[is_beyond(samples[near], extreme * (1 - flatness))]
            if 2 * len(top) > len(near) and abs(extreme) > max(high, -low) / 2:
                flat.append(top)
        if sum(map(len, flat)) >= MIN_SAMPLES:
            indices = np.concatenate(flat)
            energy_share = (samples[indices] @ samples[indices]) / (samples @ samples)
            end = int(np.quantile(indices, END_QUANTILE))
            return FlatTops(len(indices), end, bool(energy_share < SLIGHT_SHARE))
    return None
