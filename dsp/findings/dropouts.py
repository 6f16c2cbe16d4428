"""Dropouts: holes of digital silence that cut into a sound.

Digital silence is also left by gates, pauses, tone bursts and quiet undithered sound. A run of
zeros is a dropout only if it is short, the sound around it is mostly unbroken, and that sound
stops and returns abruptly at a level where neither rounding nor a gate would silence it.
"""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.findings.finding import Occurrence
from dsp.findings.occurrence_detector import OccurrenceDetector
from dsp.findings.recent_samples import MIN_SILENCE_S, silences

MAX_DROPOUT_S = 0.28  # a longer silence cannot be told from a pause
CONTEXT_S = 0.4  # of sound on each side, whose levels show whether a gate is at work
LEVEL_S = 0.01  # over which a level is measured
EDGE_S = 0.0005  # next to the silence; a fade has all but ended there
MIN_SOUND_S = 0.004  # on each side; anything shorter is a click
SOUND_PER_SILENCE = 3  # the sound on each side is examined for this many times the hole's length
MAX_SILENT_SHARE = 0.3  # of that, on one side at least; tone bursts have more on both
MAX_OTHER_SILENT_SHARE = 0.6  # on the other side, where a second dropout may lie
MIN_EDGE_RATIOS = (0.12, 0.4)  # edge to level, on the softer and the harder side; a cut has 1
LULL_SHARE = 0.6  # an edge as quiet as the lulls between the pulses of a voice has this ratio
MIN_LEVEL_STEPS = 3  # rms in quantisation steps; quieter sound rounds to zero by itself
COARSEST_STEP = 1 / 64  # a sound whose only magnitude is above this is a square wave
SQUARE_WAVE_SPREAD = 1.5  # largest magnitude over smallest; rounded sound has 2 or more
GATE_BELOW_LOUDEST = 0.2  # a gate closes at least 14 dB below the loudest sound nearby
GATE_ABOVE_QUIETEST = 3  # and lets nothing through that is 10 dB below where it closed
MAX_LEVEL_RATIO = 10  # after over before; with more, a new sound has begun


class DropoutDetector(OccurrenceDetector):
    """Finds holes of digital silence, from 2 to 280 ms long, in any sound."""

    kind = "dropout"
    plural = "dropouts"
    cause = "The sound is cut to digital silence, as when a buffer runs empty or packets are lost."
    step_s = 0.1
    before_s = (1 + SOUND_PER_SILENCE) * MAX_DROPOUT_S
    after_s = CONTEXT_S

    def search(self, channel: int, start: int, end: int) -> list[Occurrence]:
        # A hole belongs to the step in which the sound returns.
        rate_hz = self.info.rate_hz
        latest = self.recent.between(channel, start - int(MIN_SILENCE_S * rate_hz), end)
        runs = silences(latest, rate_hz)
        if not runs or runs[0] == (0, len(latest)):
            return []
        first = max(start - self.before, self.recent.start)
        samples = self.recent.between(channel, first, end + self.after)
        return [
            Occurrence(self.kind, channel + 1, first + cut, back - cut)
            for cut, back in silences(samples, rate_hz)
            if start <= first + back < end and _is_dropout(samples, cut, back, rate_hz)
        ]


def _is_dropout(samples: Floats, cut: int, back: int, rate_hz: float) -> bool:
    """Return whether the zeros from index `cut` up to `back` are a dropout."""
    if back - cut > MAX_DROPOUT_S * rate_hz:
        return False
    context = round(CONTEXT_S * rate_hz)
    # Both sides run away from the hole.
    sides = (samples[:cut][::-1], samples[back : back + context])
    level_frames = round(LEVEL_S * rate_hz)
    near = [_until_silence(side[:level_frames], rate_hz) for side in sides]
    if any(len(side) < MIN_SOUND_S * rate_hz or np.ptp(side) == 0 for side in near):
        return False

    softer, harder = sorted(_edge_ratio(side, rate_hz) for side in near)
    if softer < MIN_EDGE_RATIOS[0] or harder < MIN_EDGE_RATIOS[1]:
        return False

    length = max(SOUND_PER_SILENCE * (back - cut), level_frames)
    fewer, more = sorted(_silent_share(side, length, rate_hz) for side in sides)
    if fewer > MAX_SILENT_SHARE or more > MAX_OTHER_SILENT_SHARE:
        return False

    before, after = (_rms(side) for side in near)
    if after > MAX_LEVEL_RATIO * before or _rounds_to_zero(np.concatenate(near), before):
        return False
    return not _is_gated([side[:context] for side in sides], before, level_frames)


def _rms(samples: Floats) -> float:
    return float(np.sqrt(np.mean(samples * samples)))


def _until_silence(samples: Floats, rate_hz: float) -> Floats:
    """Return the samples before the first digital silence, or all of them."""
    samples = np.ascontiguousarray(samples)
    runs = silences(samples, rate_hz)
    return samples[: runs[0][0]] if runs else samples


def _silent_share(side: Floats, length: int, rate_hz: float) -> float:
    """Return the share of the first `length` frames that is silent or beyond the samples."""
    held = np.ascontiguousarray(side[:length])
    sounding = len(held) - sum(end - start for start, end in silences(held, rate_hz))
    return 1 - sounding / length


def _edge_ratio(side: Floats, rate_hz: float) -> float:
    """Return the envelope at the start of `side`, relative to the rest of it.

    The slope counts as well as the value, so a tone that is cut at a zero crossing also has 1.
    """
    edge = max(2, round(EDGE_S * rate_hz))
    slope = np.diff(side)
    power = ((side[:-1] / _rms(side)) ** 2 + (slope / _rms(slope)) ** 2) / 2
    envelope = np.sqrt(power[: len(power) - len(power) % edge].reshape(-1, edge).mean(axis=1))
    lull = envelope[len(envelope) // 3 :].min() / LULL_SHARE
    return float(envelope[0] / (lull if 0 < lull < 1 else 1))


def _rounds_to_zero(samples: Floats, level: float) -> bool:
    """Return whether `level` is so near the smallest magnitude that zeros are to be expected."""
    magnitudes = abs(samples[samples != 0])
    step = magnitudes.min()
    is_square_wave = step > COARSEST_STEP and magnitudes.max() < SQUARE_WAVE_SPREAD * step
    return bool(level < MIN_LEVEL_STEPS * step and not is_square_wave)


def _is_gated(sides: list[Floats], level: float, level_frames: int) -> bool:
    """Return whether `level` is far below the loudest sound nearby, and about the quietest."""
    whole = np.concatenate([side[: len(side) - len(side) % level_frames] for side in sides])
    blocks = whole.reshape(-1, level_frames)
    sounding = blocks[np.count_nonzero(blocks, axis=1) > level_frames // 2]
    if not len(sounding):
        return False
    levels = np.sqrt(np.mean(sounding * sounding, axis=1))
    is_quiet = level < GATE_BELOW_LOUDEST * levels.max()
    return bool(is_quiet and level < GATE_ABOVE_QUIETEST * levels.min())
