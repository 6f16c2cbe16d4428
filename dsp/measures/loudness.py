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
from dsp.basics.wording import with_flags
from dsp.filters.biquads import BiquadCascade
from dsp.filters.seamless import FilterDesign, SeamlessFilter
from dsp.measures.frame import Frame
from dsp.measures.loudness_weighting import k_weighting, speaker_weights
from dsp.measures.reported import ReportedMeasure, quantity
from dsp.measures.true_peak import TruePeak

RATES_HZ = (4000, 1_600_000)  # outside them the K filter means nothing
STEPS_PER_S = 100  # the maxima slide by 10 ms; gating blocks start every tenth step
MOMENTARY_STEPS, SHORT_TERM_STEPS, GATING_STEPS = 40, 300, 10  # 0.4 s, 3 s and 0.1 s
ABSOLUTE_GATE_LUFS = -70
BIN_LU, BINS = 0.01, 12_000  # of the histograms, from the absolute gate up
MOMENTARY, SHORT_TERM = 0, 1  # indices of the two sliding windows
SETTLING_S = 0.08  # the double pole at 38 Hz has died away by 140 dB


@dataclass(frozen=True)
class Loudness:
    """The loudness of all channels together. Momentary and short-term are the latest values."""

    integrated_lufs: float | None = quantity("integrated", "LUFS", decimals=1)
    max_momentary_lufs: float | None = quantity("highest momentary", "LUFS", decimals=1)
    max_short_term_lufs: float | None = quantity("highest short-term", "LUFS", decimals=1)
    range_lu: float | None = quantity("range", "LU", decimals=1)
    true_peak_dbtp: float | None = quantity("true peak", "dBTP", decimals=1)
    momentary_lufs: float | None = quantity("momentary", "LUFS", decimals=1)
    short_term_lufs: float | None = quantity("short-term", "LUFS", decimals=1)


def check_layout(info: StreamInfo, settings: Settings) -> None:
    """Raise InputError if `--layout` does not have one speaker for each channel."""
    if not settings.layout:
        return
    count = len(parse_layout(settings.layout))
    if count != info.channels:
        raise InputError(
            with_flags(
                "--layout {} has {} speakers, and {} has {} channels",
                settings.layout,
                count,
                info.name,
                info.channels,
            ),
            "Give a layout with one speaker for each channel.",
        )


def speakers_in_use(info: StreamInfo, settings: Settings) -> tuple[str, ...] | None:
    """Return each channel's speaker: from `--layout`, or else as the source states, or None."""
    return parse_layout(settings.layout) if settings.layout else info.speakers


def _layout_messages(info: StreamInfo, settings: Settings) -> list[Message]:
    speakers, usual = speakers_in_use(info, settings), usual_speakers(info.channels)
    if info.speakers and speakers != info.speakers:
        cause = with_flags(
            "loudness follows --layout, though the source states {}", layout_name(info.speakers)
        )
        return [Message.note("layout-overridden", cause, "leave the flag out to follow the source")]
    if speakers is None and info.channels > 2:
        taken = f"takes it for {layout_name(usual)}" if usual else "counts all channels alike"
        cause = f"the source states no speaker layout, so loudness {taken}"
        return [Message.warning("layout-guessed", cause, with_flags("--layout names another"))]
    return []


def _lufs(mean_square: float) -> float | None:
    """Convert a K-weighted mean square, summed over channels, to LUFS; None for silence."""
    level = level_db(mean_square) if mean_square > 1e-30 else None  # less is the filter's tail
    return None if level is None else level - 0.691


class _GatingHistogram:
    """The blocks above the absolute gate, in bins of 0.01 LU, so that memory does not grow.

    Each bin keeps its blocks' summed power as well as their count, so the gated mean needs no bin
    centres. `gate_lu` is how far the relative gate lies below the mean.
    """

    def __init__(self, gate_lu: float) -> None:
        self.counts, self.power = np.zeros(BINS), np.zeros(BINS)
        self._gate_lu = gate_lu
        self._gated: tuple[Floats, Floats] | None = None  # cached until the next block

    def add(self, mean_square: float) -> None:
        lufs = _lufs(mean_square)
        if lufs is not None and lufs > ABSOLUTE_GATE_LUFS:
            index = min(BINS - 1, int((lufs - ABSOLUTE_GATE_LUFS) / BIN_LU))
            self.counts[index] += 1
            self.power[index] += mean_square
            self._gated = None

    def gated(self) -> tuple[Floats, Floats]:
        """Return the counts and summed powers of the bins above the relative gate, lowest first."""
        if self._gated is None:
            used = np.flatnonzero(self.counts > 0)
            counts, power = self.counts[used], self.power[used]
            mean = power.sum() / max(1, counts.sum())
            kept = power / counts > mean * 10 ** (-self._gate_lu / 10)
            self._gated = counts[kept], power[kept]
        return self._gated


