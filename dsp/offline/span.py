"""Analysing one span of a source from start to end, for `fftop analyze` and `dsp.analyze`."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics.errors import DeviceError, InputError
from dsp.basics.settings import Settings
from dsp.basics.source import Source
from dsp.basics.stream import Block
from dsp.basics.wording import with_flags
from dsp.events.captures import history_frames
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from dsp.measures.levels import SoundLevelMeter
from dsp.measures.limits import Limits
from dsp.measures.reported import measures_for
from dsp.measures.weighted import WeightedMeanSquare
from dsp.offline.low_peaks import with_low_peaks
from dsp.offline.span_copy import SpanCopy


def _no_samples(source: Source, start_s: float) -> InputError:
    if start_s:
        return InputError(
            f"{source.info.name} ends before {start_s:g} s", with_flags("Give an earlier --start.")
        )
    return InputError(f"{source.info.name} holds no samples", "Check the program that wrote it.")


def check_not_lost(source: Source) -> None:
    """Raise DeviceError if the source's device has gone."""
    if source.state == "lost" and not source.info.kind.may_pause:
        raise DeviceError(
            f"{source.info.name} stopped delivering sound", "Check that it is connected."
        )


def span_blocks(source: Source, start_s: float, seconds: float | None) -> Iterator[Block]:
    """Yield the source's blocks from `start_s` for `seconds` (None: to the end), cut to fit.

    Empty blocks come while a live source has nothing new. Raises InputError if the span is empty.
    """
    info = source.info
    start = round(start_s * info.rate_hz)
    stop = math.inf if seconds is None else start + max(1, round(seconds * info.rate_hz))
    # Seeking in a lossy file is not exact to the sample; reading up to the start is.
    if start and source.seeks_exactly:
        source.seek(start)
    has_samples = False
    while source.position < stop:
        block = source.read(int(min(info.block_frames, stop - source.position)))
        if block is None:
            break
        first, last = max(start, block.position), int(min(stop, block.end))
        if first < last or block.end >= start:
            has_samples |= first < last
            yield Block(
                block.samples[first - block.position : max(first, last) - block.position],
                min(first, last),
            )
    if not has_samples and info.kind.may_pause:
        raise DeviceError(f"{info.name} played nothing in that time", "Start it playing.")
    if not has_samples and source.state != "lost":
        raise _no_samples(source, start_s)


def span_analyzer(
    source: Source,
    settings: Settings,
    calibration: Calibration,
    start_s: float,
    measures: Collection[MeasureType],
) -> Analyzer:
    """Return an analyzer that averages a whole span, with the report's measures and `measures`."""
    info = source.info
    if settings.limits and settings.for_s:  # an average cannot tell how long a breach lasted
        measures = {*measures, Limits}
    analyzer = Analyzer(
        info,
        replace(settings, average="all"),
        calibration,
        {*measures_for(settings), *measures},
        position=round(start_s * info.rate_hz),
        # A table with gaps is kept whole, in case no part of it fills a window.
        history_frames=history_frames(info, settings, 0) if source.has_gaps else 0,
    )
    for measure in analyzer.measures.values():
        measure.is_on_screen = False
    return analyzer


def _share_weighted_sums(analyzer: Analyzer) -> None:
    """Let the RMS level use the sound level meter's sums, which over one span are the same."""
    weighted, meters = (
        analyzer.measures.get(WeightedMeanSquare),
        analyzer.measures.get(SoundLevelMeter),
    )
    if isinstance(weighted, WeightedMeanSquare) and isinstance(meters, SoundLevelMeter):
        weighted.share_sums_of(meters)


def blocks_until(stop: Callable[[], bool], blocks: Iterator[Block]) -> Iterator[Block]:
    """Pass `blocks` on until `stop()` is true."""
    return itertools.takewhile(lambda _: not stop(), blocks)


def analyse_span(
    source: Source,
    analyzer: Analyzer,
    blocks: Iterator[Block],
    progress: Callable[[int], None] | None = None,
    *,
    is_size_given: bool = True,
) -> Frame:
    """Feed all `blocks` to the analyzer, and return its last Frame.

    `progress` is called with the position after each block. Unless `is_size_given`, a tone too low
    for the window gets its peaks from a longer one.
    """
    copy = SpanCopy(source.info)
    _share_weighted_sums(analyzer)
    for block in blocks if is_size_given else copy.passing(blocks):
        check_not_lost(source)
        analyzer.feed(block)
        if progress:
            progress(block.end)
    analyzer.finish()
    frame = analyzer.frame(phase_at_start=True)
    return frame if is_size_given else with_low_peaks(frame, copy)
