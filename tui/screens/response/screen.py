"""The response screen: runs a sweep, and shows its gain, phase, impulse, distortion and room."""

import time
from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType

from dsp.basics.formatting import angle, fixed
from dsp.basics.units import si
from dsp.live.commands import SaveResponse
from dsp.responses.result import HARMONICS, Response
from tui.drawing import marks
from tui.drawing.canvas import Canvas, Span, shorten, wrap
from tui.drawing.description import Plot, VerticalLine
from tui.drawing.framed import draw_framed
from tui.drawing.palette import Colour
from tui.panes import response_plots as plots
from tui.panes.base import labelled_value
from tui.panes.response_text import milliseconds, nearest_point, room_table, summary, sweep_text
from tui.screens.base import CanvasScreen, draw_key_hints, from_any_thread
from tui.screens.controls import Controls
from tui.screens.response.sweeps import SweepRunner

PAGES = ("Response", "Impulse", "Distortion", "Room", "Notes")
NOTICE_S, NOTICE_POLL_S = 6, 0.25
GROUP_DELAY_FROM_ROWS = 36  # on fewer, three plots are too flat to read
CURSOR_STEPS = {"left": -2, "right": 2, "shift+left": -16, "shift+right": 16}  # in points
HINTS = (
    *(("enter", "sweep"), ("1-5", "pages"), ("←→", "cursor"), ("↑↓", "level"), ("s", "save")),
    *(("S", "image"), ("n", "smooth"), ("[ ]", "length"), ("x", "no overlay"), ("g", "pixels")),
    ("esc", "back"),
)
WELCOME = (
    "Enter plays a sweep through the output, and measures what the input hears. "
    "Start with the volume low; Esc stops the sound. The keys [ and ] set its length."
)


