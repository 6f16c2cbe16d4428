"""Peak interpolation: the frequency, level and phase of a sinusoid, from the bins around it.

The window's response is known exactly, so the ratio of a peak's neighbours gives its position
between bins, and the response there gives its level. Both come from averaged power, and so agree
with the spectrum shown. Frequencies are in bins of the unpadded transform. A sinusoid's image is
its counterpart at the negative frequency.
"""

import functools

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints
from dsp.transforms.windows import main_lobe_bins, window_response

NEGLIGIBLE_IMAGE = 1e-5  # of the amplitude: 0.0001 dB
SEARCH_POINTS, SEARCH_ROUNDS = 13, 5


def fold(bins: Ints, size: int) -> Ints:
    """Map any bin numbers into 0 to size / 2, as a real spectrum mirrors at DC and Nyquist."""
    bins = bins % size
    return np.minimum(bins, size - bins)


def neighbours(window: str) -> Ints:
    """Return the offsets of the three bins from which a peak is interpolated."""
    # A flat-top's nearest neighbours are on its flat part, and say little.
    return np.array([-2, 0, 2] if main_lobe_bins(window) >= 5 else [-1, 0, 1])


def _tilt(power: Floats) -> Floats:
    """Return the right amplitude less the left, over the sum of all three bins' amplitudes."""
    amplitude = np.sqrt(power)
    return np.asarray((amplitude[..., 2] - amplitude[..., 0]) / (amplitude.sum(axis=-1) + 1e-300))


@functools.lru_cache(maxsize=16)
def _tables(window: str, size: int) -> tuple[Floats, Floats, Floats]:
    """Tabulate a sinusoid's offset from a bin, the tilt it causes, and the three bins' power."""
    around = neighbours(window)
    offsets = np.linspace(-0.5, 0.5, 2001) * around[-1]
    power: Floats = np.abs(window_response(window, size, around - offsets[:, None])) ** 2
    return offsets, _tilt(power), power.sum(axis=-1)


def interpolate(three_bins: Floats, window: str, size: int) -> tuple[Floats, Floats]:
    """Return a sinusoid's offset in bins and its power, from the power at `neighbours`."""
    offsets, tilts, sums = _tables(window, size)
    offset = np.interp(_tilt(three_bins), tilts, offsets)
    return offset, three_bins.sum(axis=-1) / np.interp(offset, offsets, sums)


@functools.lru_cache(maxsize=16)
def _leakage_table(window: str, size: int) -> Floats:
    crests = abs(window_response(window, size, np.arange(-0.5, min(size // 2, 8192), dtype=float)))
    crests[0] = 1
    return np.maximum.accumulate(crests[::-1])[::-1]


def leakage(window: str, size: int, distance_bins: Floats | Ints) -> Floats:
    """Return the most that a sinusoid leaks at this distance or beyond, as an amplitude ratio."""
    table = _leakage_table(window, size)
    return np.asarray(table[np.minimum(abs(distance_bins), len(table) - 1).astype(np.int64)])


def fit(power: Floats, peak_bins: Ints, window: str, size: int) -> tuple[Floats, Floats]:
    """Return the frequency in bins and the power of the sinusoid at each of `peak_bins`.

    In `power`, the bins at DC and Nyquist must be scaled as the others are.
    """
    bins = peak_bins[:, None] + neighbours(window)
    offset, level = interpolate(power[fold(bins, size)], window, size)
    frequency = peak_bins + offset
    image = leakage(window, size, np.minimum(2 * frequency, size - 2 * frequency))
    near = image > NEGLIGIBLE_IMAGE
    if near.any():
        reach = np.minimum(0.6, 12 * image[near])
        bins, sides = bins[near], [1]
        if window == "rect":  # here the image can make the wrong neighbour the higher one
            bins, sides = np.hstack([bins, bins[:, 1:2] + np.array([-2, 2])]), [1, -1]
        observed = power[fold(bins, size)]
        guesses = [bins[:, 1] + side * offset[near] for side in sides]
        fits = np.array([_fit_with_image(observed, bins, f, reach, window, size) for f in guesses])
        misfits = fits[:, 2]  # `fits` is guesses by (frequency, power, misfit) by peaks
        best = fits[misfits.argmin(axis=0), :, np.arange(len(bins))]
        frequency[near], level[near] = best[:, 0], best[:, 1]
    return frequency, level


def _fit_with_image(
    observed: Floats, bins: Ints, guess: Floats, reach: Floats, window: str, size: int
) -> tuple[Floats, Floats, Floats]:
    """Fit each sinusoid together with its image. Returns frequency, power and misfit.

    The image leaks in near DC and Nyquist, and everywhere without a taper. Then P = A^2 (|W-|^2 +
    |W+|^2 + 2 c W- W+), where c, the mean cosine of the phase difference between the two, lies in
    [-1, 1]. That is linear in A^2 and A^2 c; the frequency is found by a grid search within `reach`
    bins of `guess`. `observed` and `bins` are peaks by bins.
    """
    scale = observed[:, 1].copy()
    normalised = (observed / scale[:, None])[:, None, :]
    rows, steps = np.arange(len(guess)), np.linspace(-1, 1, SEARCH_POINTS)
    for _ in range(SEARCH_ROUNDS):
        trials = np.clip(guess[:, None] + reach[:, None] * steps, 0.25, size / 2 - 0.25)
        both_signs = np.stack([-trials, trials])[..., None]
        direct, image = window_response(window, size, bins[:, None, :] + both_signs)
        incoherent = abs(direct) ** 2 + abs(image) ** 2
        product = 2 * direct * image.conj()
        cross = (product * np.exp(-1j * np.angle(product[..., 1:2]))).real
        orthogonal_cross = cross - incoherent * _project(cross, incoherent)
        cross_amount = _project(normalised, orthogonal_cross)
        c = np.clip(
            cross_amount
            / np.maximum(_project(normalised - cross_amount * cross, incoherent), 1e-9),
            -1,
            1,
        )
        model = incoherent + c * cross
        level = _project(normalised, model)
        # Amplitudes weigh the small bins, which hold the frequency; the last term breaks ties.
        misfit = ((np.sqrt(normalised) - np.sqrt(abs(level * model))) ** 2).sum(axis=-1)
        best = (misfit + 1e-20 * steps**2).argmin(axis=1)
        guess, reach = trials[rows, best], reach * 2 / (SEARCH_POINTS - 1)
    return guess, level[rows, best, 0] * scale, misfit[rows, best]


def _project(a: Floats, onto: Floats) -> Floats:
    """Return the least-squares factor by which `onto` best matches `a`, along the last axis."""
    dot, norm = (a * onto).sum(-1, keepdims=True), (onto * onto).sum(-1, keepdims=True)
    return np.asarray(dot / (norm + 1e-60))


def phasors(bins: Complexes, frequency: Floats, window: str, size: int) -> Complexes:
    """Return each sinusoid's complex amplitude at the window's first sample, without its image.

    `bins` are one window's, unpadded and scaled to amplitude.
    """
    nearest = np.rint(frequency).astype(np.int64).clip(1, max(1, (size - 1) // 2))
    direct, image = window_response(window, size, nearest + np.stack([-frequency, frequency]))
    x = bins[..., nearest]
    separation = np.maximum(abs(direct) ** 2 - abs(image) ** 2, 1e-6)
    return np.asarray((x * direct.conj() - x.conj() * image) / separation)
