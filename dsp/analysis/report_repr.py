"""How a `Report` and its channels print at Python's prompt."""

from typing import TYPE_CHECKING

from dsp.basics.formatting import fixed
from dsp.basics.printing import counted, first_few, summary

if TYPE_CHECKING:
    from dsp.analysis.report import Channel, Report


def _levels_text(channel: "Channel") -> str:
    name = f" ({channel.name})" if channel.name else ""
    text = f"Channel {channel.channel}{name}: RMS {fixed(channel.rms_db)} {channel.unit}"
    strongest = channel.strongest
    if strongest.frequency_hz is None:
        return text
    return f"{text}, strongest {fixed(strongest.level_db)} at {strongest.frequency_hz:.6g} Hz"


def channel_text(channel: "Channel") -> str:
    """Return a channel's levels, and a line that says what else it holds."""
    contents = [f"sample peak {fixed(channel.peak_db)} dB", counted(len(channel.peaks), "peak")]
    if channel.bands is not None:
        contents.append(counted(len(channel.bands), "band"))
    if channel.clipped:
        contents.append(counted(channel.clipped, "clipped sample"))
    if channel.spectrum is not None:
        contents.append(".spectrum")
    contents += [f".{name}" for name in channel.measures]
    return summary(_levels_text(channel), [", ".join(contents)])


def report_text(report: "Report") -> str:
    """Return a line for the source, and one for each of the first channels, limits and warnings."""
    heading = (
        f"Report of {report.source}: {counted(report.frames, 'frame')} at {report.rate_hz:g} Hz, "
        f"window of {report.settings['size']} ({report.settings['window']})"
    )
    limits = [f"{one.limit}: {'kept' if one.ok else 'broken'}" for one in report.limits or ()]
    lines = [
        *first_few([_levels_text(channel) for channel in report.channels], "channels"),
        *first_few(limits, "limits"),
        *first_few(report.warnings, "warnings"),
    ]
    return summary(heading, lines)
