"""Detects clipping by its flat tops, at whatever level and on either side."""

import math
from dataclasses import dataclass, field

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.formatting import clock, fixed
from dsp.basics.stream import StreamInfo
from dsp.findings.finding import MAX_TIMES, Finding, Occurrence
from dsp.findings.flat_tops import WORK_VALUES, judge_segments
from dsp.findings.segments import SegmentDetector

MIN_LEVEL = 1e-3  # -60 dBFS; a flat stretch nearer to zero is silence
MIN_SHARE_OF_PEAK = 0.1  # a flat stretch far below the other side's peak is a pulse's baseline
JOIN_S = 0.1  # flat tops closer than this are one stretch of clipping
DOUBTFUL = 0.4  # evidence that counts only if three segments have it at the same level
DITHER_RIPPLE = 2.0**-12  # a top that is rougher than dither leaves it is always doubtful
FULL_SCALE_DB = -0.1  # flat tops above this were cut by the converter or the export
SIGNS = (1.0, -1.0)  # of the two sides, positive and negative


@dataclass
class _Ceiling:
    """A level at which one side of a channel has had flat tops."""

    level: float = math.inf
    tolerance: float = 0.0
    evidence: float = 0.0  # clipping is certain from 1
    unconfirmed: list[Ints] = field(default_factory=list)  # positions of flat samples


@dataclass
class _ChannelClipping:
    """The clipping found on one channel."""

    ceilings: tuple[_Ceiling, _Ceiling] = field(default_factory=lambda: (_Ceiling(), _Ceiling()))
    sums: list[float] = field(default_factory=lambda: [0.0, 0.0])  # of flat samples, by side
    samples: list[int] = field(default_factory=lambda: [0, 0])
    stretches: int = 0
    starts: list[int] = field(default_factory=list)
    last: float = -math.inf  # the position of the latest flat sample


class ClippingDetector(SegmentDetector):
    """Finds stretches of clipping.

    Each is returned as soon as it is certain, with the frames that it has lasted until then.
    """

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self._channels = [_ChannelClipping() for _ in range(info.channels)]
        # What `judge_segments` keeps of each channel's two sides, and its scratch space.
        self._last = np.zeros((info.channels, 2, 4))
        self._indices = np.zeros(self.size + 1, np.int64)
        self._work = np.zeros(WORK_VALUES)

    def add_segments(self, segments: Floats, position: int) -> list[Occurrence]:
        channels, count, size = segments.shape
        # Channels by sides by segments. A top of 0 is not judged.
        tops = np.stack([segments.max(axis=2), -segments.min(axis=2)], axis=1)
        tops[tops < np.maximum(MIN_LEVEL, MIN_SHARE_OF_PEAK * tops[:, ::-1])] = 0
        verdicts = np.empty((channels, 2, count, 2))  # each top's evidence and tolerance
        for channel in range(channels):
            row = segments[channel].reshape(-1)
            for side, sign in enumerate(SIGNS):
                out = verdicts[channel, side]
                last = self._last[channel, side]
                judge_segments(row, sign, tops[channel, side], last, self._indices, self._work, out)
        suspects = [
            channel
            for channel, state in enumerate(self._channels)
            if state.stretches or verdicts[channel, :, :, 0].any()
        ]
        found = []
        for number in range(count):
            for channel in suspects:
                flat = []
                for side in range(2):
                    flat += self._flat_samples(
                        self._channels[channel],
                        side,
                        segments[channel, number],
                        position + number * size,
                        float(tops[channel, side, number]),
                        verdicts[channel, side, number].tolist(),
                    )
                if flat:
                    found += self._count(channel, np.sort(np.concatenate(flat)))
        return found

    def _flat_samples(
        self,
        state: _ChannelClipping,
        side: int,
        segment: Floats,
        position: int,
        top: float,
        verdict: list[float],
    ) -> list[Ints]:
        """Return the positions of the samples on one side that are now known to be clipped."""
        evidence, tolerance = verdict
        ceiling = state.ceilings[side]
        is_at_ceiling = abs(top - ceiling.level) <= ceiling.tolerance
        was_certain = ceiling.evidence >= 1
        if tolerance > DITHER_RIPPLE:
            evidence = min(evidence, DOUBTFUL)
        if evidence and self.info.clip_level <= top <= 1 and tolerance <= DITHER_RIPPLE:
            evidence = 1.0  # one flat top is enough where clipping is expected
        elif evidence < 1:
            evidence = DOUBTFUL if evidence >= DOUBTFUL else 0.0
        if not evidence and not (is_at_ceiling and was_certain):
            return []
        if not is_at_ceiling:
            if evidence < 1 and (was_certain or top < ceiling.level < math.inf):
                return []
            ceiling.level, ceiling.tolerance, ceiling.evidence = top, tolerance, 0.0
            ceiling.unconfirmed = []
        values = SIGNS[side] * segment
        flat = np.flatnonzero(values >= top - max(tolerance, ceiling.tolerance))
        ceiling.evidence += evidence
        ceiling.unconfirmed.append(position + flat)
        if ceiling.evidence < 1:
            return []
        confirmed, ceiling.unconfirmed = ceiling.unconfirmed, []
        count = sum(map(len, confirmed))
        state.samples[side] += count
        state.sums[side] += count * float(values[flat].sum()) / len(flat)
        return confirmed

    def _count(self, channel: int, positions: Ints) -> list[Occurrence]:
        """Join the sorted positions of flat samples into stretches, and return the new ones."""
        state = self._channels[channel]
        join_frames = JOIN_S * self.info.rate_hz
        if positions[-1] - state.last <= join_frames:
            state.last = max(state.last, int(positions[-1]))
            return []
        found = []
        breaks = np.flatnonzero(np.diff(positions) > join_frames) + 1
        for stretch in np.split(positions, breaks):
            first, last = int(stretch[0]), int(stretch[-1])
            if first - state.last > join_frames:
                state.stretches += 1
                if len(state.starts) < MAX_TIMES:
                    state.starts.append(first)
                found.append(Occurrence("clipping", channel + 1, first, last - first + 1))
            state.last = max(state.last, last)
        return found

    def findings(self) -> list[Finding]:
        return [
            self._finding(number, state)
            for number, state in enumerate(self._channels, 1)
            if state.stretches
        ]

    def _finding(self, number: int, state: _ChannelClipping) -> Finding:
        side = int(state.samples[1] > state.samples[0])
        level_db = 20 * math.log10(state.sums[side] / state.samples[side])
        times_s = tuple(start / self.info.rate_hz for start in state.starts)
        first, last = clock(times_s[0]), clock(state.last / self.info.rate_hz)
        when = f"at {first}" if first == last else f"from {first} to {last}"
        if state.stretches > 1:
            when = f"{state.stretches} times {when}"
        sides = "" if all(state.samples) else f" on the {('positive', 'negative')[side]} side"
        full_scale_db = FULL_SCALE_DB + 20 * math.log10(min(1.0, self.info.clip_level))
        if self.info.units is None and level_db >= full_scale_db:
            cause = "The level was too high: lower the gain before the converter or the export."
        else:
            cause = "An earlier stage was probably overloaded: lower the gain at the source."
        level = f"{fixed(level_db, 1)} {self.info.base_unit(number - 1)}"
        text = f"Channel {number} clips {when}, with flat tops{sides} at {level}. {cause}"
        return Finding("clipping", True, number, state.stretches, times_s, None, level_db, text)
