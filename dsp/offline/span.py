"""The analyzer run without a screen: over a whole span."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from dsp.analysis.analyzer import Analyzer
from dsp.analysis.report import Report, make_report
from dsp.averaging.calibration import Calibration
from dsp.basics import kinds
from dsp.basics.arrays import frames_by_channels
from dsp.basics.errors import DeviceError, InputError
from dsp.basics.settings import Settings
from dsp.basics.stream import MAX_CHANNELS, Block, StreamInfo
from dsp.events.captures import history_frames
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from dsp.measures.levels import Meters
from dsp.measures.limits import Limits
from dsp.measures.reported import measures_for
from dsp.measures.weighted import Weighted
from dsp.sources.base import Source
from dsp.sources.memory import ArraySource
from dsp.storage.calibration import load_calibration


def _no_samples(source: Source, start_s: float) -> InputError:
    if start_s:
        return InputError(
            f"{source.info.name} ends before {start_s:g} s", "Give an earlier --start."
        )
    return InputError(f"{source.info.name} holds no samples", "Check the program that wrote it.")


def span_blocks(source: Source, start_s: float, seconds: float | None) -> Iterator[Block]:
    """The blocks of a span, cut to it. Empty ones come while the source has nothing new."""
    info = source.info
    start = round(start_s * info.rate_hz)
    stop = math.inf if seconds is None else start + max(1, round(seconds * info.rate_hz))
    # Seeking in a lossy file is not exact to the sample; reading up to the start is.
    if start and source.seeks_exactly:
        source.seek(start)
    heard = False
    while source.position < stop:
        block = source.read(int(min(info.block_frames, stop - source.position)))
        if block is None:
            break
        first, last = max(start, block.position), int(min(stop, block.end))
        if first < last or block.end >= start:
            heard |= first < last
            yield Block(
                block.samples[first - block.position : max(first, last) - block.position],
                min(first, last),
            )
    if not heard and source.state != "lost":
        raise _no_samples(source, start_s)


def span_analyzer(
    source: Source,
    settings: Settings,
    calibration: Calibration,
    start_s: float,
    measures: Collection[MeasureType],
) -> Analyzer:
    info = source.info
    if settings.limits and settings.for_s:  # an average cannot tell how long a breach lasted
        measures = {*measures, Limits}
    analyzer = Analyzer(
        info,
        replace(settings, average="all"),
        calibration,
        {*measures_for(settings), *measures},
        position=round(start_s * info.rate_hz),
        # So that a table cut up by gaps is all at hand, if no part of it fills a window.
        history_frames=history_frames(info, settings, 0) if source.has_gaps else 0,
    )
    for measure in analyzer.measures.values():
        measure.is_on_screen = False
    return analyzer


def _weigh_once(analyzer: Analyzer) -> None:
    """Over one span, the levels' weighted sums are the very ones that the RMS needs."""
    weighted, meters = analyzer.measures.get(Weighted), analyzer.measures.get(Meters)
    if isinstance(weighted, Weighted) and isinstance(meters, Meters):
        weighted.follow(meters)


def until(stop: Callable[[], bool], blocks: Iterator[Block]) -> Iterator[Block]:
    return itertools.takewhile(lambda _: not stop(), blocks)


def analyse_span(
    source: Source,
    analyzer: Analyzer,
    blocks: Iterator[Block],
    progress: Callable[[int], None] | None = None,
) -> Frame:
    _weigh_once(analyzer)
    for block in blocks:
        if source.state == "lost":
            raise DeviceError(
                f"{source.info.name} stopped delivering sound", "Check that it is connected."
            )
        analyzer.feed(block)
        if progress:
            progress(block.end)
    analyzer.finish()
    return analyzer.frame(phase_at_start=True)


def analyze(
    samples: ArrayLike, rate: float, settings: Settings | None = None, **changes: Any
) -> Report:
    """The report of `fftop analyze` for samples in memory.

    `samples` is one channel, or frames by channels. Full scale is 1, whatever the type.
    Keywords are fields of `Settings`, and win over `settings`. No config file is read.
    """
    array = frames_by_channels(samples)
    if array.shape[1] > MAX_CHANNELS:
        raise InputError(
            f"samples has {array.shape[1]} channels, and fftop takes {MAX_CHANNELS}",
            "Give frames by channels; transpose channels by frames.",
        )
    settings = replace(settings or Settings(), **changes)
    source = ArraySource(
        StreamInfo("samples", kinds.ARRAY, float(rate), array.shape[1], len(array)), array
    )
    analyzer = span_analyzer(source, settings, load_calibration(settings, None), 0, ())
    return make_report(analyse_span(source, analyzer, span_blocks(source, 0, None)), ())
