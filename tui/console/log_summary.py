"""A whole log's figures in words."""

import math
import re
from pathlib import Path

from dsp.basics.formatting import fixed
from dsp.basics.messages import Message
from dsp.logs.reading import Log
from dsp.logs.summary import Whole
from dsp.text.safety import printable
from tui.console.log_times import duration_text, time_text, zones_text

SURE_DB = 0.05  # a Leq that may be further off is given with its range
_MAXIMA = {
    "rms_db": "Loudest row",
    "max_fast_db": "Max fast",
    "max_slow_db": "Max slow",
    "peak_db": "Peak",
    "c_peak_db": "C-peak",
}
_ROTATED = re.compile(r"([-.]\d{8}(-\d\d)?|\.\d{1,3})?(\.[A-Za-z]+)?([-.]\d+)?$")  # logrotate's too


def log_title(log: Log) -> str:
    first, *others = sorted(Path(name).name for name in log.names)
    title = f"{first} and {len(others)} more" if others else first
    return printable(title + (f", channel {log.channel}" if log.channels != [1] else ""))


def log_doubts(log: Log) -> list[Message]:
    """A log does not name its source, so only the files' names can hint at a second one."""
    paths = [Path(name).resolve() for name in log.names]
    doubts = list(log.messages)
    if len({(path.parent, _ROTATED.sub("", path.name)) for path in paths}) > 1:
        doubts.append(
            Message.warning(
                "logs-taken-for-one-source",
                "files of different names or folders are taken for one source's log",
            )
        )
    return doubts


def log_summary(log: Log, whole: Whole) -> list[str]:
    span = f"{time_text(log, 0)} to {time_text(log, -1, log.length_s[-1])} {zones_text(log)}"
    lines = [span.rstrip(), _leq(log, whole)]
    for name, label in _MAXIMA.items():
        if name in whole.maxima:
            level_db, row = whole.maxima[name]
            level = f"{fixed(level_db)} {_unit(log, name)}"
            lines.append(f"{label} {level} at {time_text(log, row, with_zone=True)}")
    return [printable(line) for line in (*lines, f"{_events(whole)}; {_gaps(whole)}")]


def _unit(log: Log, column: str) -> str:
    """The largest sample is neither weighted nor calibrated; C-peak has a weighting of its own."""
    unweighted = re.sub(r"\([A-Z]\)$", "", log.unit)
    if column == "peak_db":
        return unweighted.replace("dB SPL", "dBFS")
    return f"{unweighted}(C)" if column == "c_peak_db" else log.unit


def _leq(log: Log, whole: Whole) -> str:
    if math.isnan(whole.leq_db):
        return "Nothing was heard"
    heard = "at most " * bool(whole.unmeasured_rows) + duration_text(whole.heard_s)
    if math.isinf(whole.leq_db):
        return f"Digital silence for {heard}"
    text = f"Leq {fixed(whole.leq_db)} {log.unit} over {heard}"
    if max(abs(bound_db - whole.leq_db) for bound_db in whole.leq_range_db) <= SURE_DB:
        return text
    low_db, high_db = whole.leq_range_db
    bounds = f"{fixed(low_db)} to" if math.isfinite(low_db) else "up to"
    cause = "rows lost a part" if whole.unmeasured_rows else "a last row may be shorter"
    return f"{text} ({bounds} {fixed(high_db)}, as {cause})"


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count != 1)}"


def _events(whole: Whole) -> str:
    if whole.events is None:
        return "No limits"
    text = _counted(len(whole.events), "event").capitalize()
    seconds = float((whole.events[:, 1] - whole.events[:, 0]).sum())
    return f"{text}, in {duration_text(seconds)} of rows" if seconds else text


def _gaps(whole: Whole) -> str:
    text = _counted(len(whole.gaps), "gap")
    if not whole.gap_s:
        return text + ", of unknown length" * bool(whole.unmeasured_rows)
    return f"{text}, {'over ' * bool(whole.unmeasured_rows)}{duration_text(whole.gap_s)} in all"
