"""Filters an impulse response into octave or third-octave bands, and sums each one's energy."""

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
ANTI_DENORMAL = 1e-100  # denormal numbers in digital silence would be a hundred times slower
_NOMINAL_CENTERS_HZ = (100, 125, 160, 200, 250, 315, 400, 500, 630, 800)


@dataclass(frozen=True)
class FilterBand:
    """One octave or third-octave band of the room analysis."""

    center_hz: float  # nominal
    low_hz: float
    high_hz: float

    @property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz


@dataclass(frozen=True, eq=False)
class BandEnergy:
    """One band's energy in each time step of `step_s` seconds from the onset."""

    band: FilterBand
    step_s: float
    energy: Floats
    ringing: Floats  # the energy of the filter's impulse response by step; it sums to 1
    difference_energy: Floats  # of the differences between samples, which gives the frequency
    rate_hz: float

    @property
    def delay_steps(self) -> float:
        """The filter's delay, as the centre of gravity of its ringing."""
        return float(self.ringing @ (np.arange(len(self.ringing)) + 0.5))

    def frequency_hz(self, steps: slice) -> float:
        """Estimate the dominant frequency in `steps`.

        Differencing a sine of frequency f scales its amplitude by 2 sin(pi f / rate).
        """
        ratio = self.difference_energy[steps].sum() / self.energy[steps].sum()
        return self.rate_hz / math.pi * math.asin(min(1, math.sqrt(ratio) / 2))


def room_bands(fraction: int) -> list[FilterBand]:
    """Return the octaves from 63 Hz to 8 kHz (`fraction` 1), or the thirds within them (3)."""
    half_band = OCTAVE ** (0.5 / fraction)
    # Band number n is centred on 10^(n/10) Hz, as in IEC 61260.
    numbers = range(18, 40, 3) if fraction == 1 else range(17, 41)
    bands = []
    for number in numbers:
        nominal_hz = _NOMINAL_CENTERS_HZ[number % 10] * 10 ** (number // 10) / 100
        exact_hz = 10 ** (number / 10)
        bands.append(FilterBand(nominal_hz, exact_hz / half_band, exact_hz * half_band))
    return bands


def _butterworth_sections(band: FilterBand, rate_hz: float) -> Floats:
    """Design a Butterworth band-pass as biquads, by the bilinear transform.

    Returns 3 by SECTIONS: rows of gain, a1 and a2, for gain (1 - z^-2) / (1 + a1 z^-1 + a2 z^-2).
    """
    low, high = (math.tan(math.pi * hz / rate_hz) for hz in (band.low_hz, band.high_hz))
    angles = np.pi * (0.5 + (np.arange(SECTIONS // 2) + 0.5) / SECTIONS)
    middle = np.exp(1j * angles) * (high - low) / 2
    spread = np.sqrt(middle**2 - low * high)
    analog = np.concatenate([middle + spread, middle - spread])
    poles = (1 + analog) / (1 - analog)
    return np.array([(high - low) / abs(1 - analog) ** 2, -2 * poles.real, abs(poles) ** 2])


@kernel
def _filter_and_sum(samples: Floats, step: int, taps: Floats, state: Floats, sums: Floats) -> None:
    """Run every band's biquads over `samples`, and add the output's energy to `sums`.

    The bands are the innermost loop, so that they fill the vector lanes. `taps` is 3 by sections by
    bands. The last row of `state` holds each band's previous output.
    """
    count = taps.shape[2]
    for index in range(sums.shape[0]):
        for sample in samples[index * step : (index + 1) * step]:
            for band in range(count):
                value = sample
                for n in range(SECTIONS):
                    scaled = taps[0, n, band] * value
                    value = scaled + state[2 * n, band]
                    state[2 * n, band] = state[2 * n + 1, band] - taps[1, n, band] * value
                    state[2 * n + 1, band] = ANTI_DENORMAL - scaled - taps[2, n, band] * value
                sums[index, 0, band] += value * value
                sums[index, 1, band] += (value - state[2 * SECTIONS, band]) ** 2
                state[2 * SECTIONS, band] = value


def _energy_sums(samples: Floats, step: int, taps: Floats) -> Floats:
    """Return steps by 2 by bands: the energy of each band, and that of its sample differences."""
    sums = np.zeros((len(samples) // step, 2, taps.shape[2]))
    _filter_and_sum(samples, step, taps, np.zeros((2 * SECTIONS + 1, taps.shape[2])), sums)
    return sums


def band_energies(
    samples: Floats, onset: int, rate_hz: float, bands: Sequence[FilterBand]
) -> list[BandEnergy]:
    """Return each band's energy from sample `onset` on, in steps of about a millisecond."""
    step = max(1, round(STEP_S * rate_hz))
    taps = np.stack([_butterworth_sections(band, rate_hz) for band in bands], axis=-1)
    lead_steps = round(LEAD_S * rate_hz / step)
    first = onset - lead_steps * step
    with_lead = samples[first:] if first >= 0 else np.pad(samples, (-first, 0))
    sums = _energy_sums(with_lead, step, taps)[lead_steps:]
    click = np.zeros(round(RINGING_S * rate_hz))
    click[0] = 1
    ringing = _energy_sums(click, step, taps)[:, 0]
    ringing /= ringing.sum(axis=0)
    return [
        BandEnergy(band, step / rate_hz, sums[:, 0, n], ringing[:, n], sums[:, 1, n], rate_hz)
        for n, band in enumerate(bands)
    ]
