"""The findings pane: a running count of faults, the other findings, and when each fault came."""

import textwrap
import time
from collections import defaultdict
from collections.abc import Sequence

from dsp.basics import formatting
from dsp.basics.units import si
from dsp.findings.hum import FIRST_JUDGED_S
from dsp.live.findings_history import LISTED_KINDS, FindingsView, ListedOccurrence
from dsp.live.view import View
from dsp.measures.base import MeasureType
from dsp.measures.findings import FindingsMeter
from dsp.measures.frame import Frame
from tui.drawing.canvas import Canvas, Span, shorten
from tui.drawing.palette import Colour
from tui.panes.base import Pane
from tui.panes.scene import Scene

COUNTED_AS = {  # one, and several
    "glitch": ("glitch", "glitches"),
    "dropout": ("dropout", "dropouts"),
    "clipping": ("clipped stretch", "clipped stretches"),
}
SIDE_BY_SIDE_COLUMNS = 72  # from this width on, the list stands beside the counts
LIST_COLUMNS = (42, 54)  # of the list then, at the least and the most


def _channels_text(channels: Sequence[int]) -> str:
    if len(channels) > 2 and channels[-1] - channels[0] == len(channels) - 1:
        return f"ch {channels[0]}-{channels[-1]}"
    return f"ch {','.join(map(str, channels))}"


def _count_lines(findings: FindingsView, *, is_mono: bool) -> list[Span]:
    """Return a line for each kind and count. Channels with the same count share it."""
    lines: list[Span] = []
    for kind in LISTED_KINDS:
        channels_by_count = defaultdict(list)
        for (counted_kind, channel), count in sorted(findings.counts.items()):
            if counted_kind == kind:
                channels_by_count[count].append(channel)
        for count, channels in channels_by_count.items():
            text = f"{count} {COUNTED_AS[kind][count != 1]}"
            if not is_mono:
                text += f" on {'each of ' * (len(channels) > 1)}{_channels_text(channels)}"
            lines.append((text, Colour.BAD))
    return lines


def _summary(findings: FindingsView, frame: Frame) -> list[Span]:
    """Return the counts and the other faults, or that there are none, and then the notes."""
    faults = _count_lines(findings, is_mono=frame.info.channels == 1)
    faults += [(found.text, Colour.WARN) for found in findings.others if found.is_fault]
    notes = [(found.text, Colour.DIM) for found in findings.others if not found.is_fault]
    if faults:
        return [*faults, *notes]
    if not frame.info.is_sound:
        return [("This source is not sound, so it is not checked.", Colour.DIM)]
    if not findings.checked_s:
        return [("Waiting for sound", Colour.DIM)]
    caveat = "Glitches can be found only in a steady tone or chord."
    if findings.checked_s < FIRST_JUDGED_S and frame.info.kind.is_endless:
        notes.append(("Hum has not been judged yet; that takes a few seconds.", Colour.DIM))
    return [("No faults found", Colour.GOOD), *notes, (caveat, Colour.DIM)]


def _fitted(entries: Sequence[Span], width: int, height: int) -> list[Span]:
    """Wrap entries into lines. Where rows are short the last are cut to a line, or left out."""
    wrapped = [textwrap.wrap(text, max(4, width), subsequent_indent="  ") for text, _ in entries]
    for index in reversed(range(len(entries))):
        if sum(map(len, wrapped)) > height and len(wrapped[index]) > 1:
            wrapped[index] = [textwrap.shorten(entries[index][0], max(4, width), placeholder="…")]
    lines: list[Span] = [
        (line, colour) for own, (_, colour) in zip(wrapped, entries, strict=True) for line in own
    ]
    if len(lines) > height > 1:
        lines[height - 1 :] = [
            (f"and {len(lines) - height + 1} more: Tab to it, then z", Colour.DIM)
        ]
    return lines[:height]


def _occurrence_text(item: ListedOccurrence, view: View, width: int) -> str:
    """Return one line of the list. On a live input it ends with the time of day, if that fits."""
    info = view.frame.info
    time_s = item.position / info.rate_hz
    parts = [formatting.precise_clock(time_s).rjust(9), item.kind.ljust(8)]
    if info.channels > 1:
        parts.append(_channels_text(item.channels).ljust(6))
    length = si(item.frames / info.rate_hz, "s", 3) if item.kind == "dropout" else ""
    text = "  ".join([*parts, length.rjust(7)])
    time_of_day = time.strftime("  %H:%M:%S", time.localtime(view.started + time_s))
    if info.kind.is_live and len(text + time_of_day) <= width:
        text += time_of_day
    return shorten(text.rstrip(), width)


def _draw_list(canvas: Canvas, findings: FindingsView, view: View) -> None:
    """List the occurrences, newest first, scrolled so that the one in the waveform is marked."""
    newest_first = findings.listed[::-1]
    marked = None
    if view.excerpt:
        shown = view.excerpt.occurrence.position, view.excerpt.occurrence.kind
        rows = (row for row, item in enumerate(newest_first) if (item.position, item.kind) == shown)
        marked = next(rows, None)
    first = max(0, min((marked or 0) - canvas.height // 2, len(newest_first) - canvas.height))
    for y, item in enumerate(newest_first[first : first + canvas.height]):
        colour = Colour.TEXT if item.position >= view.first_reachable else Colour.DIM
        if first + y == marked:
            colour = Colour.ACCENT
            canvas.text(0, y, "▶", colour)
        canvas.text(1, y, _occurrence_text(item, view, canvas.width - 1), colour)


class FindingsPane(Pane):
    key = "9"
    name = "Findings"
    min_size = (44, 6)
    stretch = (2, 0.3)
    counts_while_hidden = True

    def measures(self, frame: Frame) -> set[MeasureType]:
        return {FindingsMeter}

    def paint(self, scene: Scene) -> None:
        findings, inside = scene.view.findings, self.inside
        if findings is None:
            inside.centred("checking the sound")
            return
        summary_area, list_area = inside.part(1, 0, inside.width - 2), None
        if findings.listed and inside.width >= SIDE_BY_SIDE_COLUMNS:
            columns = min(max(LIST_COLUMNS[0], inside.width // 3), LIST_COLUMNS[1])
            summary_area = inside.part(1, 0, inside.width - columns - 2)
            list_area = inside.part(inside.width - columns, 0)
        list_rows = 0 if list_area else min(len(findings.listed), inside.height // 3)
        summary = _summary(findings, scene.frame)
        lines = _fitted(summary, summary_area.width, inside.height - list_rows)
        for y, (text, colour) in enumerate(lines):
            summary_area.text(0, y, text, colour)
        _draw_list(list_area or inside.part(0, len(lines)), findings, scene.view)
        self.caption(
            [("checked ", Colour.DIM), (formatting.clock(findings.checked_s), Colour.TEXT)]
        )
        if findings.listed:
            hints = [("j J", "previous, next" if scene.view.excerpt else "see the waveform")]
            hints.append(("Space", "go on") if scene.view.excerpt else ("0", "reset"))
            self.legend(*([(key, Colour.ACCENT), (f" {text}", Colour.DIM)] for key, text in hints))
