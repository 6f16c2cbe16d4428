"""The report of `fftop analyze` as plain text."""

import math
from collections.abc import Iterator

from dsp.analysis.report import Channel, Report
from dsp.analysis.report_messages import is_silent, peak_messages, why_bands_missing
from dsp.basics.formatting import angle, fixed, frequency, frequency_scale, hertz, note, table
from dsp.basics.messages import MessageKind, notes_among
from dsp.basics.units import si
from dsp.measures.frame import Frame
from dsp.measures.reported import requested_measures
from dsp.text.escaping import printable
from tui.drawing.ticks import tick_label

LISTED_PEAKS = 8
BAND_RANGE_DB, BAND_BAR_COLUMNS = 60, 30


def _indented(rows: list[list[str]]) -> Iterator[str]:
    return (f"    {line}".rstrip() for line in table(rows))


def _band_lines(channel: Channel, frame: Frame) -> Iterator[str]:
    """Yield a table of the band levels, with a bar of # beside each."""
    bands = [band for band in channel.bands or () if band.resolved]
    top_db = max((band.level_db for band in bands if band.level_db is not None), default=0)
    rows = [["band Hz", channel.unit], ["below", fixed(channel.below_bands_db)]]
    rows += [[tick_label(float(f"{band.center_hz:.3g}")), fixed(band.level_db)] for band in bands]
    shares = [0.0, 0.0]  # of a full bar; the first two rows have none
    for band in bands:
        shares.append(0 if band.level_db is None else 1 + (band.level_db - top_db) / BAND_RANGE_DB)
    for line, share in zip(_indented(rows), shares, strict=True):
        yield f"{line}  {'#' * round(share * BAND_BAR_COLUMNS)}".rstrip()
    if reason := why_bands_missing(frame):
        yield f"    {reason}"


def _peak_lines(channel: Channel, frame: Frame) -> Iterator[str]:
    """Yield a table of the highest peaks, after the strongest bin if that is no peak."""
    rate_hz, peaks = frame.info.rate_hz, channel.peaks[:LISTED_PEAKS]
    strongest = channel.strongest
    highest_db = max((peak.level_db for peak in peaks), default=-math.inf)
    if strongest.level_db is not None and strongest.level_db > highest_db:
        where = hertz(strongest.frequency_hz, rate_hz)
        yield f"    strongest bin: {where} at {fixed(strongest.level_db)} {channel.unit}"
    if not peaks:
        return
    columns = {frequency_scale(rate_hz)[1]: [frequency(p.frequency_hz, rate_hz) for p in peaks]}
    if frame.a4_hz:
        columns["note"] = [note(peak.frequency_hz, frame.a4_hz) for peak in peaks]
    columns[channel.unit] = [fixed(peak.level_db) for peak in peaks]
    columns["phase"] = [angle(peak.phase_deg) for peak in peaks]
    if any(peak.width_hz for peak in peaks):
        columns["width"] = [frequency(p.width_hz, rate_hz) if p.width_hz else "" for p in peaks]
    yield from _indented([list(columns), *map(list, zip(*columns.values(), strict=True))])


def _measure_lines(frame: Frame, channel: int, *, per_channel: bool) -> Iterator[str]:
    """Yield the text of each `--measure`: those of one channel, or those of the whole stream."""
    measures = sorted(
        requested_measures(frame.settings).items(), key=lambda item: not item[1].is_printed_first
    )
    for name, measure in measures:
        if measure.is_per_channel != per_channel:
            continue
        lines = measure.text(name, frame, channel)
        yield from lines
        if per_channel and is_silent(frame, channel):
            continue  # the channel's own note has said so
        indent = "  " if lines else ""
        for message in notes_among(measure.row(frame, channel).messages):
            yield f"{indent}{message}"


def _linear_rms_text(channel: Channel, frame: Frame) -> str:
    """Return a table column's RMS in its own unit, as in " (0.7071 V)"; "" for sound.

    Levels are relative to a sine of amplitude 1, so they read 3 dB above dBV.
    """
    units, index = frame.info.units, channel.channel - 1
    if units is None or channel.rms_db is None or channel.unit != frame.info.base_unit(index):
        return ""
    rms = 10 ** (channel.rms_db / 20) / math.sqrt(2)
    return f" ({f'{rms:.4g} {units[index]}'.rstrip()})"


def _channel_lines(channel: Channel, frame: Frame) -> Iterator[str]:
    dc = "-" if channel.dc is None else f"{channel.dc:.3g}"
    title = f"channel {channel.channel}" + (f" ({channel.name})" if channel.name else "")
    yield (
        f"  {title}: rms {fixed(channel.rms_db)} {channel.unit}{_linear_rms_text(channel, frame)}, "
        f"peak {fixed(channel.peak_db)} {frame.info.base_unit(channel.channel - 1)}, "
        f"dc {dc}, clipped {channel.clipped}"
    )
    yield from _peak_lines(channel, frame)
    for message in notes_among(peak_messages(frame, channel.channel - 1, LISTED_PEAKS)):
        yield f"    {message}"
    if channel.bands:
        yield from _band_lines(channel, frame)
    yield from (
        f"    {line}" for line in _measure_lines(frame, channel.channel - 1, per_channel=True)
    )


def report_text(report: Report, frame: Frame) -> str:
    """Return the report with its notes. Its warnings are left to the caller, for stderr."""
    rate_hz, settings = report.rate_hz, report.settings
    longer = frame.spectrum.longer if frame.spectrum else ()
    sizes = f"{settings['size']} to {longer[-1].size}" if longer else settings["size"]
    lines = [
        f"{report.source}: {si(rate_hz, 'Hz', 7)}, {report.frames} frames "
        f"({si(report.frames / rate_hz, 's', 4)}), "
        f"N {sizes} {settings['window']}"
    ]
    if report.table:
        lines.append(f"  table: {report.table}")
    lines += [f"  {message}" for message in report.messages if message.kind is MessageKind.METHOD]
    if report.calibration:
        lines.append(f"  calibration: {report.calibration}")
    for channel in report.channels:
        lines += _channel_lines(channel, frame)
    lines += [f"  {line}" for line in _measure_lines(frame, 0, per_channel=False)]
    for limit in report.limits or ():
        verdict = "ok" if limit.ok else "BROKEN"
        lines.append(
            f"  limit {limit.limit}: {fixed(limit.level_db)} on channel {limit.channel}, {verdict}"
        )
    return "\n".join(map(printable, lines))
