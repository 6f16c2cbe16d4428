"""What surrounds every page of the response screen: tabs, settings, the box and the next step."""

from dsp.basics.units import si
from dsp.measures.frame import Frame
from tui.drawing import marks
from tui.drawing.canvas import Canvas, shorten
from tui.drawing.palette import Colour
from tui.panes.response_text import sweep_text
from tui.screens.response.keys import PAGES
from tui.screens.response.sweeps import SweepRunner

NAME_FROM_COLUMNS = 86  # on fewer, the tabs need the room of the program's name


def draw_top(canvas: Canvas, sweeps: SweepRunner, page: str) -> None:
    """Draw the pages' tabs, and under them the settings of the sweep."""
    x = canvas.text(1, 0, "fftop", Colour.ACCENT) + 1 if canvas.width >= NAME_FROM_COLUMNS else 0
    for number, name in enumerate(PAGES, 1):
        colour = Colour.INFO_BADGE if name == page else Colour.DIM
        messages = sweeps.last.response.messages if sweeps.last else []
        count = f" ({len(messages)})" if name == "Notes" and messages else ""
        x = canvas.text(x, 0, f" {number} {name}{count} ", colour)
    loop, gate_ms = sweeps.loop_channel, sweeps.gate_ms
    canvas.spans(
        1,
        1,
        [
            (f"{sweep_text(sweeps.sweep)}, decay {sweeps.sweep.decay_s:g} s", Colour.TEXT),
            (f", loop {loop}", Colour.TEXT) if loop else (", no loop", Colour.DIM),
            (f", gate {gate_ms:g} ms", Colour.WARN) if gate_ms else (", no gate", Colour.DIM),
        ],
    )


def next_step(sweeps: SweepRunner, title: str, *, has_filters: bool) -> str:
    """Return what a newcomer would press next, or what is being waited for."""
    kept = sweeps.positions.results
    if sweeps.is_running or sweeps.last is None:
        return ""
    if title == "Keys":
        return "Esc shows the page again"
    if title == "Saved":
        return "Load one, then press 1 and Enter to see its effect. Esc goes back"
    if sweeps.is_gating:
        return "Analysing with the new gate…"
    if kept and sweeps.last not in kept:
        return f"The last sweep is not in the average: k keeps it as position {len(kept) + 1}"
    if title == "EQ":
        return "s saves the filters, and says how to load them" if has_filters else ""
    if kept:
        return f"{len(kept)} kept. Move the microphone and press Enter, or 7 to fit filters"
    return "k keeps this sweep, to average it with other positions; 7 fits filters"


def draw_box(area: Canvas, title: str, step: str, frame: Frame) -> Canvas:
    """Draw the page's box, with the input above and the next step below, and return its inside."""
    inside = area.box([(title, Colour.STRONG)])
    name = shorten(frame.info.name, max(8, area.width - len(title) - 18))
    area.right_aligned(area.width - 2, 0, [(f" {name}, ch {frame.channel + 1} ", Colour.DIM)])
    if step:
        area.part(2, area.height - 1, area.width - 4).text(0, 0, f" {step} ")
    return inside


def draw_progress(inside: Canvas, fraction: float, hz: float | None) -> None:
    if fraction >= 1:
        doing = "analysing"
    elif hz:
        doing = f"playing {si(hz, 'Hz')}"
    else:
        doing = "listening"
    inside.part(0, 0, None, inside.height - 2).centred(f"{doing}; Esc stops", Colour.TEXT)
    bar = inside.part(inside.width // 6, inside.height // 2 + 1, inside.width * 2 // 3, 1)
    marks.meter(bar, fraction)
