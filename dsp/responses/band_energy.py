"""The energy of an impulse response in each band, by the millisecond."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.spectra.bands import OCTAVE
from dsp.transforms.compiled import kernel

SECTIONS = 4  # of each Butterworth band-pass: steeper ones ring longer, gentler ones leak
STEP_S = 0.001
LEAD_S = 0.25  # filtered before the onset, so that the filters have settled on any hum
RINGING_S = 1.0  # by when the narrowest filter is silent
KEEP_NORMAL = 1e-100  # denormal numbers in digital silence would be a hundred times slower
_NOMINAL = (100, 125, 160, 200, 250, 315, 400, 500, 630, 800)


@dataclass(frozen=True)
class Band:
    center_hz: float  # nominal
    low_hz: float
    high_hz: float

    @property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz


@dataclass(frozen=True, eq=False)
class BandEnergy:
    """By steps from the onset."""

    band: Band
    step_s: float
    energy: Floats
    ringing: Floats  # the filter's own, which adds up to 1
    change: Floats  # the energy of the differences between samples, which tells the frequency
    rate_hz: float

    @property
    def delay_steps(self) -> float:
        return float(self.ringing @ (np.arange(len(self.ringing)) + 0.5))

    def frequency_hz(self, steps: slice) -> float:
        ratio = self.change[steps].sum() / self.energy[steps].sum()
        return self.rate_hz / math.pi * math.asin(min(1, math.sqrt(ratio) / 2))


def room_bands(fraction: int) -> list[Band]:
    """Octaves from 63 Hz to 8 kHz, or the thirds that make them up."""
    half = OCTAVE ** (0.5 / fraction)
    thirds = range(18, 40, 3) if fraction == 1 else range(17, 41)
    return [
        Band(_NOMINAL[n % 10] * 10 ** (n // 10) / 100, 10 ** (n / 10) / half, 10 ** (n / 10) * half)
        for n in thirds
    ]


def _sections(band: Band, rate_hz: float) -> Floats:
    """Rows of gain, a1 and a2, for gain (1 - z^-2) / (1 + a1 z^-1 + a2 z^-2)."""
    low, high = (math.tan(math.pi * hz / rate_hz) for hz in (band.low_hz, band.high_hz))
    angles = np.pi * (0.5 + (np.arange(SECTIONS // 2) + 0.5) / SECTIONS)
    middle = np.exp(1j * angles) * (high - low) / 2
    spread = np.sqrt(middle**2 - low * high)
    analog = np.concatenate([middle + spread, middle - spread])
    poles = (1 + analog) / (1 - analog)
    return np.array([(high - low) / abs(1 - analog) ** 2, -2 * poles.real, abs(poles) ** 2])


@kernel
def _filter(samples: Floats, step: int, taps: Floats, state: Floats, sums: Floats) -> None:
    """All bands at once, in the innermost loop, where they fill the vector lanes."""
    count = taps.shape[2]
    for index in range(sums.shape[0]):
        for sample in samples[index * step : (index + 1) * step]:
            for band in range(count):
                value = sample
                for n in range(SECTIONS):
                    scaled = taps[0, n, band] * value
                    value = scaled + state[2 * n, band]
                    state[2 * n, band] = state[2 * n + 1, band] - taps[1, n, band] * value
                    state[2 * n + 1, band] = KEEP_NORMAL - scaled - taps[2, n, band] * value
                sums[index, 0, band] += value * value
                sums[index, 1, band] += (value - state[2 * SECTIONS, band]) ** 2
                state[2 * SECTIONS, band] = value


def _sums(samples: Floats, step: int, taps: Floats) -> Floats:
    sums = np.zeros((len(samples) // step, 2, taps.shape[2]))
    _filter(samples, step, taps, np.zeros((2 * SECTIONS + 1, taps.shape[2])), sums)
    return sums


def band_energies(
    samples: Floats, onset: int, rate_hz: float, bands: Sequence[Band]
) -> list[BandEnergy]:
    step = max(1, round(STEP_S * rate_hz))
    taps = np.stack([_sections(band, rate_hz) for band in bands], axis=-1)
    lead = round(LEAD_S * rate_hz / step)
    first = onset - lead * step
    led = samples[first:] if first >= 0 else np.pad(samples, (-first, 0))
    sums = _sums(led, step, taps)[lead:]
    click = np.zeros(round(RINGING_S * rate_hz))
    click[0] = 1
    ringing = _sums(click, step, taps)[:, 0]
    ringing /= ringing.sum(axis=0)
    return [
        BandEnergy(band, step / rate_hz, sums[:, 0, n], ringing[:, n], sums[:, 1, n], rate_hz)
        for n, band in enumerate(bands)
    ]
