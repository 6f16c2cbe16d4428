"""The distortion measure: THD, THD+N, SNR and more, of the steady part of one dominant tone.

It uses a long Kaiser window, whatever the settings. `steady_tone` chooses the windows to average,
and `harmonics` computes the results from their spectrum.
"""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from dsp.averaging.ring import RingBuffer
from dsp.averaging.welch import hop_decay
from dsp.basics.arrays import Floats
from dsp.basics.formatting import (
    fixed,
    hertz,
    percent,
)
from dsp.basics.messages import Message, WithMessages
from dsp.basics.settings import AVERAGE_SECONDS, Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.threads import call_in_background
from dsp.basics.units import next_power_of_two, si
from dsp.measures.frame import Frame
from dsp.measures.harmonics import LOBE_BINS, Distortion, MeasurementBand, measure_distortion
from dsp.measures.reported import ReportedMeasure
from dsp.measures.steady_tone import HOPS_PER_WINDOW, KaiserPower, SteadySpectrum, SteadyTone

AUDIO_BAND_HZ = (20, 20000)
AUDIO_RATES_HZ = (200, 1e6)  # at other rates the band is all of the spectrum
WINDOW_S, WINDOW_SIZES = 0.5, (4096, 2**18)  # the length wanted, and its bounds in samples
# Windows so much shorter serve a tone that does not fill a long one.
SHORT_DIVISORS = (2, 4)
MIN_SIZE = 16 * LOBE_BINS  # room for a tone, a harmonic and some noise
# Windows of so many samples in all take about 1 ms, which is worth starting a thread for.
MIN_SAMPLES_FOR_THREAD = 2**18
WHOLE_SHARE = 0.98  # of the windows; with fewer in the average, the report says so

TOO_SHORT = Message.note(
    "distortion-too-short", "there is too little sound for distortion figures", "measure for longer"
)


@dataclass(frozen=True, eq=False)
class DistortionReading:
    """A Distortion for each channel, by index, computed when it is first asked for."""

    spectra: list[SteadySpectrum | Message]  # by channel: the spectrum, or why there is none
    band_hz: tuple[float, float]
    is_span: bool  # whether all of the sound is averaged
    _results: dict[int, WithMessages[Distortion]] = field(default_factory=dict)

    def __getitem__(self, channel: int) -> WithMessages[Distortion]:
        if channel not in self._results:
            self._results[channel] = self._measure(self.spectra[channel])
        return self._results[channel]

    def _measure(self, spectrum: SteadySpectrum | Message) -> WithMessages[Distortion]:
        if isinstance(spectrum, Message):
            return WithMessages(
                Distortion(low_hz=self.band_hz[0], high_hz=self.band_hz[1]), (spectrum,)
            )
        result = measure_distortion(
            spectrum.power, spectrum.peak_bin, spectrum.band, spectrum.independent_windows
        )
        if not self.is_span or spectrum.share >= WHOLE_SHARE:
            return result
        cause = (
            f"the tone is not steady throughout, so only the steady {spectrum.share:.0%} "
            "is measured"
        )
        message = Message.note("tone-partly-steady", cause)
        return replace(result, messages=(*result.messages, message))


