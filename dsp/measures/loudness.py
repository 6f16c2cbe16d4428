"""Loudness, loudness range and true peak (ITU-R BS.1770, EBU R128 and Tech 3342)."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.measures.base import Measure
from dsp.measures.weighting import Sections
from dsp.settings import Settings
from dsp.stream import StreamInfo
from dsp.units import level_db

RATES_HZ = (4000, 1_600_000)  # outside them the K filter means nothing
STEPS_PER_S = 100  # the maxima slide by 10 ms; gating blocks start every tenth step
MOMENTARY_STEPS, SHORT_TERM_STEPS, GATING_STEPS = 40, 300, 10
ABSOLUTE_GATE_LUFS, CLASS_LU, CLASSES = -70, 0.01, 12_000
OVERSAMPLING, PEAK_HALF_TAPS = 4, 16
_SURROUND = 1.41
_CHANNEL_WEIGHTS = {  # in WAV's order; the LFE does not count
    4: (1, 1, _SURROUND, _SURROUND),
    5: (1, 1, 1, _SURROUND, _SURROUND),
    6: (1, 1, 1, 0, _SURROUND, _SURROUND),
    8: (1, 1, 1, 0, 1, 1, _SURROUND, _SURROUND),
}


@dataclass(frozen=True)
class Loudness:
    integrated_lufs: float | None = None
    max_momentary_lufs: float | None = None
    max_short_term_lufs: float | None = None
    range_lu: float | None = None
    true_peak_dbtp: float | None = None
    momentary_lufs: float | None = None
    short_term_lufs: float | None = None


def _k_weighting(rate_hz: float) -> Floats:
    """The standard's two 48 kHz sections, as the analogue filters they come from."""

    def resonance(hz: float, q: float) -> tuple[float, list[float]]:
        k = math.tan(math.pi * hz / rate_hz)
        return k, [1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k]

    q, high = 0.7071752369554196, 10 ** (3.999843853973347 / 20)
    k, shelf = resonance(1681.974450955533, q)
    middle = high**0.4996667741545416 * k / q
    zeros = [high + middle + k * k, 2 * (k * k - high), high - middle + k * k]
    cut = np.array(resonance(38.13547087602444, 0.5003270373238773)[1])
    return np.array([np.array(zeros + shelf) / shelf[0], [1, -2, 1, *cut / cut[0]]])


def _lufs(mean_square: float) -> float | None:
    level = level_db(mean_square) if mean_square > 1e-30 else None  # less is the filter's tail
    return None if level is None else level - 0.691


class _Histogram:
    """Blocks above the absolute gate, in classes of 0.01 LU, so memory does not grow."""

    def __init__(self) -> None:
        self.counts, self.power = np.zeros(CLASSES), np.zeros(CLASSES)

    def add(self, mean_square: float) -> None:
        if (lufs := _lufs(mean_square)) is not None and lufs > ABSOLUTE_GATE_LUFS:
            index = min(CLASSES - 1, int((lufs - ABSOLUTE_GATE_LUFS) / CLASS_LU))
            self.counts[index] += 1
            self.power[index] += mean_square

    def gated(self, gate_lu: float) -> tuple[Floats, Floats]:
        """Counts and power of the classes within `gate_lu` below the mean, or above it."""
        used = np.flatnonzero(self.counts)
        counts, power = self.counts[used], self.power[used]
        kept = power / counts > power.sum() / max(1, counts.sum()) * 10 ** (-gate_lu / 10)
        return counts[kept], power[kept]


