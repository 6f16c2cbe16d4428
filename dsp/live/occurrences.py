"""Going back to a glitch, a dropout or a stretch of clipping, to see its waveform."""

from collections.abc import Sequence
from dataclasses import replace

from dsp.basics import formatting
from dsp.basics.messages import Message
from dsp.live.findings_history import FaultExcerpt, ListedOccurrence
from dsp.live.timeline import Timeline

MIN_MARGIN_FRAMES = 2048  # copied on each side of an occurrence: two cycles of 50 Hz at 48 kHz
MAX_WHOLE_DROPOUT_S = 0.5  # of a longer one only the start is shown


def choose(
    timeline: Timeline,
    listed: Sequence[ListedOccurrence],
    present: ListedOccurrence | None,
    direction: int,
) -> ListedOccurrence | Message:
    """Return the occurrence before (`direction` -1) or after (1), or why there is none to show.

    The step is from the `present` occurrence, or else from the position that is shown, and then
    ends at the nearest one if there is none that way.
    """
    if not listed:
        return Message.note("no-occurrence", "No glitch, dropout or clipping has been found.")
    here = (present.position, present.kind) if present else (timeline.frame().position, "")
    earlier = [item for item in listed if (item.position, item.kind) < here]
    later = [item for item in listed if (item.position, item.kind) > here]
    if direction > 0:  # pass over those that cannot be shown
        later = [item for item in later if item.position >= timeline.first_reachable] or later
    earlier.reverse()  # so that both lists begin with the nearest
    ahead, behind = (later, earlier) if direction > 0 else (earlier, later)
    if present and not ahead:
        which = "first" if direction < 0 else "latest"
        return Message.note("no-occurrence", f"This is the {which} fault in the list.")
    target = (ahead or behind)[0]
    if target.position < timeline.first_reachable:
        time = formatting.precise_clock(target.position / timeline.source.info.rate_hz)
        return Message.note(
            "occurrence-gone",
            f"The {target.kind} at {time} has left the history. --history keeps more.",
        )
    return target


def hold_at(timeline: Timeline, target: ListedOccurrence) -> FaultExcerpt:
    """Hold the timeline just after an occurrence, show its channel, and copy the sound around it.

    A glitch then lies in the middle of the spectrum's window, unless that is very short.
    """
    settings = timeline.setup.settings
    if settings.channel not in target.channels:
        settings = replace(settings, channel=target.channels[0])
        timeline.configure(replace(timeline.setup, settings=settings))
    is_short = target.frames <= MAX_WHOLE_DROPOUT_S * timeline.source.info.rate_hz
    length = target.frames if target.kind == "dropout" and is_short else 0
    margin = max(MIN_MARGIN_FRAMES, settings.size // 2, length)
    start, stop = target.position - margin, target.position + length + margin
    timeline.hold_at(stop)
    blocks = timeline.ring.blocks(start, stop)
    # Beside a gap there are several, and the waveform is of the one with the occurrence.
    block = next((block for block in blocks if block.end > target.position), None)
    if block is None:
        return FaultExcerpt(target, timeline.ring.newest(0), target.position, length)
    return FaultExcerpt(target, block.samples.T, block.position, length)
