"""The dashboard's top line, and the remarks under the panes about anything unusual."""

import os
import sys
from typing import TypeVar

from dsp.basics import formatting
from dsp.basics.units import si
from dsp.live.tone import check_tone
from dsp.live.view import View
from tui.drawing.canvas import Canvas, Span, shorten, width_of
from tui.drawing.palette import Colour

Entry = TypeVar("Entry")

MIN_NAME_WIDTH = 10
MAX_IMPORTANT_RANK = 5  # facts of a higher rank are dropped to make room for more of the name
LOGO = " fftop "
MAX_SHOWN_AGE_S = 1000  # of a freeze; more digits would crowd the line


def _where(*entries: tuple[object, Entry]) -> list[Entry]:
    """Return the entries, out of (condition, entry) pairs, whose condition is true."""
    return [entry for condition, entry in entries if condition]


def _plays_as_file(view: View) -> bool:
    """Return whether the source has a place to show, and pauses when it is held."""
    kind = view.frame.info.kind
    return kind.is_played or kind.is_downloaded


def _held_text(view: View) -> str:
    if _plays_as_file(view):
        return "PAUSED"
    return f"FROZEN -{view.behind_s:.1f} s" if view.behind_s < MAX_SHOWN_AGE_S else "FROZEN"


def _badges(view: View, budget_kb_per_s: float | None, *, is_busy: bool) -> list[Span]:
    """Return the badges at the right of the top line, such as CLIP and REC."""
    frame, status, kind = view.frame, view.status, view.frame.info.kind
    info, warn, bad = Colour.INFO_BADGE, Colour.WARN_BADGE, Colour.BAD_BADGE
    badges = _where(
        (is_busy or status.is_working, ("WORKING", warn)),
        (kind.badge, (kind.badge, warn if kind.is_fallback else info)),
        (status.state == "lost", ("INPUT LOST", bad)),
        (status.state == "stalled", ("STALLED", bad)),
        (status.state == "ended" and not kind.is_shown_whole, ("ENDED", info)),
        (status.is_held, (_held_text(view), info)),
        (status.is_listening, ("LISTENING", info)),
        (status.tone_added, ("TONE", warn)),
        (status.tone_playing, ("PLAYING", warn)),
        (status.filter, ("FILTER", warn)),
        (status.is_recording, ("REC", bad)),
        (status.events, (f"LIMIT {status.events}", bad)),
        (any(map(frame.clipped, range(frame.info.channels))), ("CLIP", bad)),
        (status.lost_frames and status.state != "lost", (f"LOST {status.lost_frames}", bad)),
        (budget_kb_per_s, (f"{budget_kb_per_s or 0:g} kB/s", info)),
    )
    return [span for text, colour in badges for span in ((" ", Colour.TEXT), (f" {text} ", colour))]


def _facts(view: View) -> list[tuple[int, str, Colour]]:
    """Return the top line's facts as (rank, text, colour).

    High ranks are dropped first if room is short.
    """
    frame, info, grid = view.frame, view.frame.info, view.frame.grid
    place = formatting.clock(frame.position / info.rate_hz)
    if info.frames:
        place += f"/{formatting.clock(info.frames / info.rate_hz)}"
    longer = frame.spectrum.longer if frame.spectrum else ()
    size = f"N {grid.size}-{longer[-1].size}" if longer else f"N {grid.size}"
    if grid.pad > 1:
        size += f"x{grid.pad}"
    has_history = not info.kind.is_stored and view.history_s >= 1
    return _where(
        (_plays_as_file(view), (1, place, Colour.STRONG)),
        (True, (3, si(info.rate_hz, "Hz", 6), Colour.TEXT)),
        (info.channels > 1, (2, f"ch {frame.channel + 1}/{info.channels}", Colour.TEXT)),
        (True, (0, size, Colour.STRONG)),
        (frame.settings.multi_resolution, (1, "multi-res", Colour.ACCENT)),
        (not longer, (6, si(info.rate_hz / grid.size, "Hz"), Colour.DIM)),
        (not longer, (7, si(grid.size / info.rate_hz, "s"), Colour.DIM)),
        (True, (1, grid.window, Colour.TEXT)),
        (True, (4, f"avg {frame.settings.average}", Colour.TEXT)),
        (grid.weighting != "Z", (2, f"{grid.weighting}-weighted", Colour.WARN)),
        (has_history, (8, f"history {si(view.history_s, 's', 2)}", Colour.DIM)),
    )