class LoudnessMeter(ReportedMeasure[WithMessages[Loudness]]):
    """Measures loudness. Its reading has no true peak; `report` adds that from `TruePeak`."""

    result_type = Loudness
    is_per_channel = False
    also_needs = (TruePeak,)
    lookback_s = 60
    continues_across_rows = True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._is_rate_supported = RATES_HZ[0] <= info.rate_hz <= RATES_HZ[1]
        sections = k_weighting(info.rate_hz if self._is_rate_supported else 48000)
        design = FilterDesign(
            functools.partial(BiquadCascade, sections, info.channels),
            round(SETTLING_S * info.rate_hz),
            blocks_dc=True,
        )
        self._filter = SeamlessFilter(design, info.rate_hz, info.channels)
        speakers = speakers_in_use(info, settings) or usual_speakers(info.channels)
        self._weights = speaker_weights(speakers) if speakers else np.ones(info.channels)
        self._unfinished = np.zeros(0)  # the energy of each sample of the incomplete step
        self._step_count = 0
        self._steps = np.zeros((2, 0))  # the energy and the frame count of the latest steps
        self._blocks, self._short_blocks = (
            _GatingHistogram(gate_lu=10),
            _GatingHistogram(gate_lu=20),
        )
        self._latest = [0.0, 0.0]
        self.start_row()

    def start_row(self) -> None:
        """Reset only the maxima: integrated loudness and range belong to the whole programme."""
        self._highest = [0.0, 0.0]

    def add_samples(self, samples: Floats) -> None:
        if self._is_rate_supported:
            self._add_weighted(self._filter(samples))

    def mark_gap(self) -> None:
        self._add_weighted(self._filter.flush())

    def finish(self) -> None:
        self.mark_gap()

    def _add_weighted(self, samples: Floats | None) -> None:
        """Sum the energy of K-weighted samples (channels by time) into steps of 10 ms."""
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
        """Slide the momentary and short-term windows over new steps, and collect gating blocks."""
        steps = np.hstack([self._steps, [energy, frames]])
        self._steps = steps[:, 1 - SHORT_TERM_STEPS :]
        self._step_count += len(energy)
        lengths_and_histograms = (
            (MOMENTARY_STEPS, self._blocks),
            (SHORT_TERM_STEPS, self._short_blocks),
        )
        for window, (length, histogram) in enumerate(lengths_and_histograms):
            if steps.shape[1] < length:
                continue
            windows = np.lib.stride_tricks.sliding_window_view(steps, length, axis=1)
            sums = windows[:, -len(energy) :].sum(axis=-1)
            power = sums[0] / sums[1]
            self._latest[window] = float(power[-1])
            self._highest[window] = max(self._highest[window], float(power.max()))
            step_numbers = self._step_count - np.arange(len(power))[::-1]
            for block in power[step_numbers % GATING_STEPS == 0]:
                histogram.add(float(block))

    def _range_lu(self) -> float | None:
        """Return the loudness range: the 10th to 95th percentile of gated short-term loudness."""
        counts, power = self._short_blocks.gated()
        if not len(counts):
            return None
        ranks = np.rint(np.array([0.10, 0.95]) * (counts.sum() - 1))
        low, high = (power / counts)[np.searchsorted(np.cumsum(counts), ranks, side="right")]
        return 10 * math.log10(high / low)

    def _why_missing(self, loudness: Loudness) -> Message | None:
        """Return the first reason why a value is missing, or None if none is."""
        if not self._is_rate_supported:
            cause = f"loudness is not defined at a rate of {self.info.rate_hz:g} Hz"
            return Message.note(
                "loudness-rate-unsupported", cause, f"it needs {RATES_HZ[0]} to {RATES_HZ[1]} Hz"
            )
        if self._step_count < MOMENTARY_STEPS:
            return Message.note(
                "loudness-too-short", "loudness needs 0.4 s of sound", "measure for longer"
            )
        if loudness.max_momentary_lufs is None:
            return Message.note(
                "loudness-of-silence",
                "silence has no loudness, nor has a subwoofer (LFE) channel alone",
            )
        if loudness.integrated_lufs is None:
            cause = f"all is below the gate at {ABSOLUTE_GATE_LUFS} LUFS: no integrated loudness"
            return Message.note("loudness-below-gate", cause, "raise the level")
        if self._step_count < SHORT_TERM_STEPS:
            return Message.note(
                "short-term-loudness-too-short",
                "short-term loudness and range need 3 s of sound",
                "measure for longer",
            )
        if loudness.range_lu is None:
            cause = f"every 3 s is below the gate at {ABSOLUTE_GATE_LUFS} LUFS: no loudness range"
            return Message.note("loudness-range-below-gate", cause, "raise the level")
        if loudness.momentary_lufs is None:
            cause = "the last moments are silent: no momentary loudness"
            return Message.note(
                "momentary-loudness-silent", cause, "its maximum tells of the sound before"
            )
        return None

    def reading(self) -> WithMessages[Loudness]:
        counts, power = self._blocks.gated()
        loudness = Loudness(
            integrated_lufs=_lufs(power.sum() / max(1, counts.sum())),
            max_momentary_lufs=_lufs(self._highest[MOMENTARY]),
            max_short_term_lufs=_lufs(self._highest[SHORT_TERM]),
            range_lu=self._range_lu(),
            momentary_lufs=_lufs(self._latest[MOMENTARY]),
            short_term_lufs=_lufs(self._latest[SHORT_TERM]),
        )
        messages = [self._why_missing(loudness), *_layout_messages(self.info, self.settings)]
        return WithMessages(loudness, tuple(filter(None, messages)))

    @classmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Loudness]:
        reading = frame.reading(cls) or WithMessages(Loudness())
        loudness = replace(reading.values, true_peak_dbtp=frame.reading(TruePeak))
        return WithMessages(loudness, reading.messages)

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        loudness = cls.report(frame, channel).values
        return [
            f"loudness: integrated {fixed(loudness.integrated_lufs, 1)} LUFS, "
            f"range {fixed(loudness.range_lu, 1)} LU, "
            f"true peak {fixed(loudness.true_peak_dbtp, 1)} dBTP",
            f"  highest momentary {fixed(loudness.max_momentary_lufs, 1)} LUFS, "
            f"short-term {fixed(loudness.max_short_term_lufs, 1)} LUFS",
        ]
