"""What goes under a report's `warnings`: why each dash is one, and what would help."""

import math
from collections.abc import Iterable, Iterator

from dsp.basics.reasons import SILENCE, Reason
from dsp.basics.settings import SIZES
from dsp.basics.units import si
from dsp.measures.frame import Frame
from dsp.measures.limits import is_resolved
from dsp.measures.reported import reported
from dsp.peaks.finding import Peak, why_no_peak
from dsp.spectra.bands import band_frequencies
from dsp.spectra.spectrum import Spectrum
from dsp.transforms.windows import main_lobe_bins


def more_resolution(frame: Frame, longer: str = "measure for longer") -> str:
    """The remedy for a window that is too short."""
    if frame.grid.size < frame.settings.size:
        return longer
    return "raise --size" if frame.settings.size < SIZES[-1] else "lower the sample rate"


def why_no_tone(frame: Frame, channel: int, longer: str = "measure for longer") -> Reason | None:
    spectrum = frame.spectrum
    if spectrum is None or spectrum.peaks(channel):
        return None
    return why_no_peak(spectrum.tones(channel), more_resolution(frame, longer))


def _why_no_phase(spectrum: Spectrum, channel: int) -> Iterator[Reason]:
    for peak in spectrum.components(channel):
        if peak.width_hz is not None:
            cause = "a broad peak drifts, rings or is brief, and has no one phase"
            yield Reason(cause, "a shorter span may hold it steady")
        elif peak.phase_deg is None:
            cause = "a peak that does not sound at the start has no phase there"
            yield Reason(cause, "--start moves the start")


def _meets_its_mirror(frame: Frame, peak: Peak) -> bool:
    return frame.grid.size / 2 - peak.bin <= main_lobe_bins(frame.grid.window) / 2


def _channel_reasons(frame: Frame, channel: int, longer: str) -> Iterator[Reason]:
    if not frame.frames:
        return
    if frame.peak_db(channel) is None:
        yield SILENCE  # which is why every other figure is missing too
        return
    if reason := why_no_tone(frame, channel, longer):
        yield reason
    if frame.spectrum and any(_meets_its_mirror(frame, p) for p in frame.spectrum.peaks(channel)):
        cause = (
            "a peak so near half the rate beats with its mirror image, and its level is in doubt"
        )
        yield Reason(cause, "record at a higher rate")
    for measure in reported(frame.settings).values():
        if measure.is_per_channel:
            yield from measure.row(frame, channel).reasons


def _resolution_reasons(frame: Frame, longer: str) -> Iterator[Reason]:
    grid, remedy = frame.grid, more_resolution(frame, longer)
    if fraction := frame.settings.bands:
        edges_hz = band_frequencies(fraction, frame.info.rate_hz)[1]
        if narrow := int((edges_hz[1:] - edges_hz[:-1] < grid.resolution_hz).sum()):
            cause = f"bands below {si(edges_hz[narrow], 'Hz')} are too narrow to have a level"
            yield Reason(cause, remedy)
    window_s, for_s = frame.settings.size / frame.info.rate_hz, frame.settings.for_s
    if frame.settings.limits and 0 < for_s < window_s:
        cause = f"a window of {si(window_s, 's')} cannot time a breach as short as --for {for_s:g}"
        yield Reason(cause, "lower --size")
    for limit in frame.settings.limits:
        if not is_resolved(grid, limit):
            cause = (
                f"--{limit.text} is too narrow for the resolution, "
                f"{si(grid.resolution_hz, 'Hz')}, so sound beside it counts too"
            )
            yield Reason(cause, remedy)


def _stream_warnings(frame: Frame, longer: str) -> Iterator[str]:
    if invalid := sum(map(frame.invalid, range(frame.info.channels))):
        yield f"{invalid} samples are NaN or infinite: left out of levels, zero in spectra"
    if frame.lost_frames and not frame.info.understood:  # a table has said so itself
        yield f"{frame.lost_frames} frames were lost; no window spans a gap"
    if not frame.frames:
        return
    for measure in reversed(reported(frame.settings).values()):
        if not measure.is_per_channel:
            yield from map(str, measure.row(frame, 0).reasons)
    yield from map(str, _resolution_reasons(frame, longer))


def _by_channel(reasons: Iterable[Iterable[Reason]], channels: int) -> Iterator[str]:
    """Each reason once, with its channels unless it holds for all."""
    where: dict[Reason, list[int]] = {}
    for channel, own in enumerate(reasons, 1):
        for reason in dict.fromkeys(own):
            where.setdefault(reason, []).append(channel)
    for reason, numbers in where.items():
        if len(numbers) == channels:
            yield str(reason)
        else:
            noun = "channel" if len(numbers) == 1 else "channels"
            yield f"{noun} {', '.join(map(str, numbers))}: {reason}"


def frame_warnings(frame: Frame) -> list[str]:
    """For the report of a span."""
    warnings, longer, channels = [], "measure for longer", range(frame.info.channels)
    if frame.grid.size < frame.settings.size:
        warnings.append(
            f"the input is shorter than the window ({frame.settings.size}), "
            f"so it is analysed at its own length, {frame.grid.size}"
        )
    if frame.settings.limits and frame.frames < frame.settings.for_s * frame.info.rate_hz:
        warnings.append(
            f"the input is shorter than --for {frame.settings.for_s:g}, so no limit can be broken"
        )
    warnings += _stream_warnings(frame, longer)
    reasons = [list(_channel_reasons(frame, channel, longer)) for channel in channels]
    if frame.spectrum:
        for channel in channels:
            reasons[channel] += _why_no_phase(frame.spectrum, channel)
    return [*warnings, *_by_channel(reasons, len(channels))]


def row_warnings(frame: Frame) -> list[str]:
    """For a row of a log."""
    warnings, longer, channels = [], "raise --every", range(frame.info.channels)
    row_frames = math.floor(frame.settings.every * frame.info.rate_hz)
    if frame.frames < row_frames:
        longer = "this row is cut short"
    elif row_frames < frame.settings.size:
        warnings.append(
            f"a row is shorter than the window ({frame.settings.size}), "
            f"so it is analysed at its own length, {max(1, row_frames)}; {longer} for more detail"
        )
    warnings += _stream_warnings(frame, longer)
    reasons = (_channel_reasons(frame, channel, longer) for channel in channels)
    return [*warnings, *_by_channel(reasons, len(channels))]
