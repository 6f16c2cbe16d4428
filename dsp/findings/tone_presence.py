"""Following whether the test tone arrives. A silent input has no glitches, and must not pass."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.findings.finding import MAX_TIMES

WINDOW_S = 0.025
MIN_SHARE = 0.5  # of a window's power, for the tone to be what is heard
# A tone this far below the loudest that was heard is only crosstalk, as from a pulled cable.
CROSSTALK_RATIO = 1e-3  # of power: 30 dB
WINDOWS_TO_ARRIVE = 8  # by then its fade-in is over, on every channel
WINDOWS_TO_BE_MISSING = 2  # in one window alone, a jump in phase can cancel the tone


class TonePresence:
    """Follows on which channels a tone of known frequency is heard, and when it goes missing.

    A sine of that frequency is fitted to each short window by least squares. Channels count
    from 0. `channels` is empty until the tone has arrived, and then lists those that carry it.
    """

    def __init__(self, frequency_hz: float, rate_hz: float, channels: int) -> None:
        self._size = round(WINDOW_S * rate_hz)
        angles = 2 * np.pi * frequency_hz * np.arange(self._size) / rate_hz
        sines = np.column_stack([np.cos(angles), np.sin(angles)])
        # The ramped sines take up the drift between two clocks. The constant keeps the rest of the
        # basis free of any offset, and is then dropped.
        terms = np.column_stack([np.ones(self._size), sines, sines * angles[:, None]])
        self._basis = np.linalg.qr(terms)[0][:, 1:]
        self._rest, self._end = np.zeros((channels, 0)), 0
        self._loudest = 0.0
        self._windows_heard = np.zeros(channels, int)
        self._tone_sums, self._noise_logs = np.zeros(channels), np.zeros(channels)
        self._windows_missing = np.zeros(channels, int)  # in a row, up to now
        self.channels: list[int] = []
        self.missing_counts = [0] * channels
        self.missing_positions: list[list[int]] = [[] for _ in range(channels)]

    def add(self, samples: Floats, position: int) -> None:
        """Take finite samples, channels by time. A jump in `position` is a gap."""
        if position == self._end:
            position -= self._rest.shape[1]
            samples = np.hstack([self._rest, samples])
        self._end = position + samples.shape[1]
        whole = samples.shape[1] - samples.shape[1] % self._size
        for first in range(0, whole, self._size):
            self._add_window(samples[:, first : first + self._size], position + first)
        self._rest = samples[:, whole:].copy()

    def _add_window(self, window: Floats, position: int) -> None:
        window = window - window.mean(axis=1, keepdims=True)
        total = (window**2).mean(axis=1)
        tone = ((window @ self._basis) ** 2).sum(axis=1) / self._size
        is_heard = tone > MIN_SHARE * total
        self._loudest = max(self._loudest, tone.max(initial=0, where=is_heard))
        is_heard &= tone > CROSSTALK_RATIO * self._loudest
        self._windows_heard += is_heard
        self._tone_sums += tone * is_heard
        noise_share = np.maximum(1 - tone[is_heard] / total[is_heard], np.finfo(float).eps)
        self._noise_logs[is_heard] += np.log10(noise_share)
        if not self.channels:
            if self._windows_heard.max() >= WINDOWS_TO_ARRIVE:
                has_arrived = self._windows_heard >= WINDOWS_TO_ARRIVE // 2
                self.channels = np.flatnonzero(has_arrived).tolist()
            return
        self._windows_missing = np.where(is_heard, 0, self._windows_missing + 1)
        for channel in self.channels:
            if self._windows_missing[channel] == WINDOWS_TO_BE_MISSING:
                self.missing_counts[channel] += 1
                if len(self.missing_positions[channel]) < MAX_TIMES:
                    start = position - (WINDOWS_TO_BE_MISSING - 1) * self._size
                    self.missing_positions[channel].append(start)

    def is_missing(self, channel: int) -> bool:
        """Return whether the tone has gone from a channel, and has not come back."""
        return bool(self._windows_missing[channel] >= WINDOWS_TO_BE_MISSING)

    def level_db(self, channel: int) -> float:
        """Return the tone's RMS level in dBFS, on one of `channels`."""
        return float(10 * np.log10(2 * self._tone_sums[channel] / self._windows_heard[channel]))

    def above_noise_db(self, channel: int) -> float:
        """Return how far the tone is above all other sound, as the mean of the windows' dB."""
        return float(-10 * self._noise_logs[channel] / self._windows_heard[channel])
