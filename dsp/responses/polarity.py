"""The polarity of a sweep's impulse response when the drift between two clocks is unknown.

A drift d turns the phase at f by about 2 pi f L d, L being the time in which the sweep's frequency
grows by e. At 20 ppm that can invert the treble, which makes the peak, but it leaves the bass.
"""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.units import next_power_of_two
from dsp.responses.impulses import is_inverted, window
from dsp.responses.long_fft import long_irfft, long_rfft, zero_padded_slice

DRIFTS_PPM = (0, -100, 100, -50, 50, -25, 25, -75, 75)  # two crystals of 50 ppm each
CUTOFFS_HZ = (16000, 8000, 4000, 2000, 1000, 500, 250)
REACH_S = 0.08  # on each side of the peak
SEARCH_S = 0.005  # a low-pass and a drift move the peak by less


def is_inverted_at_any_drift(
    impulse: Floats, peak: int, rate_hz: float, range_hz: tuple[float, float], growth_s: float
) -> bool | None:
    """Return whether the response is inverted, judged where no likely drift changes the answer.

    The impulse is low-passed at ever lower cutoffs until its first swing has one sign for all of
    `DRIFTS_PPM`. Returns None if that never happens, or if the unfiltered impulse has the other
    sign.
    """
    reach, search = round(REACH_S * rate_hz), round(SEARCH_S * rate_hz)
    part = zero_padded_slice(impulse, peak - reach, 2 * reach) * window(
        reach, reach, reach // 4, reach // 4
    )
    n = next_power_of_two(2 * reach)
    bins = long_rfft(part, n)
    hz = np.maximum(np.arange(len(bins)), 1e-9) * rate_hz / n
    as_recorded = is_inverted(impulse, peak, rate_hz, range_hz)

    def polarity(cutoff_hz: float, drift_ppm: float) -> bool | None:
        low_pass = (1 + 1j * hz / cutoff_hz) ** -4  # causal and without ringing: it keeps the sign
        drift_radians = 2 * np.pi * hz * growth_s * drift_ppm * 1e-6 * (np.log(hz / cutoff_hz) - 1)
        wave = long_irfft(bins * low_pass * np.exp(1j * drift_radians))
        new_peak = reach - search + int(np.abs(wave[reach - search : reach + search]).argmax())
        return is_inverted(wave, new_peak, rate_hz, range_hz)

    for cutoff_hz in CUTOFFS_HZ:
        inverted = polarity(cutoff_hz, DRIFTS_PPM[0])
        if inverted is None:
            continue
        if all(polarity(cutoff_hz, ppm) == inverted for ppm in DRIFTS_PPM[1:]):
            return inverted if as_recorded in (inverted, None) else None
    return None