class _ToneWindows:
    """Cuts the stream into overlapping windows of one size, for each channel's SteadyTone."""

    def __init__(self, meter: "DistortionMeter", size: int, start: int) -> None:
        rate_hz = meter.info.rate_hz
        self.size, self._hop, self.next_start = size, max(1, size // HOPS_PER_WINDOW), start
        decay = hop_decay(self._hop / rate_hz, AVERAGE_SECONDS[meter.settings.average])
        low_hz, high_hz = meter.band_hz
        band = MeasurementBand(low_hz, high_hz, rate_hz / size)
        # Even and odd channels may be analysed at the same time, so they share no work space.
        spectra = [KaiserPower(size) for _ in range(min(2, meter.info.channels))]
        self.tones = [
            SteadyTone(spectra[channel % 2], band, decay) for channel in range(meter.info.channels)
        ]

    def advance(self, ring: RingBuffer, channels: list[int]) -> bool:
        """Analyse `channels` in every new window of the ring; return whether there was one."""
        starts = range(self.next_start, ring.end - self.size + 1, self._hop)
        if starts and channels:
            samples = ring.read(starts[0], starts[-1] + self.size)
            even = [channel for channel in channels if channel % 2 == 0]
            odd = [channel for channel in channels if channel % 2 == 1]
            if even and len(odd) * len(starts) * self.size >= MIN_SAMPLES_FOR_THREAD:
                odd_done = call_in_background(lambda: self._add_windows(samples, odd))
                self._add_windows(samples, even)
                odd_done.result()
            else:
                self._add_windows(samples, channels)
        self.next_start += len(starts) * self._hop
        return bool(starts)

    def _add_windows(self, samples: Floats, channels: list[int]) -> None:
        for channel in channels:
            for at in range(0, samples.shape[1] - self.size + 1, self._hop):
                self.tones[channel].add(samples[channel, at : at + self.size])


class DistortionMeter(ReportedMeasure[DistortionReading]):
    """Measures each channel's distortion. Over a span, shorter windows serve a brief tone."""

    result_type = Distortion
    depends_on_settings = ("average",)

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        is_audio = AUDIO_RATES_HZ[0] <= info.rate_hz <= AUDIO_RATES_HZ[1]
        low_hz, high_hz = AUDIO_BAND_HZ if is_audio else (0, math.inf)
        self.band_hz: tuple[float, float] = low_hz, min(high_hz, info.rate_hz / 2)
        size = int(np.clip(next_power_of_two(WINDOW_S * info.rate_hz), *WINDOW_SIZES))
        self._ring = RingBuffer(info.channels, size + size // HOPS_PER_WINDOW + info.block_frames)
        self._is_span = settings.average == "all"
        self._plan(size, 0)
        self._has_long_window = False
        self._reading: DistortionReading | None = None

    def _plan(self, size: int, start: int) -> None:
        self._long = _ToneWindows(self, size, start)
        sizes = [size // divisor for divisor in SHORT_DIVISORS] if self._is_span else []
        self._shorter = [_ToneWindows(self, short, start) for short in sizes if short >= MIN_SIZE]

    def mark_gap(self) -> None:
        self._ring.skip_to(self._ring.end)
        for windows in (self._long, *self._shorter):
            windows.next_start = self._ring.end

    def add_samples(self, samples: Floats) -> None:
        self._ring.append(samples)
        if self._long.advance(self._ring, list(range(self.info.channels))):
            self._has_long_window, self._reading = True, None
            self._advance_shorter()

    def _advance_shorter(self) -> None:
        """Try the shorter windows on the channels in which the longer ones have found no tone."""
        without_tone = list(range(self.info.channels))
        for longer, short in itertools.pairwise([self._long, *self._shorter]):
            without_tone = [
                channel for channel in without_tone if not longer.tones[channel].has_spectrum
            ]
            short.advance(self._ring, without_tone)

    def finish(self) -> None:
        ring = self._ring
        length = ring.end - ring.run_start
        if not self._has_long_window and length >= MIN_SIZE:
            self._plan(length, ring.run_start)
            self._long.advance(ring, list(range(self.info.channels)))
        self._advance_shorter()
        self._has_long_window, self._reading = True, None

    def _spectrum(self, channel: int) -> SteadySpectrum | Message:
        """Return the spectrum from the longest window that found a tone, or why there is none."""
        for windows in (self._long, *self._shorter):
            if windows.tones[channel].has_spectrum:
                return windows.tones[channel].spectrum()
        return self._long.tones[channel].why_none() or TOO_SHORT

    def reading(self) -> DistortionReading | None:
        if self._reading is None and self._has_long_window:
            spectra = list(map(self._spectrum, range(self.info.channels)))
            self._reading = DistortionReading(spectra, self.band_hz, self._is_span)
        return self._reading

    @classmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Distortion]:
        reading = frame.reading(cls)
        return reading[channel] if reading else WithMessages(Distortion())

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        result = cls.report(frame, channel).values
        if result.fundamental_hz is None:
            return []  # a note says why
        shares, parts = formatted_percentages(result), []
        for label, value, unit in formatted_quantities(result):
            share = f" ({shares[label]})" if label in shares else ""
            parts.append(f"{label} {value} {unit}{share}")
        tone = hertz(result.fundamental_hz, frame.info.rate_hz)
        lines = [f"distortion of {tone}, from {formatted_band(result)}:"]
        lines += [f"  {', '.join(parts[:3])}", f"  {', '.join(parts[3:])}"]
        if result.harmonics:
            levels = (f"H{h.number} {fixed(h.level_dbc, 1)}" for h in result.harmonics)
            lines.append(f"  dBc: {', '.join(levels)}")
        return lines


def formatted_quantities(result: Distortion) -> list[tuple[str, str, str]]:
    """Return the label, formatted value and unit of each quantity that is not a percentage."""
    shown = []
    for item in DistortionMeter.quantities():
        if item.unit != "%":
            is_bound = item.name == "thd_db" and result.thd_is_noise
            value = fixed(getattr(result, item.name), item.decimals)
            shown.append((item.label, f"<{value}" if is_bound else value, item.unit))
    return shown


def formatted_percentages(result: Distortion) -> dict[str, str]:
    """Return THD+N and THD as formatted percentages, by their labels."""
    bound = "<" if result.thd_is_noise else ""
    shares = {"THD+N": f"{percent(result.thd_n_percent)}%"}
    if result.thd_percent is not None:
        shares["THD"] = f"{bound}{percent(result.thd_percent)}%"
    return shares


def formatted_band(result: Distortion) -> str:
    """Return the measurement band as text, such as "20 Hz to 20 kHz"."""
    return f"{si(result.low_hz or 0, 'Hz')} to {si(result.high_hz or 0, 'Hz', 4)}"
