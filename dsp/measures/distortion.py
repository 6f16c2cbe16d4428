"""Harmonic distortion and noise around one dominant tone.

It has a window of its own, long and with leakage below -170 dB, whatever the screen's is.
Each component is the sum over its main lobe, less the noise under it.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from dsp.arrays import Bools, Floats
from dsp.measures.base import Measure
from dsp.measures.welch import Welch, hop_decay
from dsp.ring import Ring
from dsp.settings import AVERAGE_SECONDS, Settings
from dsp.stream import StreamInfo
from dsp.units import level_db, next_power_of_two

KAISER_BETA = 24
LOBE_BINS = 8  # each side; the first null is at 7.7
AUDIO_BAND_HZ = (20, 20000)
AUDIO_RATES_HZ = (200, 1e6)  # at other rates the band is all of the spectrum
LISTED_HARMONICS = 10
DOMINANCE = 2  # the tone against everything else, in power


@dataclass(frozen=True)
class Harmonic:
    number: int
    frequency_hz: float
    level_dbc: float | None  # None where it does not stand out of the noise


@dataclass(frozen=True)
class Distortion:
    thd_db: float | None = None
    thd_n_db: float | None = None
    snr_db: float | None = None
    sinad_db: float | None = None
    sfdr_db: float | None = None
    enob: float | None = None
    thd_is_noise: bool = False  # no harmonic stands out, so THD is an upper bound
    fundamental_hz: float | None = None
    fundamental_db: float | None = None  # as sampled
    low_hz: float | None = None
    high_hz: float | None = None
    harmonics: tuple[Harmonic, ...] = ()


def _lobe(centre: float) -> slice:
    return slice(max(0, round(centre) - LOBE_BINS), round(centre) + LOBE_BINS + 1)


def _noise_near(power: Floats, free: Bools, centre: float) -> float:
    """Per bin, from the free bins around a lobe, leaving out spurs."""
    around = slice(max(0, round(centre) - 8 * LOBE_BINS), round(centre) + 8 * LOBE_BINS)
    if not len(values := power[around][free[around]]):
        return 0.0
    return float(values[values <= 10 * np.sort(values)[len(values) // 2]].mean())


def measure_distortion(
    power: Floats, bin_hz: float, band_hz: tuple[float, float], windows: float
) -> Distortion:
    """`power` adds up to the signal's; `windows` is how many independent ones were averaged."""
    low = max(math.ceil(band_hz[0] / bin_hz), LOBE_BINS)  # clear of DC's own lobe
    high = min(int(band_hz[1] / bin_hz), len(power) - 1)
    nothing = Distortion(low_hz=max(band_hz[0], LOBE_BINS * bin_hz), high_hz=band_hz[1])
    if high - low < 4 * LOBE_BINS:
        return nothing
    top = low - 1 + int(power[low - 1 : high + 2].argmax())
    bins = np.arange(len(power))
    tone, free = float(power[_lobe(top)].sum()), (low <= bins) & (bins <= high)
    free[_lobe(top)] = False
    if not 1.5 * LOBE_BINS < top < len(power) - LOBE_BINS or tone <= DOMINANCE * power[free].sum():
        return nothing
    centre = float(np.average(bins[_lobe(top)], weights=power[_lobe(top)]))
    rest, floor = power * free, free.copy()
    spur = float(rest[_lobe(int(rest.argmax()))].sum())
    numbers = range(2, int((high + 0.5) / centre) + 1)
    for number in numbers[: 4 * LISTED_HARMONICS]:
        floor[_lobe(number * centre)] = False
    noise_power = rest.copy()
    noise_power[_lobe(top)] = _noise_near(power, floor, centre)
    found: dict[int, float] = {}
    for number in numbers:
        lobe, noise = _lobe(number * centre), _noise_near(power, floor, number * centre)
        width = len(rest[lobe])
        if (held := float(noise_power[lobe].sum())) > noise * width * (1 + 3 / windows**0.5):
            found[number] = held - noise * width
            noise_power[lobe] = noise
    noise = float(noise_power[low : high + 1].sum())
    listed = numbers[: LISTED_HARMONICS - 1]
    harmonics = sum(found.values())
    bound = sum(float(rest[_lobe(number * centre)].sum()) for number in listed)
    thd_n_db = level_db((harmonics + noise) / tone)
    sinad_db = None if thd_n_db is None else -thd_n_db
    return Distortion(
        level_db((harmonics or bound) / tone),
        thd_n_db,
        level_db(tone / noise) if noise else None,
        sinad_db,
        level_db(tone / spur) if spur else None,
        None if sinad_db is None else (sinad_db - 1.76) / 6.02,
        bool(listed) and not found,
        centre * bin_hz,
        level_db(tone),
        nothing.low_hz,
        nothing.high_hz,
        tuple(Harmonic(n, n * centre * bin_hz, level_db(found.get(n, 0) / tone)) for n in listed),
    )


@dataclass(frozen=True, eq=False)
class DistortionReading:
    power: Floats
    bin_hz: float
    band_hz: tuple[float, float]
    windows: float
    _results: dict[int, Distortion] = field(default_factory=dict)

    def __getitem__(self, channel: int) -> Distortion:
        if channel not in self._results:
            power = self.power[channel]
            self._results[channel] = measure_distortion(
                power, self.bin_hz, self.band_hz, self.windows
            )
        return self._results[channel]


class DistortionMeter(Measure):
    depends = ("average",)

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        size = min(2**17, max(4096, next_power_of_two(info.rate_hz / 2)))
        self._ring = Ring(info.channels, size + size // 8 + info.block_frames)
        self._plan(size)

    def _plan(self, size: int) -> None:
        hop = max(1, size // 8)  # so narrow a window needs much overlap to weigh samples evenly
        decay = hop_decay(hop / self.info.rate_hz, AVERAGE_SECONDS[self.settings.average])
        window = np.kaiser(size + 1, KAISER_BETA)[:-1]
        self._welch = Welch(self.info.channels, window, hop, 1, decay)
        self._welch.next_start = self._ring.run_start
        self._noise_bins = size * float((window**2).sum()) / float(window.sum()) ** 2
        self._reading: DistortionReading | None = None

    def mark_gap(self) -> None:
        self._ring.skip_to(self._ring.end)
        self._welch.next_start = self._ring.end

    def start_interval(self) -> None:
        if self.settings.every * self.info.rate_hz >= self._welch.size:
            self.mark_gap()  # each row from its own sound alone
        self._welch.reset()

    def add_samples(self, samples: Floats) -> None:
        self._ring.write(samples.T)
        if self._welch.pending(self._ring.end):
            self._welch.advance(self._ring, self._ring.end)
            self._reading = None

    def finish(self) -> None:
        length = self._ring.end - self._ring.run_start
        if self._welch.last_start is None and length > 1:
            self._plan(length)
            self._welch.advance(self._ring, self._ring.end)

    def reading(self) -> DistortionReading | None:
        welch, rate_hz = self._welch, self.info.rate_hz
        if self._reading is None and not welch.is_empty:
            is_audio = AUDIO_RATES_HZ[0] <= rate_hz <= AUDIO_RATES_HZ[1]
            low_hz, high_hz = AUDIO_BAND_HZ if is_audio else (0, math.inf)
            band_hz = low_hz, min(high_hz, rate_hz / 2)
            power = welch.power / self._noise_bins
            self._reading = DistortionReading(
                power, rate_hz / welch.size, band_hz, welch.independent_windows
            )
        return self._reading
