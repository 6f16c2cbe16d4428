"""Changing the analysis at once: whatever is new is filled from the samples already heard."""

import math
from collections.abc import Collection

from dsp.analysis.analyzer import Analyzer, same_average
from dsp.basics.settings import AVERAGE_SECONDS, Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.measures.base import MeasureType

MAX_REPLAY_HOPS = 20_000  # about a second's work
SETTLING_TIME_CONSTANTS = 8  # leave 0.03% of an average unheard


def looks_back_frames(
    info: StreamInfo, settings: Settings, measures: Collection[MeasureType]
) -> int:
    """How much past sound gives the figures that having listened all along would."""
    seconds = [measure.looks_back_s for measure in measures]
    seconds.append(SETTLING_TIME_CONSTANTS * AVERAGE_SECONDS[settings.average])
    frames = min(max(seconds) * info.rate_hz, MAX_REPLAY_HOPS * settings.hop_samples)
    return settings.size + math.ceil(frames / settings.hop_samples) * settings.hop_samples


def _replay(old: Analyzer, new: Analyzer) -> None:
    ring, step = old.ring, old.info.block_frames
    new.catch_up_to(ring.end)
    for start, stop in ring.runs(new.ring.end, ring.end):
        for first in range(start, stop, step):
            new.feed(Block(ring.read(first, min(stop, first + step)).T, first))
    new.feed(Block(ring.read(ring.end, ring.end).T, ring.end))  # it may end in a gap
    if old.is_finished:
        new.finish()


def reconfigured(old: Analyzer, settings: Settings, measures: Collection[MeasureType]) -> Analyzer:
    """An analyzer to use in place of `old`. Measures that the change leaves alone run on."""
    kept = {
        kind: measure
        for kind, measure in old.measures.items()
        if kind in measures
        and all(getattr(old.settings, name) == getattr(settings, name) for name in kind.depends)
    }
    fresh = [kind for kind in measures if kind not in kept]
    start = max(old.ring.start, old.ring.end - looks_back_frames(old.info, settings, fresh))
    new = Analyzer(old.info, settings, old.calibration, fresh, position=start)
    if fresh or not same_average(old.settings, settings) or new.ring.capacity > old.ring.capacity:
        _replay(old, new)
    new.succeed(old, kept)
    return new
