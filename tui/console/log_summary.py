"""The title, the summary and the messages that `fftop show` prints for a log."""

import math
import re
from pathlib import Path

from dsp.basics.formatting import fixed
from dsp.basics.messages import Message
from dsp.logs.reading import Log
from dsp.logs.summary import LogSummary
from dsp.text.escaping import printable
from tui.console.log_times import duration_text, time_text, zones_text

LEQ_TOLERANCE_DB = 0.05  # a Leq that may be further off is given with its range
_MAXIMUM_LABELS = {
    "rms_db": "Loudest row",
    "max_fast_db": "Max fast",
    "max_slow_db": "Max slow",
    "peak_db": "Peak",
    "c_peak_db": "C-peak",
}
# What --rotate or logrotate adds to a log's name, with the extension.
_ROTATION_SUFFIX = re.compile(r"([-.]\d{8}(-\d\d)?|\.\d{1,3})?(\.[A-Za-z]+)?([-.]\d+)?$")


def log_title(log: Log) -> str:
    first, *others = sorted(Path(name).name for name in log.names)
    title = f"{first} and {len(others)} more" if others else first
    return printable(title + (f", channel {log.channel}" if log.channels != [1] else ""))


def log_messages(log: Log) -> list[Message]:
    """Return the reader's messages, and a warning if the files may be of several sources.

    A log does not name its source, so only the files' names can hint at a second one.
    """
    paths = [Path(name).resolve() for name in log.names]
    messages = list(log.messages)
    if len({(path.parent, _ROTATION_SUFFIX.sub("", path.name)) for path in paths}) > 1:
        messages.append(
            Message.warning(
                "logs-taken-for-one-source",
                "files of different names or folders are taken for one source's log",
            )
        )
    return messages


def log_summary(log: Log, totals: LogSummary) -> list[str]:
    """Return lines that give the log's time span, Leq, maxima, events and gaps."""
    span = f"{time_text(log, 0)} to {time_text(log, -1, log.length_s[-1])} {zones_text(log)}"
    lines = [span.rstrip(), _leq_text(log, totals)]
    for name, label in _MAXIMUM_LABELS.items():
        if name in totals.maxima:
            level_db, row = totals.maxima[name]
            level = f"{fixed(level_db)} {_unit(log, name)}"
            lines.append(f"{label} {level} at {time_text(log, row, with_zone=True)}")
    return [printable(line) for line in (*lines, f"{_events_text(totals)}; {_gaps_text(totals)}")]


def _unit(log: Log, column: str) -> str:
    """Return the unit of one of the log's columns.

    The sample peak is neither weighted nor calibrated, and C-peak is always C-weighted.
    """
    unweighted = re.sub(r"\([A-Z]\)$", "", log.unit)
    if column == "peak_db":
        return unweighted.replace("dB SPL", "dBFS")
    return f"{unweighted}(C)" if column == "c_peak_db" else log.unit


def _leq_text(log: Log, totals: LogSummary) -> str:
    if math.isnan(totals.leq_db):
        return "Nothing was heard"
    duration = duration_text(totals.sound_s)
    if totals.unmeasured_rows:
        duration = f"at most {duration}"
    if math.isinf(totals.leq_db):
        return f"Digital silence for {duration}"
    text = f"Leq {fixed(totals.leq_db)} {log.unit} over {duration}"
    if max(abs(bound_db - totals.leq_db) for bound_db in totals.leq_range_db) <= LEQ_TOLERANCE_DB:
        return text
    low_db, high_db = totals.leq_range_db
    bounds = f"{fixed(low_db)} to" if math.isfinite(low_db) else "up to"
    cause = "rows lost a part" if totals.unmeasured_rows else "a last row may be shorter"
    return f"{text} ({bounds} {fixed(high_db)}, as {cause})"


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count != 1)}"


def _events_text(totals: LogSummary) -> str:
    if totals.events is None:
        return "No limits"
    text = _counted(len(totals.events), "event").capitalize()
    seconds = float((totals.events[:, 1] - totals.events[:, 0]).sum())
    return f"{text}, in {duration_text(seconds)} of rows" if seconds else text


def _gaps_text(totals: LogSummary) -> str:
    text = _counted(len(totals.gaps), "gap")
    if not totals.gap_s:
        return text + ", of unknown length" * bool(totals.unmeasured_rows)
    return f"{text}, {'over ' * bool(totals.unmeasured_rows)}{duration_text(totals.gap_s)} in all"
