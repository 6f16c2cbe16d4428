"""Glitches: samples that were lost, repeated or wrong in a steady tone or chord.

A linear predictor follows a steady tone down to its noise, so a glitch stands out in the
prediction error. So does an attack or a change of note, and a disturbance counts only if the
same partials go on at the same level after it.

The search is made at the stream's rate, and again in its low band. A slip at the peak of a low
tone bends the waveform too slowly to show at the full rate, and a square wave has too many
partials there.
"""

from dataclasses import replace

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.findings.finding import Occurrence
from dsp.findings.glitch_screening import MIN_LOW_BAND_SHARE, low_band, may_hold_glitch
from dsp.findings.occurrence_detector import OccurrenceDetector
from dsp.findings.prediction_errors import (
    ORDER,
    Disturbance,
    cycle_count,
    deviation,
    find_disturbances,
)
from dsp.findings.recent_samples import silences
from dsp.findings.same_tone import (
    MIN_SIDE_FRAMES,
    cross_prediction_error,
    has_same_level,
    has_same_local_level,
    quantisation_step,
)
from dsp.findings.stepped_waves import jump_height, misplaced_edges

LOW_BAND_RATE_HZ = 6000
LEVEL_S = 0.12  # on each side; long enough to average the beats of a chord
SHORT_LEVEL_S = 0.03  # serves for a pure tone, near a change of level
MIN_SIDE_S = 0.008  # of tone on each side; nearer its start or end, nothing is judged
MIN_TONE_HZ = 18
RESOLUTION_S = 0.001  # disturbances that are closer are one
MAX_PAIR_S = 0.0098  # a lone pair under 10 ms apart are the two ends of a block of wrong samples
MAX_GLITCH_S = 0.03  # a longer disturbance is another sound
MAX_TONE_ERROR = 0.03  # prediction error over rms: a tone is 30 dB above what cannot be predicted
MAX_PURE_ERROR = 0.004  # 48 dB, asked of a tone where there is less other evidence
MIN_SIZE_PER_ERROR = 3  # a glitch is larger than the error that the other side has throughout
MIN_SIZE_STEPS = 1.5  # quantisation steps; undithered rounding makes smaller outliers
MIN_WAVEFORM_FRAMES = 1024  # that are examined for the edges of a stepped wave


class GlitchDetector(OccurrenceDetector):
    """Finds breaks in the waveform of a steady tone or chord, and nothing in other sound."""

    kind = "glitch"
    plural = "glitches"
    cause = (
        "Samples of a steady tone were lost, repeated or wrong, "
        "as when a buffer is too small or two clocks disagree."
    )
    step_s = 0.25
    before_s = LEVEL_S + 0.02
    after_s = LEVEL_S + 0.02

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self._factor = max(1, round(info.rate_hz / LOW_BAND_RATE_HZ))
        self._counted_until = [0] * info.channels

    def search(self, channel: int, start: int, end: int) -> list[Occurrence]:
        rate_hz = self.info.rate_hz
        # Steps overlap, since each may place a glitch at their border on the other's side.
        overlap = round(MIN_SIDE_S * rate_hz)
        lead = overlap + ORDER * self._factor
        if not self._is_suspect(self.recent.between(channel, start - lead, end + overlap)):
            return []
        first = max(start - self.before, self.recent.start)
        samples = self.recent.between(channel, first, end + self.after)
        found = []
        for sound_start, sound_end in _sounding_parts(samples, rate_hz):
            origin = first + sound_start
            low = max(start - overlap - origin, 0)
            high = min(end - origin, sound_end - sound_start)
            if high <= low or sound_end - sound_start < 2 * overlap:
                continue
            sound = _Sound(samples[sound_start:sound_end], rate_hz, self._factor)
            for glitch in sound.glitches(low, high):
                if origin + glitch.onset >= self._counted_until[channel]:
                    self._counted_until[channel] = origin + glitch.end + sound.resolution
                    frames = max(1, glitch.end - glitch.onset - ORDER)
                    found.append(Occurrence(self.kind, channel + 1, origin + glitch.onset, frames))
        return found

    def _is_suspect(self, samples: Floats) -> bool:
        parts = _sounding_parts(samples, self.info.rate_hz)
        return any(may_hold_glitch(samples[start:end], self._factor) for start, end in parts)


def _sounding_parts(samples: Floats, rate_hz: float) -> list[tuple[int, int]]:
    """Return the start and end of each part between digital silences that can hold a glitch."""
    edges = [0, *(edge for run in silences(samples, rate_hz) for edge in run), len(samples)]
    parts = zip(edges[::2], edges[1::2], strict=True)
    return [(start, end) for start, end in parts if end - start > 2 * MIN_SIDE_S * rate_hz]


