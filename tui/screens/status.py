"""The top line, and the lines under the panes that say what is not as usual."""

import os
import sys

from dsp.basics import formatting
from dsp.basics.units import si
from dsp.live.tone import check_tone
from dsp.live.view import View
from tui.drawing.canvas import Canvas, Span, shorten, width_of
from tui.drawing.inks import Ink

LEAST_NAME_WIDTH = 10


def _badges(view: View, budget_kb_per_s: float | None) -> list[Span]:
    frame, status = view.frame, view.status
    is_file = frame.info.kind == "file"
    held = (
        "PAUSED"
        if is_file
        else f"FROZEN -{view.behind_s:.1f} s"
        if view.behind_s < 1000
        else "FROZEN"
    )
    clipped = any(map(frame.clipped, range(frame.info.channels)))
    badges = [
        ("DEMO" * (frame.info.kind == "demo"), Ink.WARN_BADGE),
        ("SIGNAL" * (frame.info.kind == "signal"), Ink.INFO_BADGE),
        ("INPUT LOST" * (status.state == "lost"), Ink.BAD_BADGE),
        ("STALLED" * (status.state == "stalled"), Ink.BAD_BADGE),
        ("ENDED" * (status.state == "ended" and frame.info.kind != "table"), Ink.INFO_BADGE),
        (held * status.is_held, Ink.INFO_BADGE),
        ("TONE" * status.tone_added, Ink.WARN_BADGE),
        ("PLAYING" * status.tone_playing, Ink.WARN_BADGE),
        ("FILTER" * bool(status.filter), Ink.WARN_BADGE),
        ("REC" * status.is_recording, Ink.BAD_BADGE),
        (f"LIMIT {status.events}" * bool(status.events), Ink.BAD_BADGE),
        ("CLIP" * clipped, Ink.BAD_BADGE),
        (
            f"LOST {status.lost_frames}" * bool(status.lost_frames and status.state != "lost"),
            Ink.BAD_BADGE,
        ),
        (f"{budget_kb_per_s or 0:g} kB/s" * bool(budget_kb_per_s), Ink.INFO_BADGE),
    ]
    return [span for text, ink in badges if text for span in ((" ", Ink.TEXT), (f" {text} ", ink))]


def draw_top_line(canvas: Canvas, view: View, limiting_kb_per_s: float | None) -> None:
    frame, info, grid = view.frame, view.frame.info, view.frame.grid
    badges = _badges(view, limiting_kb_per_s)
    if width_of(badges) > canvas.width - 30:
        badges = [(text.strip() or " ", ink) for text, ink in badges]
    room = canvas.right(canvas.width, 0, badges) - 7
    place = formatting.clock(frame.position / info.rate_hz) if info.kind == "file" else ""
    if place and info.frames:
        place += f"/{formatting.clock(info.frames / info.rate_hz)}"
    # Each with its rank: where the line is short, the highest numbers go first.
    facts = [
        (1, place, Ink.STRONG),
        (3, si(info.rate_hz, "Hz", 6), Ink.TEXT),
        (2, f"ch {frame.channel + 1}/{info.channels}" * (info.channels > 1), Ink.TEXT),
        (0, f"N {grid.size}" + f"x{grid.pad}" * (grid.pad > 1), Ink.STRONG),
        (6, si(info.rate_hz / grid.size, "Hz"), Ink.DIM),
        (7, si(grid.size / info.rate_hz, "s"), Ink.DIM),
        (1, grid.window, Ink.TEXT),
        (4, f"avg {frame.settings.average}", Ink.TEXT),
        (2, f"{grid.weighting}-weighted" * (grid.weighting != "Z"), Ink.WARN),
        (
            8,
            f"history {si(view.history_s, 's', 2)}"
            * (info.kind not in ("file", "table") and view.history_s >= 1),
            Ink.DIM,
        ),
    ]
    facts = [fact for fact in facts if fact[1]]
    name = os.path.basename(info.name) if info.kind in ("file", "table") else info.name

    def name_width() -> int:
        return room - sum(len(text) + 2 for _, text, _ in facts) - 1

    while facts and name_width() < min(len(name), LEAST_NAME_WIDTH * (1 + (max(facts)[0] > 5))):
        facts.remove(max(facts))
    spans = [(" fftop ", Ink.ACCENT), (" " + shorten(name, max(1, name_width())), Ink.STRONG)]
    canvas.part(0, 0, room + 7, 1).spans(
        0, 0, [*spans, *((f"  {text}", ink) for _, text, ink in facts)]
    )


def _tone_line(view: View, width: int) -> str:
    frame = view.frame
    check, rate_hz = check_tone(frame.settings.tone, frame), frame.info.rate_hz
    unit = f" {frame.info.base_unit(frame.channel)}" * (width >= 100)

    def pair(hz: float | None, db: float | None, sign: str = "") -> str:
        place = f"{formatting.hertz(hz, rate_hz, sign)} " * (check.expected_hz is not None)
        return place + formatting.fixed(db, 2, sign)

    def error(measured: float | None, expected: float | None) -> float | None:
        return None if measured is None or expected is None else measured - expected

    expected = f"expected {pair(check.expected_hz, check.expected_db)}{unit}"
    if check.measured_db is None:
        return f"{expected}  not heard on this input"
    errors = (
        error(check.measured_hz, check.expected_hz),
        error(check.measured_db, check.expected_db),
    )
    measured = f"measured {pair(check.measured_hz, check.measured_db)}{unit}"
    return f"{expected}  {measured}  error {pair(*errors, '+')} dB"


def remarks(view: View, width: int, why_demo: str) -> list[Span]:
    """Each lasts as long as its cause."""
    frame, status = view.frame, view.status
    invalid = sum(map(frame.invalid, range(frame.info.channels)))
    silence = "Digital silence: is the input muted, or is there no microphone permission?"
    if sys.platform == "darwin":
        silence += " Allow the terminal the microphone in System Settings."
    calibration = frame.grid.calibration.describe()
    lines = [
        (why_demo * (frame.info.kind == "demo"), Ink.WARN),
        (
            f"input lost: waiting for {frame.info.name} to return" * (status.state == "lost"),
            Ink.BAD,
        ),
        ("The pipe has stalled: nothing is coming in." * (status.state == "stalled"), Ink.BAD),
        (silence * status.is_silent, Ink.WARN),
        (f"{invalid} samples were NaN or infinite, and count as zero." * bool(invalid), Ink.WARN),
        (
            "Captures have reached their cap (--capture-mb); no more are saved."
            * status.captures_full,
            Ink.WARN,
        ),
        (f"calibration: {calibration}" * bool(calibration), Ink.DIM),
        (f"filter {status.filter}  (f: next)" * bool(status.filter), Ink.TEXT),
        (_tone_line(view, width) if status.tone_added or status.tone_playing else "", Ink.TEXT),
    ]
    if status.is_held and frame.info.kind not in ("file", "table"):
        history = si(view.history_s, "s", 3)
        lines.append(
            (
                f"Capture goes on. , and . step through the last {history}; Space returns to live.",
                Ink.DIM,
            )
        )
    return [line for line in lines if line[0]]
