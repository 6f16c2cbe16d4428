"""The warnings and notes of a report or a log's row: why a value is missing or doubtful.

Throughout, `longer_remedy` is the advice to give where more sound would help. It differs between a
span and a log.
"""

import math
from collections.abc import Iterable, Iterator

from dsp.basics.messages import SILENCE, Message
from dsp.basics.settings import SIZES
from dsp.basics.units import si
from dsp.measures.frame import Frame
from dsp.measures.limit_levels import is_resolved
from dsp.measures.reported import requested_measures
from dsp.peaks.finding import SpectralPeak, why_no_peak
from dsp.spectra.bands import band_frequencies
from dsp.spectra.spectrum import Spectrum
from dsp.transforms.windows import main_lobe_bins


def resolution_remedy(frame: Frame, longer_remedy: str = "measure for longer") -> str:
    """Return the remedy for a window that is too short."""
    if frame.grid.size < frame.settings.size:
        return longer_remedy
    return "raise --size" if frame.settings.size < SIZES[-1] else "lower the sample rate"


def why_no_tone(
    frame: Frame, channel: int, longer_remedy: str = "measure for longer"
) -> Message | None:
    """Return why a channel's spectrum lists no peak, or None if it lists one or is not ready."""
    spectrum = frame.spectrum
    if spectrum is None or spectrum.peaks(channel):
        return None
    return why_no_peak(spectrum.tones(channel), resolution_remedy(frame, longer_remedy))


def _why_no_phase(spectrum: Spectrum, channel: int) -> Iterator[Message]:
    for peak in spectrum.components(channel):
        if peak.width_hz is not None:
            cause = "a broad peak drifts, rings or is brief, and has no one phase"
            yield Message.note(
                "broad-peak-has-no-phase", cause, "a shorter span may hold it steady"
            )
        elif peak.phase_deg is None:
            cause = "a peak that does not sound at the start has no phase there"
            yield Message.note("peak-absent-at-start", cause, "--start moves the start")


def _is_near_nyquist(frame: Frame, peak: SpectralPeak) -> bool:
    """Return whether a peak's main lobe overlaps that of its image about the Nyquist frequency."""
    return frame.grid.size / 2 - peak.bin <= main_lobe_bins(frame.grid.window) / 2


def _channel_messages(frame: Frame, channel: int, longer_remedy: str) -> Iterator[Message]:
    """Yield the messages about one channel's peaks and measures."""
    if not frame.frames:
        return
    if frame.peak_db(channel) is None:
        yield SILENCE  # which is why every other figure is missing too
        return
    if message := why_no_tone(frame, channel, longer_remedy):
        yield message
    if frame.spectrum and any(_is_near_nyquist(frame, p) for p in frame.spectrum.peaks(channel)):
        cause = (
            "a peak so near half the rate beats with its mirror image, and its level is in doubt"
        )
        yield Message.warning("peak-near-nyquist", cause, "record at a higher rate")
    for measure in requested_measures(frame.settings).values():
        if measure.is_per_channel:
            yield from measure.row(frame, channel).messages


def _resolution_messages(frame: Frame, longer_remedy: str) -> Iterator[Message]:
    """Yield the messages about bands and limits that the window is too short or long for."""
    grid, remedy = frame.grid, resolution_remedy(frame, longer_remedy)
    if fraction := frame.settings.bands:
        edges_hz = band_frequencies(fraction, frame.info.rate_hz)[1]
        narrow = int((edges_hz[1:] - edges_hz[:-1] < grid.resolution_hz).sum())
        if narrow:
            cause = f"bands below {si(edges_hz[narrow], 'Hz')} are too narrow to have a level"
            yield Message.note("bands-too-narrow", cause, remedy)
    window_s, for_s = frame.settings.size / frame.info.rate_hz, frame.settings.for_s
    if frame.settings.limits and 0 < for_s < window_s:
        cause = f"a window of {si(window_s, 's')} cannot time a breach as short as --for {for_s:g}"
        yield Message.warning("window-longer-than-for", cause, "lower --size")
    for limit in frame.settings.limits:
        if not is_resolved(grid, limit):
            cause = (
                f"--{limit.text} is too narrow for the resolution, "
                f"{si(grid.resolution_hz, 'Hz')}, so sound beside it counts too"
            )
            yield Message.warning("limit-too-narrow", cause, remedy)


def _stream_messages(frame: Frame, longer_remedy: str) -> Iterator[Message]:
    """Yield the messages that concern all channels together."""
    if invalid := sum(map(frame.invalid, range(frame.info.channels))):
        yield Message.warning(
            "invalid-samples",
            f"{invalid} samples are NaN or infinite: left out of levels, zero in spectra",
        )
    if frame.lost_frames and not frame.info.table_description:  # a table reports its gaps itself
        yield Message.warning(
            "frames-lost", f"{frame.lost_frames} frames were lost; no window spans a gap"
        )
    if not frame.frames:
        return
    for measure in reversed(requested_measures(frame.settings).values()):
        if not measure.is_per_channel:
            yield from measure.row(frame, 0).messages
    yield from _resolution_messages(frame, longer_remedy)


def _by_channel(
    messages_by_channel: Iterable[Iterable[Message]], channels: int
) -> Iterator[Message]:
    """Yield each channel's messages once, prefixed with their channels unless all have them."""
    channels_of: dict[Message, list[int]] = {}
    for channel, messages in enumerate(messages_by_channel, 1):
        for message in dict.fromkeys(messages):
            channels_of.setdefault(message, []).append(channel)
    for message, numbers in channels_of.items():
        if len(numbers) == channels:
            yield message
        else:
            noun = "channel" if len(numbers) == 1 else "channels"
            yield message.prefixed(f"{noun} {', '.join(map(str, numbers))}")


def frame_messages(frame: Frame) -> list[Message]:
    """Return the messages for the report of a span."""
    messages, longer_remedy, channels = [], "measure for longer", range(frame.info.channels)
    if frame.grid.size < frame.settings.size:
        messages.append(
            Message.note(
                "input-shorter-than-window",
                f"the input is shorter than the window ({frame.settings.size}), "
                f"so it is analysed at its own length, {frame.grid.size}",
            )
        )
    if frame.settings.limits and frame.frames < frame.settings.for_s * frame.info.rate_hz:
        messages.append(
            Message.warning(
                "input-shorter-than-for",
                f"the input is shorter than --for {frame.settings.for_s:g}, "
                "so no limit can be broken",
            )
        )
    messages += _stream_messages(frame, longer_remedy)
    by_channel = [list(_channel_messages(frame, channel, longer_remedy)) for channel in channels]
    if frame.spectrum:
        for channel in channels:
            by_channel[channel] += _why_no_phase(frame.spectrum, channel)
    return [*messages, *_by_channel(by_channel, len(channels))]


def row_messages(frame: Frame) -> list[Message]:
    """Return the messages for a row of a log."""
    messages, longer_remedy, channels = [], "raise --every", range(frame.info.channels)
    row_frames = math.floor(frame.settings.every * frame.info.rate_hz)
    if frame.frames < row_frames:
        longer_remedy = "this row is cut short"
    elif row_frames < frame.settings.size:
        messages.append(
            Message.note(
                "row-shorter-than-window",
                f"a row is shorter than the window ({frame.settings.size}), "
                f"so it is analysed at its own length, {max(1, row_frames)}",
                f"{longer_remedy} for more detail",
            )
        )
    messages += _stream_messages(frame, longer_remedy)
    by_channel = (_channel_messages(frame, channel, longer_remedy) for channel in channels)
    return [*messages, *_by_channel(by_channel, len(channels))]