class _Sound:
    """An unbroken part of one channel, in which disturbances are found and judged."""

    def __init__(self, samples: Floats, rate_hz: float, factor: int) -> None:
        self._samples = samples - samples.mean()
        self._rate_hz = rate_hz
        self._min_size = MIN_SIZE_STEPS * quantisation_step(samples[:: len(samples) // 256 + 1])
        self._factor = factor
        self._rms = deviation(self._samples)
        self._low_band = low_band(self._samples, factor) if factor > 1 else self._samples
        self._is_low = deviation(self._low_band) > MIN_LOW_BAND_SHARE * self._rms
        self.resolution = max(ORDER, round(RESOLUTION_S * rate_hz))

    def glitches(self, low: int, high: int) -> list[Disturbance]:
        """Return the glitches whose onsets lie from index `low` up to `high`."""
        length = len(self._samples)
        cycles = cycle_count(self._samples, self._rms)
        if cycles < max(2, MIN_TONE_HZ * length / self._rate_hz):
            return []
        period = length // cycles + 1
        centre = (low + high) // 2
        reach = max(3 * period, MIN_WAVEFORM_FRAMES // 2)
        jump = jump_height(self._samples[max(0, centre - reach) : centre + reach])
        if jump > self._rms:  # the dither beside a tone also moves in steps
            return [
                each
                for each in misplaced_edges(self._samples, jump)
                if low <= each.onset < high and self._is_brief(each) and self._keeps_level(each)
            ]
        found = self._join_pairs(self._disturbances(period, centre))
        ends = [0, *(each.end for each in found)]
        starts = [*(each.start for each in found), length]
        return [
            each
            for index, each in enumerate(found)
            if low <= each.onset < high and self._is_glitch(each, ends[index], starts[index + 1])
        ]

    def _disturbances(self, period: int, centre: int) -> list[Disturbance]:
        """Return those at the full rate, and those that show only in the low band, in order."""
        factor = self._factor
        found = find_disturbances(self._samples, period, self.resolution, centre)
        in_low_band = []
        if factor > 1:
            in_low_band = find_disturbances(
                self._low_band, period // factor + 1, ORDER, centre // factor
            )
        reach = ORDER * factor // 2
        for each in in_low_band:
            start = each.start * factor
            end = (each.end + 4) * factor
            is_known = any(start - reach < other.end and other.start < end for other in found)
            if not is_known:
                onset = (each.onset + 2) * factor
                found.append(replace(each, start=start, end=end, onset=onset, is_one_sample=False))
        return sorted(found, key=lambda each: each.start)

    def _join_pairs(self, found: list[Disturbance]) -> list[Disturbance]:
        """Join two close disturbances into one, unless they are part of a longer series."""
        limit = MAX_PAIR_S * self._rate_hz
        groups: list[list[Disturbance]] = []
        for each in found:
            if groups and each.onset - groups[-1][-1].onset < limit:
                groups[-1].append(each)
            else:
                groups.append([each])
        joined = []
        for group in groups:
            if len(group) == 2 and not any(each.is_one_sample for each in group):
                first, second = group
                joined.append(replace(first, end=second.end, size=max(first.size, second.size)))
            else:
                joined += group
        return joined

    def _is_brief(self, disturbance: Disturbance) -> bool:
        return disturbance.end - disturbance.start <= MAX_GLITCH_S * self._rate_hz

    def _keeps_level(self, edges: Disturbance) -> bool:
        """Return whether a stepped wave has the same level on both sides of misplaced edges."""
        length = round(LEVEL_S * self._rate_hz)
        return has_same_level(self._samples, edges.start, edges.end, length, edges.size)

    def _is_glitch(self, disturbance: Disturbance, clean_start: int, clean_end: int) -> bool:
        """Judge a disturbance, given how far the undisturbed sound reaches on each side."""
        if not disturbance.is_prominent or disturbance.size < self._min_size:
            return False
        samples = self._samples
        start = disturbance.start - ORDER // 2  # the error takes some samples to grow
        end = disturbance.end
        clean_end -= ORDER // 2
        if min(start, len(samples) - end) < MIN_SIDE_S * self._rate_hz:
            return False
        if not self._is_brief(disturbance):
            return False
        if min(start - clean_start, clean_end - end) < MIN_SIDE_FRAMES:
            return False

        if end - start > max(start - clean_start, clean_end - end):
            return False  # as between short tone bursts

        # No change of level looks like one wrong sample, however small that is.
        size = self._rms if disturbance.is_one_sample else disturbance.size
        length = round(LEVEL_S * self._rate_hz)
        short_length = round(SHORT_LEVEL_S * self._rate_hz)
        if has_same_level(samples, start, end, length, size):
            max_error = MAX_TONE_ERROR
        elif has_same_level(samples, start, end, short_length, size):
            max_error = MAX_PURE_ERROR
        else:
            return False

        before = samples[clean_start:start]
        after = samples[end:clean_end]
        # Among other disturbances, steps up and down in level would average out.
        is_crowded = max(len(before), len(after)) < length
        if is_crowded and not has_same_local_level(before[-short_length:], after[:short_length]):
            return False

        if self._is_low:
            # At the full rate, low notes are too close together to tell apart.
            factor = self._factor
            low_before = self._low_band[clean_start // factor + 1 : max(0, start // factor - 4)]
            low_after = self._low_band[end // factor + 1 : max(0, clean_end // factor - 4)]
            if min(len(low_before), len(low_after)) >= MIN_SIDE_FRAMES:
                before, after = low_before, low_after
            else:
                max_error = MAX_PURE_ERROR
        error = cross_prediction_error(before, after)
        return error < max_error and size > MIN_SIZE_PER_ERROR * error * self._rms
