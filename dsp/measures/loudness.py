"""Loudness and loudness range (ITU-R BS.1770, EBU R128 and Tech 3342)."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.formatting import (
    fixed,
)
from dsp.basics.messages import Message, WithMessages
from dsp.basics.settings import Settings
from dsp.basics.speakers import layout_name, parse_layout, usual_speakers
from dsp.basics.stream import StreamInfo
from dsp.basics.units import level_db
from dsp.filters.seamless import FilterDesign, SeamlessFilter
from dsp.filters.sections import Sections
from dsp.measures.frame import Frame
from dsp.measures.reported import ReportedMeasure, figure
from dsp.measures.true_peak import TruePeak

RATES_HZ = (4000, 1_600_000)  # outside them the K filter means nothing
STEPS_PER_S = 100  # the maxima slide by 10 ms; gating blocks start every tenth step
MOMENTARY_STEPS, SHORT_TERM_STEPS, GATING_STEPS = 40, 300, 10
ABSOLUTE_GATE_LUFS, CLASS_LU, CLASSES = -70, 0.01, 12_000
SIDE_WEIGHT = 1.41
SETTLING_S = 0.08  # the double pole at 38 Hz has died away by 140 dB


@dataclass(frozen=True)
class Loudness:
    integrated_lufs: float | None = figure("integrated", "LUFS", decimals=1)
    max_momentary_lufs: float | None = figure("highest momentary", "LUFS", decimals=1)
    max_short_term_lufs: float | None = figure("highest short-term", "LUFS", decimals=1)
    range_lu: float | None = figure("range", "LU", decimals=1)
    true_peak_dbtp: float | None = figure("true peak", "dBTP", decimals=1)
    momentary_lufs: float | None = figure("momentary", "LUFS", decimals=1)
    short_term_lufs: float | None = figure("short-term", "LUFS", decimals=1)


def check_layout(info: StreamInfo, settings: Settings) -> None:
    if settings.layout and (count := len(parse_layout(settings.layout))) != info.channels:
        raise InputError(
            f"--layout {settings.layout} has {count} speakers, "
            f"and {info.name} has {info.channels} channels",
            "Give a layout with one speaker for each channel.",
        )


def speakers_in_use(info: StreamInfo, settings: Settings) -> tuple[str, ...] | None:
    return parse_layout(settings.layout) if settings.layout else info.speakers


def _layout_reasons(info: StreamInfo, settings: Settings) -> list[Message]:
    speakers, usual = speakers_in_use(info, settings), usual_speakers(info.channels)
    if info.speakers and speakers != info.speakers:
        cause = f"loudness follows --layout, though the source states {layout_name(info.speakers)}"
        return [Message.note("layout-overridden", cause, "leave the flag out to follow the source")]
    if speakers is None and info.channels > 2:
        taken = f"takes it for {layout_name(usual)}" if usual else "counts all channels alike"
        cause = f"the source states no speaker layout, so loudness {taken}"
        return [Message.warning("layout-guessed", cause, "--layout names another")]
    return []


def speaker_weights(speakers: tuple[str, ...]) -> Floats:
    """BS.1770's: none for the LFE, and more for speakers 60 to 120 degrees to the side."""
    beside = {"SL", "SR", "WL", "WR"}
    if "SL" not in speakers:  # then the back pair are the surrounds, at 110 degrees
        beside |= {"BL", "BR"}
    return np.array(
        [0 if name.startswith("LFE") else SIDE_WEIGHT if name in beside else 1 for name in speakers]
    )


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

    def __init__(self, gate_lu: float) -> None:
        self.counts, self.power = np.zeros(CLASSES), np.zeros(CLASSES)
        self._gate_lu = gate_lu
        self._gated: tuple[Floats, Floats] | None = None  # it is read more often than added to

    def add(self, mean_square: float) -> None:
        if (lufs := _lufs(mean_square)) is not None and lufs > ABSOLUTE_GATE_LUFS:
            index = min(CLASSES - 1, int((lufs - ABSOLUTE_GATE_LUFS) / CLASS_LU))
            self.counts[index] += 1
            self.power[index] += mean_square
            self._gated = None

    def gated(self) -> tuple[Floats, Floats]:
        """Counts and power of the classes within the gate below the mean, or above it."""
        if self._gated is None:
            used = np.flatnonzero(self.counts > 0)
            counts, power = self.counts[used], self.power[used]
            mean = power.sum() / max(1, counts.sum())
            kept = power / counts > mean * 10 ** (-self._gate_lu / 10)
            self._gated = counts[kept], power[kept]
        return self._gated


