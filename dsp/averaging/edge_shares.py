"""The share of each bin's power that is due to one part of a window's samples.

An edge window holds real samples and predicted ones, and only the real ones may count. A log needs
this for some seven windows in each row and channel, so the loops over bins are compiled.
"""

import numpy as np

from dsp.averaging.welch import one_sided_factors
from dsp.basics.arrays import Complexes, Floats
from dsp.basics.units import next_power_of_two
from dsp.transforms.compiled import kernel
from dsp.transforms.fourier import irfft, rfft

SHARE_REACH_BINS = 8  # each side: wider than any main lobe, so that a tone has one share
NEGLIGIBLE_POWER = 1e-14  # of the strongest bin: the error of the prediction itself


def squared_magnitude(bins: Complexes) -> Floats:
    """Return |bins|^2, without the square root that `abs` would take."""
    return np.asarray(bins.real**2 + bins.imag**2)


def power_inside(tapered: Floats, bin_power: Floats, inside: slice, length: int) -> Floats:
    """Return the part of `bin_power`, channels by bins, that is due to the samples `inside`.

    `bin_power` is the squared FFT of `tapered`, zero-padded to `length`. The result is scaled to
    add up to exactly the energy of those samples (Parseval).
    """
    power = bin_power * np.array([_share_inside(row, inside, length) for row in tapered])
    power[power < NEGLIGIBLE_POWER * power.max(axis=1, keepdims=True)] = 0
    bin_energy = power @ one_sided_factors(length) / length
    energy = (tapered[:, inside] ** 2).sum(axis=1)
    return np.asarray(power * (energy / np.where(bin_energy > 0, bin_energy, 1))[:, None])


def _share_inside(tapered: Floats, inside: slice, length: int) -> Floats:
    """Return, for each bin of an FFT of `length`, the share of nearby energy that lies `inside`.

    The spectrum is flattened first, or a loud tone's cut would swamp every quieter sound's share.
    """
    size = next_power_of_two(len(tapered))
    peak = abs(tapered).max()
    if not peak:
        return np.zeros(length // 2 + 1)
    scaled = np.zeros(size)
    scaled[: len(tapered)] = tapered / peak
    bins = rfft(scaled)
    envelope = _nearby_products(bins, bins)
    _flatten(bins, envelope, NEGLIGIBLE_POWER * envelope.max())
    gated = np.zeros(size)
    gated[inside] = irfft(bins, size)[inside]
    inside_energy = _nearby_products(bins, rfft(gated))
    total_energy = _nearby_products(bins, bins)
    share = (inside_energy / np.where(total_energy > 0, total_energy, 1)).clip(0, 1)
    if size == length:
        return np.asarray(share)
    positions = np.arange(length // 2 + 1) * (size / length)
    return np.asarray(np.interp(positions, np.arange(len(share)), share))


@kernel
def _flatten(bins: Complexes, envelope: Floats, floor: float) -> None:
    """Take three quarters off all differences in dB, given the power `envelope` of the bins.

    Made wholly flat, noise would swamp a tone's share.
    """
    for i in range(len(bins)):
        amplitude = np.sqrt(envelope[i] + floor)
        gain = np.sqrt(np.sqrt(amplitude)) / amplitude  # the power of -3/4, but much faster
        bins[i] = complex(bins[i].real * gain, bins[i].imag * gain)


def _nearby_products(one: Complexes, other: Complexes) -> Floats:
    """Return the moving sum of Re(one conj(other)) over SHARE_REACH_BINS on each side."""
    sums = np.empty(len(one))
    _fill_nearby_products(one, other, np.zeros(len(one) + 2 * SHARE_REACH_BINS), sums)
    return sums


@kernel
def _fill_nearby_products(one: Complexes, other: Complexes, padded: Floats, sums: Floats) -> None:
    """The loops of `_nearby_products`. `padded` is zeroed scratch space."""
    products = padded[SHARE_REACH_BINS:]
    for i in range(len(sums)):
        products[i] = one[i].real * other[i].real + one[i].imag * other[i].imag
    # Each sum starts afresh: a running one would drown quiet bins in the rounding of loud ones.
    for i in range(len(sums)):
        total = 0.0
        for k in range(2 * SHARE_REACH_BINS + 1):
            total += padded[i + k]
        sums[i] = total