class ResponseScreen(CanvasScreen):
    """Shows the last sweep's result a page at a time, with the one before it as an overlay."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,R", "back", "back"),
        Binding("enter", "sweep", "run a sweep"),
        *(Binding(str(n + 1), f"page({n})", name) for n, name in enumerate(PAGES)),
        Binding("tab", "turn(1)", "next page"),
        Binding("shift+tab", "turn(-1)", "previous page"),
        *(Binding(key, f"move({points})", "cursor") for key, points in CURSOR_STEPS.items()),
        Binding("up", "level(1)", "louder"),
        Binding("down", "level(-1)", "quieter"),
        Binding("left_square_bracket", "length(-1)", "shorter"),
        Binding("right_square_bracket", "length(1)", "longer"),
        Binding("n", "smooth", "smoothing"),
        Binding("x", "forget", "remove the overlay"),
        Binding("s", "save", "save JSON, FRD and impulse"),
        Binding("S", "image", "save an image"),
        Binding("g", "pixels", "pixels or characters"),
    ]

    def __init__(self, controls: Controls, sweeps: SweepRunner) -> None:
        super().__init__(controls.output)
        self._controls, self._sweeps = controls, sweeps
        self._page, self._cursor_hz = 0, 1000.0
        self._notice: Span = "", Colour.GOOD
        self._notice_until = 0.0

    def on_mount(self) -> None:
        self.set_interval(NOTICE_POLL_S, self._take_notices)

    def on_unmount(self) -> None:
        self._sweeps.stop(wait=True)

    def _take_notices(self) -> None:
        """Show the worker's newest message, such as where a file was saved, for a few seconds."""
        notices, before = self._controls.monitor.messages, self._notice
        while notices:
            notice = notices.popleft()
            self._notice = notice.text, Colour.BAD if notice.is_warning else Colour.GOOD
            self._notice_until = time.monotonic() + NOTICE_S
        if time.monotonic() > self._notice_until:
            self._notice = "", Colour.GOOD
        if self._notice != before:
            self.redraw()

    def action_back(self) -> None:
        """Stop a running sweep, and otherwise leave the screen."""
        if self._sweeps.is_running:
            self._sweeps.stop()
        else:
            self.dismiss()

    def action_sweep(self) -> None:
        self._sweeps.start(from_any_thread(self.redraw))
        self.redraw()

    def action_page(self, page: int) -> None:
        self._page = page
        self.redraw()

    def action_turn(self, step: int) -> None:
        self.action_page((self._page + step) % len(PAGES))

    def action_move(self, step: int) -> None:
        """Move the cursor by `step` points of the response."""
        if last := self._sweeps.last:
            points = last.response.points
            index = points.index(nearest_point(last.response, self._cursor_hz)) + step
            self._cursor_hz = points[min(len(points) - 1, max(0, index))].frequency_hz
            self.redraw()

    def action_level(self, step: int) -> None:
        self._sweeps.change_level(step)
        self.redraw()

    def action_length(self, step: int) -> None:
        self._sweeps.change_length(step)
        self.redraw()

    def action_smooth(self) -> None:
        self._sweeps.cycle_smoothing()
        self.redraw()

    def action_forget(self) -> None:
        """Remove the overlay of the earlier sweep."""
        self._sweeps.earlier = None
        self.redraw()

    def action_pixels(self) -> None:
        self._controls.toggle_pixels()

    def action_save(self) -> None:
        if last := self._sweeps.last:
            self._controls.monitor.submit(SaveResponse(last.response))

    def action_image(self) -> None:
        if last := self._sweeps.last:
            shown = self._plots(last.response, is_tall=True) or plots.all_plots(last.response)
            self._controls.save_plots(shown, last.caption)

    def _plots(self, response: Response, *, is_tall: bool) -> list[Plot]:
        """Return the plots of the present page. Only a tall screen has room for the group delay."""
        earlier = self._sweeps.earlier.response if self._sweeps.earlier else None
        match PAGES[self._page]:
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

    def paint(self, canvas: Canvas) -> None:
        sweeps = self._sweeps
        self._draw_top(canvas)
        message, colour = self._notice if self._notice[0] else (sweeps.problem, Colour.BAD)
        lines = wrap(message, canvas.width - 2)
        for y, line in enumerate(lines, canvas.height - 1 - len(lines)):
            canvas.text(1, y, line, colour)
        draw_key_hints(canvas, HINTS)
        title = [(PAGES[self._page], Colour.STRONG)]
        inside = canvas.part(0, 2, None, canvas.height - 3 - len(lines)).box(title)
        if sweeps.is_running:  # and no plot is drawn meanwhile, which would cost the sweep time
            self._draw_progress(inside)
        elif sweeps.last is None:
            inside.centred(WELCOME, Colour.TEXT)
        else:
            self._draw_page(inside.part(1, 0, inside.width - 2), sweeps.last.response)

    def _draw_top(self, canvas: Canvas) -> None:
        frame, last = self._controls.monitor.view.frame, self._sweeps.last
        x = canvas.text(1, 0, "fftop", Colour.ACCENT) + 1
        for number, name in enumerate(PAGES):
            if name == "Notes" and last and last.response.messages:
                name += f" ({len(last.response.messages)})"
            colour = Colour.INFO_BADGE if number == self._page else Colour.DIM
            x = canvas.text(x, 0, f" {number + 1} {name} ", colour)
        sweep = sweep_text(self._sweeps.sweep)
        name = shorten(frame.info.name, max(8, canvas.width - len(sweep) - 12))
        canvas.spans(
            1, 1, [(sweep, Colour.TEXT), (f"  {name}, ch {frame.channel + 1}", Colour.DIM)]
        )

    def _draw_progress(self, inside: Canvas) -> None:
        fraction, hz = self._sweeps.progress
        if fraction >= 1:
            doing = "analysing"
        elif hz:
            doing = f"playing {si(hz, 'Hz')}"
        else:
            doing = "listening"
        inside.part(0, 0, None, inside.height - 2).centred(f"{doing}; Esc stops", Colour.TEXT)
        bar = inside.part(inside.width // 6, inside.height // 2 + 1, inside.width * 2 // 3, 1)
        marks.meter(bar, fraction)

    def _draw_page(self, page: Canvas, response: Response) -> None:
        name = PAGES[self._page]
        shown = self._plots(response, is_tall=page.height >= GROUP_DELAY_FROM_ROWS)
        y = 1
        if name == "Notes" or not shown:
            y = page.paragraph(0, summary(response) if name == "Notes" else "Nothing to draw.") + 1
            for message in response.messages:
                page.text(0, y, "·", Colour.WARN if message.is_warning else Colour.DIM)
                y = page.part(2, 0).paragraph(y, message.text)
            return
        if name == "Room":
            for y, line in enumerate(room_table(response), 1):
                page.text(0, y - 1, line, Colour.DIM if y == 1 else Colour.TEXT)
        elif name == "Impulse":
            page.text(0, 0, summary(response))
        else:
            point_hz = self._draw_cursor_readout(page, response)
            shown = [replace(plot, marks=[VerticalLine(point_hz), *plot.marks]) for plot in shown]
        height_weights = [3, 2, 2][: len(shown)] if name == "Response" else [1] * len(shown)
        for number, plot in enumerate(shown):
            rows = (page.height - y) * height_weights[number] // sum(height_weights[number:])
            draw_framed(page.part(0, y, None, rows), plot)
            y += rows

    def _draw_cursor_readout(self, page: Canvas, response: Response) -> float:
        """Draw the values at the point nearest the cursor, and return its frequency in Hz."""
        point = nearest_point(response, self._cursor_hz)
        if PAGES[self._page] == "Response":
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
