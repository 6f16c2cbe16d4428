"""Changing the analysis settings without a wait, by replaying past samples from the ring buffer."""

import math
from collections.abc import Collection

from dsp.analysis.analyzer import Analyzer, is_same_average
from dsp.averaging.joins import longest_size
from dsp.basics.settings import AVERAGE_SECONDS, Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.measures.base import MeasureType
from dsp.measures.limits import Limits

MAX_REPLAY_HOPS = 20_000  # about a second's work
SETTLING_TIME_CONSTANTS = 8  # after these, older sound is only 0.03% of an exponential average


def frames_to_replay(
    info: StreamInfo, settings: Settings, measures: Collection[MeasureType]
) -> int:
    """Return how many past frames to replay for the same results as an analysis that never stopped.

    That is the longest window, plus whole hops for the average to settle and for each measure.
    """
    seconds = [measure.lookback_s for measure in measures]
    seconds.append(SETTLING_TIME_CONSTANTS * AVERAGE_SECONDS[settings.average])
    frames = min(max(seconds) * info.rate_hz, MAX_REPLAY_HOPS * settings.hop_samples)
    return longest_size(settings) + math.ceil(frames / settings.hop_samples) * settings.hop_samples


def _replay(old: Analyzer, new: Analyzer) -> None:
    """Feed `new` the samples in the ring buffer of `old`, gaps included."""
    ring, step = old.ring, old.info.block_frames
    new.catch_up_to(ring.end)
    for start, stop in ring.runs(new.ring.end, ring.end):
        for first in range(start, stop, step):
            new.feed(Block(ring.read(first, min(stop, first + step)).T, first))
    new.feed(Block(ring.read(ring.end, ring.end).T, ring.end))  # it may end in a gap
    if old.is_finished:
        new.finish()


def reconfigured(old: Analyzer, settings: Settings, measures: Collection[MeasureType]) -> Analyzer:
    """Return an analyzer with new settings and measures, to use in place of `old`.

    Measures that the change does not affect keep their state. The others, and a changed average,
    are filled by replaying past samples.
    """
    kept = {
        kind: measure
        for kind, measure in old.measures.items()
        if kind in measures
        and all(
            getattr(old.settings, name) == getattr(settings, name)
            for name in kind.depends_on_settings
        )
    }
    restarted = [kind for kind in measures if kind not in kept]
    start = max(old.ring.start, old.ring.end - frames_to_replay(old.info, settings, restarted))
    new = Analyzer(old.info, settings, old.calibration, restarted, position=start)
    if (
        restarted
        or not is_same_average(old.settings, settings)
        or new.ring.capacity > old.ring.capacity
    ):
        _replay(old, new)
    new.continue_from(old, kept)
    if isinstance(limits := kept.get(Limits), Limits):  # it keeps its events through any change
        limits.choose_windows(settings, old.info.frames or math.inf)
    return new
