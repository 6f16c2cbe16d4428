"""Distortion of the steady part of one dominant tone, with a window of its own."""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from dsp.averaging.ring import Ring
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
from dsp.basics.units import next_power_of_two, si
from dsp.measures.frame import Frame
from dsp.measures.harmonics import LOBE_BINS, Band, Distortion, measure_distortion
from dsp.measures.reported import ReportedMeasure
from dsp.measures.steady_tone import HOPS_PER_WINDOW, KaiserPower, SteadySpectrum, SteadyTone

AUDIO_BAND_HZ = (20, 20000)
AUDIO_RATES_HZ = (200, 1e6)  # at other rates the band is all of the spectrum
WINDOW_S, WINDOW_SIZES = 0.5, (4096, 2**18)
BRIEF_DIVISORS = (2, 4)  # windows so much shorter are for a tone that does not last through one
LEAST_SIZE = 16 * LOBE_BINS  # room for a tone, a harmonic and some noise
WHOLE_SHARE = 0.98  # of the windows; with fewer in the average, the report says so

TOO_SHORT = Message.note(
    "distortion-too-short", "there is too little sound for distortion figures", "measure for longer"
)


@dataclass(frozen=True, eq=False)
class DistortionReading:
    """A Distortion for each channel, worked out when first asked for."""

    found: list[SteadySpectrum | Message]
    band_hz: tuple[float, float]
    is_span: bool
    _results: dict[int, WithMessages[Distortion]] = field(default_factory=dict)

    def __getitem__(self, channel: int) -> WithMessages[Distortion]:
        if channel not in self._results:
            self._results[channel] = self._measure(self.found[channel])
        return self._results[channel]

    def _measure(self, found: SteadySpectrum | Message) -> WithMessages[Distortion]:
        if isinstance(found, Message):
            return WithMessages(
                Distortion(low_hz=self.band_hz[0], high_hz=self.band_hz[1]), (found,)
            )
        result = measure_distortion(found.power, found.top, found.band, found.independent_windows)
        if not self.is_span or found.share >= WHOLE_SHARE:
            return result
        cause = f"the tone is not steady throughout: distortion is of the {found.share:.0%} that is"
        remark = Message.warning(
            "tone-partly-steady", cause, "--start and --seconds pick another part"
        )
        return replace(result, messages=(*result.messages, remark))


