"""`dsp.listen` and `dsp.intervals`: the results of one interval after another, as a log has."""

import contextlib
import time
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dsp.analysis.report import Channel, Report, make_report, with_spectra
from dsp.averaging.joins import longest_size
from dsp.basics.messages import python_texts_of
from dsp.basics.settings import SECONDS, Settings, checked_argument
from dsp.basics.source import Source
from dsp.measures.frame import Frame
from dsp.offline.analyze import analyze
from dsp.offline.arguments import changed_settings
from dsp.offline.intervals import Intervals
from dsp.offline.loading import SoundLike, source_of
from dsp.offline.recording import live_choice
from dsp.offline.signals import generate
from dsp.offline.span import span_blocks
from dsp.sources.choice import SourceChoice, open_source
from dsp.storage.calibration import calibration_for

LIVE_EVERY_S = 0.1  # the default interval, unless the window is longer


@dataclass(frozen=True, repr=False)
class IntervalReport:
    """The results of one interval of a stream, from its own samples alone.

    Attributes
    ----------
    time_s, duration_s : float
        Its start, in seconds into the stream, and its length with any lost sound.
    channels : list
        As in `analyze`'s report: `rms_db`, `peak_db`, `peaks`, `spectrum`, bands and measures.
        If all of the interval was lost, the levels and the spectrum are None.
    lost_frames : int
        The sample frames of this interval that never arrived.
    warnings : list of str
        Why a value is missing or doubtful.
    report : Report
        All of the results, with `limits` and `to_dict()`.
    """

    time_s: float
    duration_s: float
    report: Report

    @property
    def channels(self) -> list[Channel]:
        return self.report.channels

    @property
    def lost_frames(self) -> int:
        return self.report.lost_frames

    @property
    def warnings(self) -> list[str]:
        return self.report.warnings

    def __repr__(self) -> str:
        lost = f", {self.lost_frames} frames lost" if self.lost_frames else ""
        return f"{self.duration_s:g} s from {self.time_s:g} s{lost}: {self.report!r}"


IntervalReports = Generator[IntervalReport, None, None]


def _report_of(frame: Frame, source: Source) -> Report:
    report = with_spectra(make_report(frame, source.messages), frame)
    # A breach is timed across intervals, so one of them need not last as long as `for_s`.
    messages = [one for one in report.messages if one.code != "input-shorter-than-for"]
    return replace(report, messages=messages, warnings=python_texts_of(messages))


def _reports(
    source: Source, settings: Settings, start_s: float, seconds: float | None
) -> IntervalReports:
    """Yield the report of each interval of a span, including a shorter last one."""
    rate_hz = source.info.rate_hz
    cutter = Intervals(source.info, settings, calibration_for(source, settings), start_s)
    for row in cutter.analyse(span_blocks(source, start_s, seconds)):
        if row is not None:
            start, frame = row
            report = _report_of(frame, source)
            yield IntervalReport(start / rate_hz, (frame.position - start) / rate_hz, report)


def _live_reports(
    choice: SourceChoice, settings: Settings, every_s: float | None, seconds: float | None
) -> IntervalReports:
    # Compiling can take longer than a device's queue lasts, so it comes before the device opens.
    analyze(generate("sine", seconds=LIVE_EVERY_S))
    with open_source(choice) as source:
        if every_s is None:
            every_s = max(LIVE_EVERY_S, longest_size(settings) / source.info.rate_hz)
        started = time.monotonic()
        reports = _reports(source, replace(settings, every=every_s), 0, seconds)
        with contextlib.closing(reports):
            for report in reports:
                if not source.info.kind.is_live:  # it would come as fast as it can be computed
                    due = started + report.time_s + report.duration_s
                    time.sleep(max(0, due - time.monotonic()))
                yield report


def listen(
    device: str | int | None = None,
    *,
    signal: str | Sequence[str] | None = None,
    every: float | None = None,
    seconds: float | None = None,
    rate: float | None = None,
    channels: int | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> IntervalReports:
    """Listen to an input, and yield its levels, peaks and spectrum as the sound arrives.

    Each frame covers the next interval, and none is skipped. Up to 30 s of a device's sound wait
    for a loop that is slow. Beyond that, or while it is unplugged, frames count `lost_frames`.

    The input opens when the loop starts, and closes when it is left. If you keep the iterator in a
    variable, call its `close()` instead. A calibration that is stored for the input is applied.

    Parameters
    ----------
    device : str or int, optional
        An index or part of a name from `fftop devices`, "monitor" for what is playing, "app:NAME"
        for one program's sound, or a stream's address. The default is the default input.
    signal : str or sequence of str, optional
        A signal as for `generate`, which comes in real time in place of a device.
    every : float, optional
        The length of an interval, in seconds. The default is 0.1, or the window if that is longer.
    seconds : float, optional
        Stop after so many seconds. The default is never to stop.
    rate : float, optional
        The sample rate, in Hz. The default is the device's own.
    channels : int, optional
        The number of channels to open.
    settings : Settings, optional
        How to analyse. The default is `Settings()`.
    **changes
        Fields of `Settings`, which win over `settings`: for example `weighting="A"`.

    Yields
    ------
    IntervalReport
        `time_s`, `duration_s`, `lost_frames` and `warnings`, and in `channels` each channel's
        `rms_db`, `peak_db`, `peaks` and `spectrum`, as `analyze` gives them.

    Raises
    ------
    ValueError
        If an argument is invalid, or no input has that name. The message gives the remedy.

    Examples
    --------
    >>> import dsp
    >>> for frame in dsp.listen(signal="sine:hz=440,db=-20", seconds=0.2):  # or device="monitor"
    ...     left = frame.channels[0]
    ...     print(frame.time_s, round(left.rms_db), round(left.peaks[0].frequency_hz))
    0.0 -20 440
    0.1 -20 440
    """
    settings = changed_settings(settings, changes)
    if every is None and settings.every != Settings.every:
        every = settings.every
    return _live_reports(
        live_choice(device, signal, rate, channels),
        settings,
        None if every is None else replace(settings, every=every).every,
        checked_argument("seconds", seconds, SECONDS, is_optional=True),
    )


def intervals(
    samples: SoundLike, rate: float | None = None, settings: Settings | None = None, **changes: Any
) -> IntervalReports:
    """Analyse a sound in consecutive intervals, which are the rows of `fftop log`.

    Parameters
    ----------
    samples : Sound, path, or array_like of shape (frames,) or (frames, channels)
        The signal. An array's full scale is 1, whatever the type, so scale integer samples first.
    rate : float, optional
        The sample rate of an array, in Hz. A sound or a file has its own.
    settings : Settings, optional
        How to analyse. The default is `Settings()`.
    **changes
        Fields of `Settings`, which win over `settings`. `every` is the length of an interval in
        seconds, and is 1 by default.

    Yields
    ------
    IntervalReport
        As `listen` does. The last interval may be shorter.

    Raises
    ------
    ValueError
        If the samples, the rate or a setting is invalid. The message gives the remedy.

    Examples
    --------
    >>> import numpy as np
    >>> import dsp
    >>> tone = dsp.generate("sine:db=-20", seconds=1).samples
    >>> rows = dsp.intervals(np.vstack([tone, tone / 10]), 48000, every=1)
    >>> [(row.time_s, round(row.channels[0].rms_db)) for row in rows]
    [(0.0, -20), (1.0, -40)]
    """
    settings = changed_settings(settings, changes)
    source, start_s = source_of(samples, rate)
    return _reports(source, settings, start_s, None)
