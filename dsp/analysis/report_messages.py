"""The warnings and notes of a report or a log's row: why a value is missing or doubtful.

Throughout, `longer_remedy` is the advice to give where more sound would help. It differs between a
span and a log.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.joins import longest_size
from dsp.basics.messages import SILENCE, Message
from dsp.basics.settings import SIZES
from dsp.basics.units import si
from dsp.basics.wording import with_flags
from dsp.measures.frame import Frame
from dsp.measures.limit_levels import is_resolved
from dsp.measures.limits import Limits
from dsp.measures.reported import requested_measures
from dsp.peaks.finding import SpectralPeak, why_no_peak
from dsp.peaks.phases import Component
from dsp.spectra.bands import band_frequencies
from dsp.transforms.windows import main_lobe_bins

MEASURE_LONGER = "measure for longer"
RAISE_SIZE = with_flags("raise --size")

BROAD_PEAK = Message.note(
    "broad-peak-has-no-phase", "a peak with a width is not one steady tone, so it has no phase"
)
LATE_PEAK = Message.note(
    "peak-absent-at-start", "phase is measured at the start, so a tone not heard there has none"
)


def _finest_grid(frame: Frame) -> FrequencyGrid:
    """Return the grid of the longest window that the sound has filled."""
    return frame.spectrum.windows[-1].grid if frame.spectrum else frame.grid


def _limit_grid(frame: Frame, index: int) -> FrequencyGrid:
    """Return the grid of the window that the limit at `index` is judged in."""
    if reading := frame.reading(Limits):
        size = reading.sizes[index]
        return replace(frame.grid, size=size) if size > frame.settings.size else frame.grid
    if frame.spectrum is None:
        return frame.grid
    return frame.spectrum.window_at(frame.settings.limits[index].high_hz).grid


def _fills_larger_window(frame: Frame) -> bool:
    """Return whether there is a larger size, and enough sound for a whole window of it."""
    size = longest_size(frame.settings)
    return size < SIZES[-1] and frame.frames >= 2 * size


def resolution_remedy(
    frame: Frame, longer_remedy: str = MEASURE_LONGER, size_remedy: str = RAISE_SIZE
) -> str:
    """Return the remedy for a window that is too short: a larger size, more sound, or both."""
    if _finest_grid(frame).size < longest_size(frame.settings):
        return longer_remedy
    if longest_size(frame.settings) == SIZES[-1]:
        return "lower the sample rate"
    if _fills_larger_window(frame) or not longer_remedy:
        return size_remedy
    return with_flags("{}, and {}", longer_remedy, size_remedy)


def why_silent(frame: Frame) -> Message:
    """Return the note for a channel of zeros. Only a live input has anything to check."""
    if frame.info.kind.is_live:
        return replace(SILENCE, remedy="check its cable, mute switch and channel")
    return SILENCE if frame.info.is_sound else replace(SILENCE, cause="every value is zero")


def why_no_tone(frame: Frame, channel: int, remedy: str | None = None) -> Message | None:
    """Return why a channel's spectrum lists no peak, or None if it lists one or is not ready.

    `remedy` says how to get a longer window, where that is not done with flags.
    """
    spectrum = frame.spectrum
    if spectrum is None or spectrum.peaks(channel):
        return None
    if remedy is None:
        remedy = resolution_remedy(frame)
    for_fainter_tones = ""
    if _fills_larger_window(frame):
        for_fainter_tones = with_flags("{} to look for fainter ones", remedy)
    reason = why_no_peak(spectrum.windows[-1].tones(channel), remedy, for_fainter_tones)
    return why_silent(frame) if reason.code == SILENCE.code else reason


def _is_near_nyquist(frame: Frame, peak: SpectralPeak) -> bool:
    """Return whether a peak's main lobe overlaps that of its image about the Nyquist frequency."""
    return frame.grid.size / 2 - peak.bin <= main_lobe_bins(frame.grid.window) / 2


def _nyquist_messages(frame: Frame, peaks: list[SpectralPeak]) -> Iterator[Message]:
    """Yield a warning if the highest peak is too near Nyquist, or a note if a lesser one is.

    Distortion and aliasing put faint peaks there in recordings that have nothing wrong.
    """
    is_near = [_is_near_nyquist(frame, peak) for peak in peaks]
    if not any(is_near):
        return
    cause = (
        f"the level of the peak at {si(frame.info.rate_hz / 2, 'Hz')} is unsure, "
        "as that is half the sample rate"
    )
    if is_near[0]:
        yield Message.warning("peak-near-nyquist", cause, "record at a higher rate")
    else:
        yield Message.note("lesser-peak-near-nyquist", cause)


def _why_no_phase(components: Iterable[Component]) -> Iterator[Message]:
    for component in components:
        if component.width_hz is not None:
            yield BROAD_PEAK
        elif component.phase_deg is None:
            yield LATE_PEAK


def is_silent(frame: Frame, channel: int) -> bool:
    """Return whether a channel has samples and all are zero, which explains all its dashes."""
    return frame.frames > 0 and frame.peak_db(channel) is None


