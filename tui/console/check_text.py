"""The verdict that `fftop check` prints."""

from dsp.analysis.sound_check import CheckReport
from dsp.basics.units import si
from dsp.findings.summary import summary_lines
from dsp.text.escaping import printable

LONG_UNITS_S = {"days": 86400, "hours": 3600, "minutes": 60}


def _duration(seconds: float) -> str:
    for unit, unit_s in LONG_UNITS_S.items():
        if seconds >= 2 * unit_s:
            return f"{round(seconds / unit_s, 1):g} {unit}"
    return si(seconds, "s")


def _headline(report: CheckReport) -> str:
    length = _duration(report.frames / report.rate_hz)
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
