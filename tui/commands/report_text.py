"""A report as people read it."""

from collections.abc import Iterator

from dsp.report import Channel, Report, Transfer
from dsp.text.safety import printable
from dsp.units import si
from tui.drawing.axes import tick_label
from tui.drawing.figures import angle, fixed, frequency, frequency_scale, hertz, note, table
from tui.panes.distortion import bandwidth, merits

LISTED_PEAKS = 8
BAND_RANGE_DB, BAND_BAR = 60, 30


def _indented(rows: list[list[str]]) -> Iterator[str]:
    return (f"    {line}" for line in table(rows))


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


def _channel(channel: Channel, rate_hz: float, peak_unit: str) -> Iterator[str]:
    dc = "-" if channel.dc is None else f"{channel.dc:.3g}"
    yield (
        f"  channel {channel.channel}: rms {fixed(channel.rms_db)} {channel.unit}, "
        f"peak {fixed(channel.peak_db)} {peak_unit}, dc {dc}, clipped {channel.clipped}"
    )
    peaks = [
        [
            frequency(p.frequency_hz, rate_hz),
            note(p.frequency_hz),
            fixed(p.level_db),
            angle(p.phase_deg),
        ]
        for p in channel.peaks[:LISTED_PEAKS]
    ]
    titles = [frequency_scale(rate_hz)[1], "note", channel.unit, "phase"]
    yield from _indented([titles, *peaks]) if peaks else ["    no tone stands out of the noise"]
    if channel.bands:
        yield from _bands(channel)
    if levels := channel.levels:
        yield (
            f"    levels: Leq {fixed(levels.leq_db)}, max fast {fixed(levels.max_fast_db)}, "
            f"max slow {fixed(levels.max_slow_db)}, crest {fixed(levels.crest_db)} dB"
        )
    if pitch := channel.pitch:
        found = f"{hertz(pitch.frequency_hz, rate_hz)}, {note(pitch.frequency_hz)}"
        yield f"    pitch: {found if pitch.frequency_hz else 'none'}"
    if (result := channel.distortion) and result.fundamental_hz is None:
        yield "    distortion: no dominant tone"
    elif result:
        tone = hertz(result.fundamental_hz, rate_hz)
        yield f"    distortion of {tone}, from {bandwidth(result)}:"
        said = [" ".join(merit) for merit in merits(result)]
        yield from (f"      {', '.join(said[first : first + 3])}" for first in (0, 3))
        yield "      dBc: " + ", ".join(
            f"H{h.number} {fixed(h.level_dbc, 1)}" for h in result.harmonics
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


def report_text(report: Report, peak_units: list[str]) -> str:
    rate_hz, settings = report.rate_hz, report.settings
    lines = [
        f"{report.source}: {si(rate_hz, 'Hz', 7)}, {report.frames} frames "
        f"({si(report.frames / rate_hz, 's', 4)}), "
        f"N {settings['size']} {settings['window']}"
    ]
    lines += [f"  calibration: {report.calibration}"] * bool(report.calibration)
    for channel, peak_unit in zip(report.channels, peak_units, strict=True):
        lines += _channel(channel, rate_hz, peak_unit)
    if loudness := report.loudness:
        lines += [
            f"  loudness: integrated {fixed(loudness.integrated_lufs, 1)} LUFS, "
            f"range {fixed(loudness.range_lu, 1)} LU, "
            f"true peak {fixed(loudness.true_peak_dbtp, 1)} dBTP",
            f"    highest momentary {fixed(loudness.max_momentary_lufs, 1)} LUFS, "
            f"short-term {fixed(loudness.max_short_term_lufs, 1)} LUFS",
        ]
    if report.transfer:
        lines += _transfer(report.transfer, rate_hz)
    for limit in report.limits or ():
        verdict = "ok" if limit.ok else "BROKEN"
        lines.append(
            f"  limit {limit.limit}: {fixed(limit.level_db)} on channel {limit.channel}, {verdict}"
        )
    return "\n".join(map(printable, lines))