def peak_messages(frame: Frame, channel: int, listed: int | None = None) -> list[Message]:
    """Return the messages about a channel's table of its `listed` highest peaks, or of all."""
    if is_silent(frame, channel):
        return [why_silent(frame)]
    if not frame.frames or frame.spectrum is None:
        return []
    if longer := frame.long_window_peaks.get(channel):
        return list(dict.fromkeys(_why_no_phase(longer.peaks[:listed])))
    if reason := why_no_tone(frame, channel):
        return [reason]
    messages = [
        *_nyquist_messages(frame, frame.spectrum.peaks(channel)[:listed]),
        *_why_no_phase(frame.spectrum.components(channel)[:listed]),
    ]
    return list(dict.fromkeys(messages))


def _measure_messages(frame: Frame, channel: int) -> Iterator[Message]:
    """Yield the messages of the measures that have a result for each channel."""
    if not frame.frames or is_silent(frame, channel):
        return
    for measure in requested_measures(frame.settings).values():
        if measure.is_per_channel:
            yield from measure.row(frame, channel).messages


def why_bands_missing(frame: Frame) -> Message | None:
    """Return the note about the bands that are narrower than the resolution, if any are."""
    if not frame.settings.bands or not frame.frames:
        return None
    edges_hz = band_frequencies(frame.settings.bands, frame.info.rate_hz)[1]
    narrow = int((edges_hz[1:] - edges_hz[:-1] < _finest_grid(frame).resolution_hz).sum())
    if not narrow:
        return None
    cause = f"bands below {si(edges_hz[narrow], 'Hz')} are too narrow to have a level"
    return Message.note("bands-too-narrow", cause, resolution_remedy(frame))


def _limit_warnings(frame: Frame, longer_remedy: str) -> Iterator[Message]:
    """Yield the warnings about limits that the window is too short or long for."""
    window_s, for_s = frame.settings.size / frame.info.rate_hz, frame.settings.for_s
    if frame.settings.limits and 0 < for_s < window_s:
        cause = with_flags(
            "a window of {} cannot time a breach as short as --for {:g}", si(window_s, "s"), for_s
        )
        yield Message.warning("window-longer-than-for", cause, with_flags("lower --size"))
    for index, limit in enumerate(frame.settings.limits):
        grid = _limit_grid(frame, index)
        if not is_resolved(grid, limit):
            # Where a still longer window serves the bass, only a larger size helps this range.
            is_finest = grid.size >= _finest_grid(frame).size
            remedy = resolution_remedy(frame, longer_remedy) if is_finest else RAISE_SIZE
            cause = with_flags(
                "{} is too narrow for the resolution, {}, so sound beside it counts too",
                limit.as_given,
                si(grid.resolution_hz, "Hz"),
            )
            yield Message.warning("limit-too-narrow", cause, remedy).about(limit.text)


def _stream_messages(frame: Frame, longer_remedy: str) -> Iterator[Message]:
    """Yield the messages that concern all channels together."""
    if invalid := sum(map(frame.invalid, range(frame.info.channels))):
        counted = "1 sample is" if invalid == 1 else f"{invalid} samples are"
        yield Message.warning(
            "invalid-samples", f"{counted} NaN or infinite: left out of levels, zero in spectra"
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
    yield from _limit_warnings(frame, longer_remedy)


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
    messages, channels = [], range(frame.info.channels)
    if frame.grid.size < frame.settings.size:
        messages.append(
            Message.method(
                "input-shorter-than-window",
                f"the input is shorter than the window ({frame.settings.size}), "
                f"so it is analysed at its own length, {frame.grid.size}",
            )
        )
    elif frame.spectrum and _finest_grid(frame).size < longest_size(frame.settings):
        messages.append(
            Message.method(
                "input-shorter-than-longest-window",
                f"the input does not fill the longest window ({longest_size(frame.settings)}), "
                f"so the bass is analysed at {_finest_grid(frame).size}",
            )
        )
    longer = frame.long_window_peaks
    methods = ([longer[c].method] if c in longer else [] for c in channels)
    messages += _by_channel(methods, len(channels))
    if frame.settings.limits and frame.frames < frame.settings.for_s * frame.info.rate_hz:
        messages.append(
            Message.warning(
                "input-shorter-than-for",
                with_flags(
                    "the input is shorter than --for {:g}, so no limit can be broken",
                    frame.settings.for_s,
                ),
            )
        )
    messages += _stream_messages(frame, MEASURE_LONGER)
    if note := why_bands_missing(frame):
        messages.append(note)
    by_channel = ([*peak_messages(frame, c), *_measure_messages(frame, c)] for c in channels)
    return [*messages, *_by_channel(by_channel, len(channels))]


def row_warnings(frame: Frame) -> list[Message]:
    """Return the warnings for a row of a log, which has no place for notes."""
    is_cut_short = frame.frames < math.floor(frame.settings.every * frame.info.rate_hz)
    by_channel = []
    for channel in range(frame.info.channels):
        peaks = frame.spectrum.peaks(channel) if frame.spectrum else []
        by_channel.append([*_nyquist_messages(frame, peaks), *_measure_messages(frame, channel)])
    messages = [
        *_stream_messages(frame, "" if is_cut_short else with_flags("raise --every")),
        *_by_channel(by_channel, frame.info.channels),
    ]
    return [message for message in messages if message.is_warning]