class LoudnessMeter(ReportedMeasure[WithMessages[Loudness]]):
    """Reads a Loudness without its true peak, which is a measure of its own."""

    figures_type, is_per_channel, also_needs = Loudness, False, (TruePeak,)
    looks_back_s, outlasts_rows = 60, True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._usable = RATES_HZ[0] <= info.rate_hz <= RATES_HZ[1]
        sections = _k_weighting(info.rate_hz if self._usable else 48000)
        design = FilterDesign(
            functools.partial(Sections, sections, info.channels),
            round(SETTLING_S * info.rate_hz),
            blocks_dc=True,
        )
        self._filter = SeamlessFilter(design, info.rate_hz, info.channels)
        speakers = speakers_in_use(info, settings) or usual_speakers(info.channels)
        self._weights = speaker_weights(speakers) if speakers else np.ones(info.channels)
        self._unfinished = np.zeros(0)
        self._step_count = 0
        self._steps = np.zeros((2, 0))  # the energy and the frames of the latest
        self._blocks, self._short_blocks = _Histogram(gate_lu=10), _Histogram(gate_lu=20)
        self._latest = [0.0, 0.0]
        self.start_row()

    def start_row(self) -> None:
        """Integrated loudness and range run on: they belong to the whole programme."""
        self._highest = [0.0, 0.0]

    def add_samples(self, samples: Floats) -> None:
        if self._usable:
            self._add_weighted(self._filter(samples))

    def mark_gap(self) -> None:
        self._add_weighted(self._filter.flush())

    def finish(self) -> None:
        self.mark_gap()

    def _add_weighted(self, samples: Floats | None) -> None:
        if samples is None:
            return
        energy = np.einsum("c,ct,ct->t", self._weights, samples, samples)
        energy = np.concatenate([self._unfinished, energy])
        step_frames = self.info.rate_hz / STEPS_PER_S
        edges = np.rint((self._step_count + np.arange(len(energy) / step_frames + 2)) * step_frames)
        edges = (edges - edges[0]).astype(np.int64)
        edges = edges[edges <= len(energy)]
        self._unfinished = energy[edges[-1] :]
        if len(edges) > 1:
            self._add_steps(np.add.reduceat(energy[: edges[-1]], edges[:-1]), np.diff(edges))

    def _add_steps(self, energy: Floats, frames: np.ndarray) -> None:
        steps = np.hstack([self._steps, [energy, frames]])
        self._steps = steps[:, 1 - SHORT_TERM_STEPS :]
        self._step_count += len(energy)
        meters = ((MOMENTARY_STEPS, self._blocks), (SHORT_TERM_STEPS, self._short_blocks))
        for which, (length, histogram) in enumerate(meters):
            if steps.shape[1] < length:
                continue
            windows = np.lib.stride_tricks.sliding_window_view(steps, length, axis=1)
            sums = windows[:, -len(energy) :].sum(axis=-1)
            power = sums[0] / sums[1]
            self._latest[which] = float(power[-1])
            self._highest[which] = max(self._highest[which], float(power.max()))
            counts = self._step_count - np.arange(len(power))[::-1]
            for block in power[counts % GATING_STEPS == 0]:
                histogram.add(float(block))

    def _range_lu(self) -> float | None:
        counts, power = self._short_blocks.gated()
        if not len(counts):
            return None
        ranks = np.rint(np.array([0.10, 0.95]) * (counts.sum() - 1))
        low, high = (power / counts)[np.searchsorted(np.cumsum(counts), ranks, side="right")]
        return 10 * math.log10(high / low)

    def _why_missing(self, found: Loudness) -> Message | None:
        if not self._usable:
            cause = f"loudness is not defined at a rate of {self.info.rate_hz:g} Hz"
            return Message.note(
                "loudness-rate-unsupported", cause, f"it needs {RATES_HZ[0]} to {RATES_HZ[1]} Hz"
            )
        if self._step_count < MOMENTARY_STEPS:
            return Message.note(
                "loudness-too-short", "loudness needs 0.4 s of sound", "measure for longer"
            )
        if found.max_momentary_lufs is None:
            return Message.note(
                "loudness-of-silence",
                "silence has no loudness, nor has an LFE alone",
                "check the input",
            )
        if found.integrated_lufs is None:
            cause = f"all is below the gate at {ABSOLUTE_GATE_LUFS} LUFS: no integrated loudness"
            return Message.note("loudness-below-gate", cause, "raise the level")
        if self._step_count < SHORT_TERM_STEPS:
            return Message.note(
                "short-term-loudness-too-short",
                "short-term loudness and range need 3 s of sound",
                "measure for longer",
            )
        if found.range_lu is None:
            cause = f"every 3 s is below the gate at {ABSOLUTE_GATE_LUFS} LUFS: no loudness range"
            return Message.note("loudness-range-below-gate", cause, "raise the level")
        if found.momentary_lufs is None:
            cause = "the last moments are silent: no momentary loudness"
            return Message.note(
                "momentary-loudness-silent", cause, "its maximum tells of the sound before"
            )
        return None

    def reading(self) -> WithMessages[Loudness]:
        counts, power = self._blocks.gated()
        found = Loudness(
            integrated_lufs=_lufs(power.sum() / max(1, counts.sum())),
            max_momentary_lufs=_lufs(self._highest[0]),
            max_short_term_lufs=_lufs(self._highest[1]),
            range_lu=self._range_lu(),
            momentary_lufs=_lufs(self._latest[0]),
            short_term_lufs=_lufs(self._latest[1]),
        )
        reasons = [self._why_missing(found), *_layout_reasons(self.info, self.settings)]
        return WithMessages(found, tuple(filter(None, reasons)))

    @classmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Loudness]:
        found = frame.reading(cls) or WithMessages(Loudness())
        figures = replace(found.values, true_peak_dbtp=frame.reading(TruePeak))
        return WithMessages(figures, found.messages)

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        found = cls.report(frame, channel)
        loudness = found.values
        return [
            f"loudness: integrated {fixed(loudness.integrated_lufs, 1)} LUFS, "
            f"range {fixed(loudness.range_lu, 1)} LU, "
            f"true peak {fixed(loudness.true_peak_dbtp, 1)} dBTP",
            f"  highest momentary {fixed(loudness.max_momentary_lufs, 1)} LUFS, "
            f"short-term {fixed(loudness.max_short_term_lufs, 1)} LUFS",
            *(f"  {reason}" for reason in found.messages),
        ]