class LoudnessMeter(Measure):
    looks_back_s, needs_scipy = 60, True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._usable = RATES_HZ[0] <= info.rate_hz <= RATES_HZ[1]
        self._filter = Sections(
            _k_weighting(info.rate_hz if self._usable else 48000), info.channels
        )
        self._weights = np.array(_CHANNEL_WEIGHTS.get(info.channels, [1] * info.channels))
        self._unfinished = np.zeros(0)
        self._step_count = 0
        self._steps: deque[tuple[float, int]] = deque(maxlen=SHORT_TERM_STEPS - 1)  # energy, frames
        self._blocks, self._short_blocks = _Histogram(), _Histogram()
        self._latest = [0.0, 0.0]
        t = np.arange(-PEAK_HALF_TAPS * OVERSAMPLING, PEAK_HALF_TAPS * OVERSAMPLING + 1)
        taps = np.sinc(t / OVERSAMPLING) * np.kaiser(len(t), 7)
        self._phases = [taps[phase::OVERSAMPLING] for phase in range(1, OVERSAMPLING)]
        self._earlier = np.zeros((info.channels, 2 * PEAK_HALF_TAPS - 1))
        self.start_interval()

    def start_interval(self) -> None:
        """Integrated loudness and range run on: they belong to the whole programme."""
        self._highest, self._true_peak = [0.0, 0.0], 0.0

    def add_samples(self, samples: Floats) -> None:
        self._add_true_peak(samples)
        if not self._usable:
            return
        energy = (self._filter(samples) ** 2 * self._weights[:, None]).sum(axis=0)
        energy = np.concatenate([self._unfinished, energy])
        step_frames = self.info.rate_hz / STEPS_PER_S
        edges = np.rint((self._step_count + np.arange(len(energy) / step_frames + 2)) * step_frames)
        edges = (edges - edges[0]).astype(np.int64)
        edges = edges[edges <= len(energy)]
        self._unfinished = energy[edges[-1] :]
        if len(edges) > 1:
            self._add_steps(np.add.reduceat(energy[: edges[-1]], edges[:-1]), np.diff(edges))

    def _add_steps(self, energy: Floats, frames: np.ndarray) -> None:
        new = list(zip(energy.tolist(), frames.tolist(), strict=True))
        steps = np.array([*self._steps, *new])
        self._steps.extend(new)
        self._step_count += len(new)
        meters = ((MOMENTARY_STEPS, self._blocks), (SHORT_TERM_STEPS, self._short_blocks))
        for which, (length, histogram) in enumerate(meters):
            if len(steps) < length:
                continue
            windows = np.lib.stride_tricks.sliding_window_view(steps, length, axis=0)
            sums = windows[-len(new) :].sum(axis=-1)
            power = sums[:, 0] / sums[:, 1]
            self._latest[which] = float(power[-1])
            self._highest[which] = max(self._highest[which], float(power.max()))
            counts = self._step_count - np.arange(len(power))[::-1]
            for block in power[counts % GATING_STEPS == 0]:
                histogram.add(float(block))

    def _add_true_peak(self, samples: Floats) -> None:
        joined = np.hstack([self._earlier, samples])
        self._earlier = joined[:, samples.shape[1] :]
        between = (
            abs(np.convolve(row, taps, "valid")).max() for row in joined for taps in self._phases
        )
        self._true_peak = float(max(self._true_peak, abs(samples).max(), *between))

    def finish(self) -> None:
        self._add_true_peak(np.zeros((self.info.channels, PEAK_HALF_TAPS)))

    def _range_lu(self) -> float | None:
        counts, power = self._short_blocks.gated(20)
        if not len(counts):
            return None
        ranks = np.rint(np.array([0.10, 0.95]) * (counts.sum() - 1))
        low, high = (power / counts)[np.searchsorted(np.cumsum(counts), ranks, side="right")]
        return 10 * math.log10(high / low)

    def reading(self) -> Loudness:
        counts, power = self._blocks.gated(10)
        return Loudness(
            _lufs(power.sum() / max(1, counts.sum())),
            _lufs(self._highest[0]),
            _lufs(self._highest[1]),
            self._range_lu(),
            level_db(self._true_peak**2),
            _lufs(self._latest[0]),
            _lufs(self._latest[1]),
        )
