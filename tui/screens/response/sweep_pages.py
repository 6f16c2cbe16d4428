"""The pages that show one sweep: its gain, phase, impulse, distortion, room and notes."""

from dataclasses import replace

from dsp.basics.formatting import angle, fixed
from dsp.live.sweep_measurement import DELAY_INCLUDES_LATENCY
from dsp.responses.result import HARMONICS, Response
from tui.drawing.canvas import Canvas
from tui.drawing.description import Plot, VerticalLine
from tui.drawing.framed import draw_framed
from tui.drawing.palette import Colour
from tui.panes import response_plots as plots
from tui.panes.base import labelled_value
from tui.panes.response_text import milliseconds, nearest_point, room_table, summary

GROUP_DELAY_FROM_ROWS = 36  # on fewer, three plots are too flat to read


def sweep_plots(
    name: str, response: Response, earlier: Response | None, *, is_tall: bool
) -> list[Plot]:
    """Return the plots of the page `name`. Only a tall screen has room for the group delay."""
    match name:
        case "Response":
            candidates: list[Plot | None] = [
                plots.gain_plot(response, earlier),
                plots.phase_plot(response, earlier),
                plots.group_delay_plot(response) if is_tall else None,
            ]
        case "Impulse":
            candidates = [plots.impulse_plot(response), plots.decay_plot(response)]
        case "Distortion":
            candidates = [plots.distortion_plot(response, earlier)]
        case "Room":
            candidates = [plots.room_plot(response)]
        case _:
            candidates = []
    return [plot for plot in candidates if plot]


def draw_sweep_page(
    page: Canvas, name: str, response: Response, earlier: Response | None, cursor_hz: float
) -> None:
    shown = sweep_plots(name, response, earlier, is_tall=page.height >= GROUP_DELAY_FROM_ROWS)
    y = 1
    if name == "Notes" or not shown:
        y = page.paragraph(0, summary(response) if name == "Notes" else "Nothing to draw.") + 1
        for message in response.messages:
            page.text(0, y, "·", Colour.WARN if message.is_warning else Colour.DIM)
            key = " (here, the key l)" if message.code == DELAY_INCLUDES_LATENCY.code else ""
            y = page.part(2, 0).paragraph(y, message.text + key)
        return
    if name == "Room":
        for y, line in enumerate(room_table(response), 1):
            page.text(0, y - 1, line, Colour.DIM if y == 1 else Colour.TEXT)
    elif name == "Impulse":
        page.text(0, 0, summary(response))
    else:
        point_hz = _draw_cursor_readout(page, name, response, cursor_hz)
        shown = [replace(plot, marks=[VerticalLine(point_hz), *plot.marks]) for plot in shown]
    height_weights = [3, 2, 2][: len(shown)] if name == "Response" else [1] * len(shown)
    for number, plot in enumerate(shown):
        rows = (page.height - y) * height_weights[number] // sum(height_weights[number:])
        draw_framed(page.part(0, y, None, rows), plot)
        y += rows


def _draw_cursor_readout(page: Canvas, name: str, response: Response, cursor_hz: float) -> float:
    """Draw the values at the point nearest the cursor, and return its frequency in Hz."""
    point = nearest_point(response, cursor_hz)
    if name == "Response":
        gain_db = None if point.gain_db is None else point.gain_db + (response.spl_at_0_db or 0)
        values = {
            "dB": fixed(gain_db),
            "phase": angle(point.phase_deg),
            "group ms": milliseconds(point.group_delay_s),
        }
    else:
        values = {"THD dB": fixed(point.thd_db, 1)}
        values |= {
            f"H{n}": fixed(db, 1) for n, db in zip(HARMONICS, point.harmonics_db, strict=True)
        }
    x = page.text(0, 0, f"▲ {point.frequency_hz:7.1f} Hz", Colour.STRONG)
    for label, value in values.items():
        x = page.spans(x + 2, 0, labelled_value(label, value))
    return point.frequency_hz
