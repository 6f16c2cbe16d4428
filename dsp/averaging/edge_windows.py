"""Edge windows: the analysis windows that reach beyond the start or the end of the sound.

Welch's windows all lie inside the sound, so its first and last samples meet only their tapered ends
and count for almost nothing. Edge windows make up the difference.

Zeros beyond the end would be a click, and bury a steady tone's noise floor. So the sound is
continued by linear prediction, and each bin keeps only the share of its power that the real samples
hold.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.welch import LOW_BINS, BinPower, detrended, one_sided_factors, padded_bins
from dsp.basics.arrays import Complexes, Floats
from dsp.basics.units import next_power_of_two
from dsp.filters.prediction import predict_after, predict_before
from dsp.transforms.fourier import irfft, rfft
from dsp.transforms.windows import window_samples

PREDICTION_ORDER = 1024  # a period of mains hum at 48 kHz, with all its harmonics
FITTED_FRAMES = 16384  # nearest the end; more would cost time and predict no better
SHARE_REACH_BINS = 8  # each side: wider than any main lobe, so that a tone has one share
FLATTENING = 0.75  # of all differences in dB; made wholly flat, noise would swamp a tone's share
# Sound that is asymmetric about its DC offset, as a thump is, has power that no bin accounts for.
MIN_DC_SURPLUS = 0.01  # of a window's energy; less is a tone's part cycle, and no power at 0 Hz
NEGLIGIBLE_POWER = 1e-14  # of the strongest bin: the error of the prediction itself


@dataclass(frozen=True, eq=False)
class EdgeWindows:
    """The windows that start before `samples`, or end after them, or both."""

    grid: FrequencyGrid
    detrend: str
    samples: Floats  # channels by time; a window's length, or all of a shorter run
    position: int  # of the first sample, in the stream
    starts: range  # the windows' first positions

    @property
    def _window(self) -> Floats:
        return window_samples(self.grid.window, self.grid.size)

    def _inside(self, start: int) -> slice:
        """Return the part of the window at `start` that real samples fill."""
        first = self.position - start
        return slice(max(0, first), min(self.grid.size, first + self.samples.shape[1]))

    def weights(self) -> Floats:
        """Return, for each window, the share of its squared taper that lies on real samples."""
        squares = self._window**2
        inside = [squares[self._inside(start)].sum() for start in self.starts]
        return np.asarray(np.array(inside) / squares.sum())

    def _centred(self) -> tuple[Floats, Floats]:
        """Return the samples without DC offset, and the offset to put back (0 if detrending)."""
        samples = detrended(self.samples, self.detrend)
        if self.detrend != "none":
            return samples, np.zeros((len(samples), 1))
        taper = window_samples("hann", samples.shape[1] + 1)[1:]
        offset = (samples @ taper / taper.sum())[:, None]
        return samples - offset, offset

    def _frames_outside(self) -> tuple[int, int]:
        """Return how many frames the windows reach before and after the samples."""
        stop = self.position + self.samples.shape[1]
        after = self.starts[-1] + self.grid.size - stop
        return max(0, self.position - self.starts[0]), max(0, after)

    def with_zeros(self) -> Floats:
        """Return the samples without DC offset, zero-padded to span all the windows."""
        before, after = self._frames_outside()
        first = max(0, self.starts[0] - self.position)
        stop = self.starts[-1] + self.grid.size - self.position
        return np.pad(self._centred()[0][:, first:stop], ((0, 0), (before, after)))

    def windows(self) -> Iterator[tuple[int, BinPower]]:
        """Yield each window's start, and the part of its spectrum that is due to real samples."""
        grid, window = self.grid, self._window
        (samples, offset), (before, after) = self._centred(), self._frames_outside()
        earlier = predict_before(samples[:, :FITTED_FRAMES], before, PREDICTION_ORDER)
        later = predict_after(samples[:, -FITTED_FRAMES:], after, PREDICTION_ORDER)
        continued, length = np.hstack([earlier, samples, later]), grid.size * grid.pad
        scale = (grid.one_sided / window.sum()) ** 2
        offset_bins = offset * padded_bins(window[None], length)
        for start, weight in zip(self.starts, self.weights(), strict=True):
            first = start - self.position + before
            tapered = continued[:, first : first + grid.size] * window
            bins = padded_bins(tapered, length)
            power = _power_inside(tapered, bins, self._inside(start), length)

            # Put the DC offset back, weighted by how far real samples fill the window.
            with_offset = bins + offset_bins
            power += weight * (abs(with_offset) ** 2 - abs(bins) ** 2)
            low = weight * with_offset[:, :: grid.pad][:, :LOW_BINS] / window.sum()
            power = np.maximum(power, 0)

            # Energy that the bins do not account for counts as power at 0 Hz.
            energy = ((tapered + offset * window)[:, self._inside(start)] ** 2).sum(axis=1)
            surplus = energy - power @ grid.one_sided / length
            surplus[abs(surplus) < MIN_DC_SURPLUS * energy] = 0
            yield start, BinPower(power * scale, low, 2 * surplus / (window**2).sum())

    @functools.cached_property
    def total(self) -> BinPower:
        """The sum of the windows' spectra."""
        return functools.reduce(BinPower.plus, (bins for _, bins in self.windows()))


def _power_inside(tapered: Floats, bins: Complexes, inside: slice, length: int) -> Floats:
    """Return the part of |bins|^2, channels by bins, that is due to the samples `inside`.

    It is scaled to add up to exactly their energy (Parseval).
    """
    shares = np.array([_share_inside(row, inside, length) for row in tapered])
    power = abs(bins) ** 2 * shares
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
    bins = rfft(np.pad(tapered / peak, (0, size - len(tapered))))
    envelope = _nearby_sums(abs(bins) ** 2)
    flat = bins / (envelope + NEGLIGIBLE_POWER * envelope.max()) ** (FLATTENING / 2)
    gated = np.zeros(size)
    gated[inside] = irfft(flat, size)[inside]
    inside_energy = _nearby_sums((flat * rfft(gated).conj()).real)
    total_energy = _nearby_sums(abs(flat) ** 2)
    share = np.clip(inside_energy / np.where(total_energy > 0, total_energy, 1), 0, 1)
    if size == length:
        return np.asarray(share)
    positions = np.arange(length // 2 + 1) * (size / length)
    return np.asarray(np.interp(positions, np.arange(len(share)), share))


def _nearby_sums(values: ArrayLike) -> Floats:
    """Return the moving sum over SHARE_REACH_BINS on each side."""
    sums = np.convolve(np.asarray(values, np.float64), np.ones(2 * SHARE_REACH_BINS + 1))
    return sums[SHARE_REACH_BINS:-SHARE_REACH_BINS]
