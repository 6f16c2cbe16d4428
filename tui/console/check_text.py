"""The verdict that `fftop check` prints."""

from dsp.analysis.sound_check import CheckReport
from dsp.basics.formatting import clock
from dsp.basics.units import si
from dsp.findings.summary import summary_lines
from dsp.text.escaping import printable

SECONDS_UP_TO = 120  # a longer span is easier to read on a clock


def _headline(report: CheckReport) -> str:
    seconds = report.frames / report.rate_hz
    length = si(seconds, "s") if seconds < SECONDS_UP_TO else clock(seconds)
    if report.has_fault:
        return f"faults found in {length}" if report.frames else "the test failed"
    warnings = sum(message.is_warning for message in report.messages)
    if warnings:
        noun = "warning" if warnings == 1 else "warnings"
        return f"no fault found in {length}, but see the {noun}"
    return f"no fault found in {length}"


def check_text(report: CheckReport) -> str:
    """Return a line with the verdict, then one for each fault and each note."""
    lines = [f"{report.source}: {_headline(report)}"]
    lines += [f"  {line}" for line in summary_lines(report.findings)]
    lines += [f"  note: {message}" for message in report.messages if not message.is_warning]
    return "\n".join(map(printable, lines))