def draw_top_line(
    canvas: Canvas, view: View, limiting_kb_per_s: float | None, *, is_busy: bool = False
) -> None:
    """Draw the source's name, as many facts about the analysis as fit, and the badges.

    `limiting_kb_per_s` is the bandwidth budget, if that is slowing the screen down.
    """
    info = view.frame.info
    badges = _badges(view, limiting_kb_per_s, is_busy=is_busy)
    if width_of(badges) > canvas.width - 30:
        badges = [(text.strip() or " ", colour) for text, colour in badges]
    room = canvas.right_aligned(canvas.width, 0, badges) - len(LOGO)
    facts = _facts(view)
    name = os.path.basename(info.name) if info.kind.is_stored else info.name

    def name_width() -> int:
        return room - sum(len(text) + 2 for _, text, _ in facts) - 1

    while facts:
        min_width = 2 * MIN_NAME_WIDTH if max(facts)[0] > MAX_IMPORTANT_RANK else MIN_NAME_WIDTH
        if name_width() >= min(len(name), min_width):
            break
        facts.remove(max(facts))
    spans = [(LOGO, Colour.ACCENT), (" " + shorten(name, max(1, name_width())), Colour.STRONG)]
    canvas.part(0, 0, room + len(LOGO), 1).spans(
        0, 0, [*spans, *((f"  {text}", colour) for _, text, colour in facts)]
    )


def _tone_line(view: View, width: int) -> str:
    """Return the line that compares the calibration tone as expected and as measured."""
    frame = view.frame
    check, rate_hz = check_tone(frame.settings.tone, frame), frame.info.rate_hz
    unit = f" {frame.info.base_unit(frame.channel)}" if width >= 100 else ""

    def format_hz_and_db(hz: float | None, db: float | None, sign: str = "") -> str:
        place = f"{formatting.hertz(hz, rate_hz, sign)} " if check.expected_hz is not None else ""
        return place + formatting.fixed(db, 2, sign)

    def error(measured: float | None, expected: float | None) -> float | None:
        return None if measured is None or expected is None else measured - expected

    expected = f"expected {format_hz_and_db(check.expected_hz, check.expected_db)}{unit}"
    if check.measured_db is None:
        return f"{expected}  not heard on this input"
    errors = (
        error(check.measured_hz, check.expected_hz),
        error(check.measured_db, check.expected_db),
    )
    measured = f"measured {format_hz_and_db(check.measured_hz, check.measured_db)}{unit}"
    return f"{expected}  {measured}  error {format_hz_and_db(*errors, '+')} dB"


def remarks(view: View, width: int, why_demo: str) -> list[Span]:
    """Return the lines to show under the panes. Each stays for as long as its cause does."""
    frame, status = view.frame, view.status
    invalid = sum(map(frame.invalid, range(frame.info.channels)))
    silence = "Digital silence: is the input muted, or is there no microphone permission?"
    if sys.platform == "darwin":
        silence += " Allow the terminal the microphone in System Settings."
    calibration = frame.grid.calibration.describe()
    history = si(view.history_s, "s", 3)
    frozen = f"Capture goes on. , and . step through the last {history}; Space returns to live."
    if frame.info.kind.is_downloaded:
        frozen = f"A file on a server cannot seek: , and . cover the last {history}; Space goes on."
    full = "Captures have reached their cap (--capture-mb); no more are saved."
    lines: list[Span] = _where(
        (why_demo and frame.info.kind.is_fallback, (why_demo, Colour.WARN)),
        (
            status.state == "lost",
            (f"input lost: waiting for {frame.info.name} to return", Colour.BAD),
        ),
        (status.state == "stalled", ("The pipe has stalled: nothing is coming in.", Colour.BAD)),
        (status.is_silent, (silence, Colour.WARN)),
        (invalid, (f"{invalid} samples were NaN or infinite, and count as zero.", Colour.WARN)),
        (status.captures_full, (full, Colour.WARN)),
        (calibration, (f"calibration: {calibration}", Colour.DIM)),
        (status.filter, (f"filter {status.filter}  (f: next)", Colour.TEXT)),
    )
    if status.tone_added or status.tone_playing:
        lines.append((_tone_line(view, width), Colour.TEXT))
    if status.is_held and not frame.info.kind.is_stored:
        lines.append((frozen, Colour.DIM))
    return lines