class _Windows:
    """All channels at one size of window."""

    def __init__(self, meter: "DistortionMeter", size: int, start: int) -> None:
        rate_hz = meter.info.rate_hz
        self.size, self._hop, self.next_start = size, max(1, size // HOPS_PER_WINDOW), start
        decay = hop_decay(self._hop / rate_hz, AVERAGE_SECONDS[meter.settings.average])
        low_hz, high_hz = meter.band_hz
        power_of, band = KaiserPower(size), Band(low_hz, high_hz, rate_hz / size)
        self.tones = [SteadyTone(power_of, band, decay) for _ in range(meter.info.channels)]

    def advance(self, ring: Ring, channels: list[int]) -> bool:
        """True if any window was new."""
        starts = range(self.next_start, ring.end - self.size + 1, self._hop)
        if starts and channels:
            samples = ring.read(starts[0], starts[-1] + self.size)
            for channel in channels:
                for at in range(0, len(starts) * self._hop, self._hop):
                    self.tones[channel].add(samples[channel, at : at + self.size])
        self.next_start += len(starts) * self._hop
        return bool(starts)


class DistortionMeter(ReportedMeasure[DistortionReading]):
    figures_type, depends = Distortion, ("average",)

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        is_audio = AUDIO_RATES_HZ[0] <= info.rate_hz <= AUDIO_RATES_HZ[1]
        low_hz, high_hz = AUDIO_BAND_HZ if is_audio else (0, math.inf)
        self.band_hz: tuple[float, float] = low_hz, min(high_hz, info.rate_hz / 2)
        size = int(np.clip(next_power_of_two(WINDOW_S * info.rate_hz), *WINDOW_SIZES))
        self._ring = Ring(info.channels, size + size // HOPS_PER_WINDOW + info.block_frames)
        self._is_span = settings.average == "all"
        self._plan(size, 0)
        self._has_long_window = False
        self._reading: DistortionReading | None = None

    def _plan(self, size: int, start: int) -> None:
        self._long = _Windows(self, size, start)
        sizes = [size // divisor for divisor in BRIEF_DIVISORS] if self._is_span else []
        self._briefs = [_Windows(self, brief, start) for brief in sizes if brief >= LEAST_SIZE]

    def mark_gap(self) -> None:
        self._ring.skip_to(self._ring.end)
        for windows in (self._long, *self._briefs):
            windows.next_start = self._ring.end

    def add_samples(self, samples: Floats) -> None:
        self._ring.append(samples)
        if self._long.advance(self._ring, list(range(self.info.channels))):
            self._has_long_window, self._reading = True, None
            self._advance_brief()

    def _advance_brief(self) -> None:
        lacking = list(range(self.info.channels))
        for longer, brief in itertools.pairwise([self._long, *self._briefs]):
            lacking = [channel for channel in lacking if not longer.tones[channel].has_spectrum]
            brief.advance(self._ring, lacking)

    def finish(self) -> None:
        ring = self._ring
        length = ring.end - ring.run_start
        if not self._has_long_window and length >= LEAST_SIZE:
            self._plan(length, ring.run_start)
            self._long.advance(ring, list(range(self.info.channels)))
        self._advance_brief()
        self._has_long_window, self._reading = True, None

    def _found(self, channel: int) -> SteadySpectrum | Message:
        for windows in (self._long, *self._briefs):
            if windows.tones[channel].has_spectrum:
                return windows.tones[channel].spectrum()
        return self._long.tones[channel].why_none() or TOO_SHORT

    def reading(self) -> DistortionReading | None:
        if self._reading is None and self._has_long_window:
            found = list(map(self._found, range(self.info.channels)))
            self._reading = DistortionReading(found, self.band_hz, self._is_span)
        return self._reading

    @classmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Distortion]:
        reading = frame.reading(cls)
        return reading[channel] if reading else WithMessages(Distortion())

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        found = cls.report(frame, channel)
        result = found.values
        if result.fundamental_hz is None:
            return list(map(str, found.messages))
        shares, said = percents(result), []
        for label, value, unit in merits(result):
            share = f" ({shares[label]})" if label in shares else ""
            said.append(f"{label} {value} {unit}{share}")
        tone = hertz(result.fundamental_hz, frame.info.rate_hz)
        lines = [f"distortion of {tone}, from {bandwidth(result)}:"]
        lines += [f"  {', '.join(said[:3])}", f"  {', '.join(said[3:])}"]
        if result.harmonics:
            levels = (f"H{h.number} {fixed(h.level_dbc, 1)}" for h in result.harmonics)
            lines.append(f"  dBc: {', '.join(levels)}")
        return lines


def merits(result: Distortion) -> list[tuple[str, str, str]]:
    """Label, figure and unit, of all but the percentages."""
    shown = []
    for one in DistortionMeter.figures():
        if one.unit != "%":
            is_bound = one.name == "thd_db" and result.thd_is_noise
            value = fixed(getattr(result, one.name), one.decimals)
            shown.append((one.label, f"<{value}" if is_bound else value, one.unit))
    return shown


def percents(result: Distortion) -> dict[str, str]:
    """By the label of the figure in dB."""
    bound = "<" if result.thd_is_noise else ""
    shares = {"THD+N": f"{percent(result.thd_n_percent)}%"}
    if result.thd_percent is not None:
        shares["THD"] = f"{bound}{percent(result.thd_percent)}%"
    return shares


def bandwidth(result: Distortion) -> str:
    return f"{si(result.low_hz or 0, 'Hz')} to {si(result.high_hz or 0, 'Hz', 4)}"
