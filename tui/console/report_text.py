"""A report as people read it."""

import math
from collections.abc import Iterator

from dsp.analysis.caveats import why_no_tone
from dsp.analysis.report import Channel, Report, Transfer
from dsp.basics.formatting import angle, fixed, frequency, frequency_scale, hertz, note, table
from dsp.basics.reasons import Explained
from dsp.basics.units import si
from dsp.measures.frame import Frame
from dsp.measures.harmonics import Distortion
from dsp.measures.pitch import Pitch
from dsp.text.safety import printable
from tui.drawing.axes import tick_label
from tui.panes.distortion import bandwidth, merits, percents

LISTED_PEAKS = 8
BAND_RANGE_DB, BAND_BAR = 60, 30


def _indented(rows: list[list[str]]) -> Iterator[str]:
    return (f"    {line}".rstrip() for line in table(rows))


def _bands(channel: Channel) -> Iterator[str]:
    bands = [band for band in channel.bands or () if band.resolved]
    top_db = max((band.level_db for band in bands if band.level_db is not None), default=0)
    rows = [["band Hz", channel.unit], ["below", fixed(channel.below_bands_db)]]
    rows += [[tick_label(float(f"{band.center_hz:.3g}")), fixed(band.level_db)] for band in bands]
    shares = [
        0,
        0,
        *(0 if b.level_db is None else 1 + (b.level_db - top_db) / BAND_RANGE_DB for b in bands),
    ]
    for line, share in zip(_indented(rows), shares, strict=True):
        yield f"{line}  {'#' * round(share * BAND_BAR)}".rstrip()
    if narrow := len(channel.bands or ()) - len(bands):
        yield f"    {narrow} lower bands are too narrow to resolve; a larger --size does"


def _peaks(channel: Channel, frame: Frame) -> Iterator[str]:
    rate_hz, peaks = frame.info.rate_hz, channel.peaks[:LISTED_PEAKS]
    strongest = channel.strongest
    if reason := why_no_tone(frame, channel.channel - 1):
        yield f"    {reason}"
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


def _pitch(reading: Explained[Pitch], frame: Frame) -> str:
    pitch = reading.figures
    if pitch.frequency_hz is None:
        return f"    pitch: none ({reading.reasons[0].cause.removeprefix('no pitch: ')})"
    found = f"    pitch: {hertz(pitch.frequency_hz, frame.info.rate_hz)}"
    return f"{found}, {note(pitch.frequency_hz, frame.a4_hz)}" if pitch.note else found


def _distortion(reading: Explained[Distortion], rate_hz: float) -> Iterator[str]:
    result = reading.figures
    if result.fundamental_hz is None:
        yield from (f"    {reason}" for reason in reading.reasons)
        return
    yield f"    distortion of {hertz(result.fundamental_hz, rate_hz)}, from {bandwidth(result)}:"
    shares = percents(result)
    said = [
        f"{name} {value} {unit}" + (f" ({shares[name]})" if name in shares else "")
        for name, value, unit in merits(result)
    ]
    yield from (f"      {', '.join(said[first : first + 3])}" for first in (0, 3))
    if result.harmonics:
        levels = (f"H{h.number} {fixed(h.level_dbc, 1)}" for h in result.harmonics)
        yield f"      dBc: {', '.join(levels)}"


def _channel(channel: Channel, frame: Frame) -> Iterator[str]:
    dc = "-" if channel.dc is None else f"{channel.dc:.3g}"
    title = f"channel {channel.channel}" + (f" ({channel.name})" if channel.name else "")
    yield (
        f"  {title}: rms {fixed(channel.rms_db)} {channel.unit}, "
        f"peak {fixed(channel.peak_db)} {frame.info.base_unit(channel.channel - 1)}, "
        f"dc {dc}, clipped {channel.clipped}"
    )
    yield from _peaks(channel, frame)
    if channel.bands:
        yield from _bands(channel)
    if levels := channel.levels:
        yield (
            f"    levels: Leq {fixed(levels.leq_db)}, max fast {fixed(levels.max_fast_db)}, "
            f"max slow {fixed(levels.max_slow_db)}, crest {fixed(levels.crest_db)} dB"
        )
    if channel.pitch:
        yield _pitch(frame.readings["pitch"][channel.channel - 1], frame)
    if channel.distortion:
        yield from _distortion(
            frame.readings["distortion"][channel.channel - 1], frame.info.rate_hz
        )


def _transfer(transfer: Transfer, rate_hz: float) -> Iterator[str]:
    delay = (
        "-"
        if transfer.delay_s is None
        else f"{si(transfer.delay_s, 's', 6)} ({transfer.delay_s * rate_hz:z.2f} samples)"
    )
    yield f"  channel 2 against 1: delay {delay}, correlation {fixed(transfer.correlation, 3)}"
    points = transfer.points
    octaves = sorted({len(points) * 2 // 3 >> shift for shift in range(10)} - {0})
    rows = [
        [
            frequency(p.frequency_hz, rate_hz),
            fixed(p.gain_db),
            angle(p.phase_deg),
            fixed(p.coherence, 3),
        ]
        for p in (points[index - 1] for index in octaves)
    ]
    yield from _indented(
        [[frequency_scale(rate_hz)[1], "gain dB", "phase", "coherence"], *rows] * bool(rows)
    )


def report_text(report: Report, frame: Frame) -> str:
    rate_hz, settings = report.rate_hz, report.settings
    lines = [
        f"{report.source}: {si(rate_hz, 'Hz', 7)}, {report.frames} frames "
        f"({si(report.frames / rate_hz, 's', 4)}), "
        f"N {settings['size']} {settings['window']}"
    ]
    lines += [f"  calibration: {report.calibration}"] * bool(report.calibration)
    for channel in report.channels:
        lines += _channel(channel, frame)
    if loudness := report.loudness:
        lines += [
            f"  loudness: integrated {fixed(loudness.integrated_lufs, 1)} LUFS, "
            f"range {fixed(loudness.range_lu, 1)} LU, "
            f"true peak {fixed(loudness.true_peak_dbtp, 1)} dBTP",
            f"    highest momentary {fixed(loudness.max_momentary_lufs, 1)} LUFS, "
            f"short-term {fixed(loudness.max_short_term_lufs, 1)} LUFS",
        ]
        lines += [f"    {reason}" for reason in frame.readings["loudness"].reasons]
    if report.transfer:
        lines += _transfer(report.transfer, rate_hz)
    if report.table:
        lines.append(f"  table: {report.table}")
    for limit in report.limits or ():
        verdict = "ok" if limit.ok else "BROKEN"
        lines.append(
            f"  limit {limit.limit}: {fixed(limit.level_db)} on channel {limit.channel}, {verdict}"
        )
    return "\n".join(map(printable, lines))
