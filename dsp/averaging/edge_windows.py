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

from dsp.averaging.edge_shares import power_inside, squared_magnitude
from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.welch import LOW_BINS, BinPower, detrended, padded_bins
from dsp.basics.arrays import Floats
from dsp.filters.prediction import predict_after, predict_before
from dsp.transforms.windows import window_samples

PREDICTION_ORDER = 1024  # a period of mains hum at 48 kHz, with all its harmonics
FITTED_FRAMES = 16384  # nearest the end; more would cost time and predict no better
# Sound that is asymmetric about its DC offset, as a thump is, has power that no bin accounts for.
MIN_DC_SURPLUS = 0.01  # of a window's energy; less is a tone's part cycle, and no power at 0 Hz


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
        samples = self._centred()[0][:, first:stop]
        channels = len(samples)
        return np.hstack([np.zeros((channels, before)), samples, np.zeros((channels, after))])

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
            bin_power = squared_magnitude(bins)
            power = power_inside(tapered, bin_power, self._inside(start), length)

            # Put the DC offset back, weighted by how far real samples fill the window.
            with_offset = bins + offset_bins
            power += weight * (squared_magnitude(with_offset) - bin_power)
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
