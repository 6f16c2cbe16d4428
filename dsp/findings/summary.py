"""Findings as lines of text, in which what several channels share is said once."""

import math
import re
from collections.abc import Iterable, Sequence

from dsp.findings.finding import Finding
from dsp.findings.wording import name_channels

# Findings whose figures differ by less than this are the same to a reader.
SAME_TIME_S = 0.002
SAME_LEVEL_DB = 0.5
SAME_FREQUENCY_RATIO = 0.005


def _is_close(one: float | None, other: float | None, **tolerance: float) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, **tolerance)


def _wording(finding: Finding) -> str:
    """Return a finding's text without its numbers."""
    return re.sub(r"[\d.]+", "", finding.text)


def _is_same(one: Finding, other: Finding) -> bool:
    """Return whether two findings differ in little but their channel."""
    if (one.kind, one.is_fault, one.count) != (other.kind, other.is_fault, other.count):
        return False
    times_s = zip(one.times_s, other.times_s, strict=False)
    return (
        _wording(one) == _wording(other)
        and all(abs(first - second) <= SAME_TIME_S for first, second in times_s)
        and _is_close(one.level_db, other.level_db, abs_tol=SAME_LEVEL_DB)
        and _is_close(one.frequency_hz, other.frequency_hz, rel_tol=SAME_FREQUENCY_RATIO)
    )


def _line(group: Sequence[Finding]) -> str:
    first = group[0]
    text = first.text
    if len(group) > 1:
        channels = name_channels([finding.channel or 0 for finding in group])
        if text.startswith("Channel"):  # "Each of" keeps the verb singular
            text = text.replace(f"Channel {first.channel}", f"Each of {channels}", 1)
        else:
            text = text.replace(f"channel {first.channel}", channels, 1)
    return text if first.is_fault else f"note: {text}"


def summary_lines(findings: Iterable[Finding]) -> list[str]:
    """Return a line for each finding, or for each group that is the same on several channels."""
    groups: list[list[Finding]] = []
    for finding in findings:
        names_its_channel = f"channel {finding.channel}" in finding.text.lower()
        same = (group for group in groups if names_its_channel and _is_same(group[0], finding))
        group = next(same, None)
        if group is None:
            groups.append([finding])
        else:
            group.append(finding)
    return [_line(group) for group in groups]
