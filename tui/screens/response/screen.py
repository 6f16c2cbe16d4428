"""Pages of a response: gain and phase, impulse and decay, distortion, and the room."""

import asyncio
import contextlib
import contextvars
import time
from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType

from dsp.basics.formatting import angle, fixed
from dsp.basics.units import si
from dsp.responses.result import HARMONICS, Response
from tui.drawing import marks
from tui.drawing.canvas import Canvas, Span, shorten, wrap
from tui.drawing.description import Plot, Post
from tui.drawing.framed import framed
from tui.drawing.inks import Ink
from tui.panes import response_plots as plots
from tui.panes.base import figure
from tui.panes.response_text import milliseconds, nearest_point, room_table, summary, sweep_text
from tui.screens.base import CanvasScreen, key_hints
from tui.screens.controls import Controls
from tui.screens.response.bench import Bench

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

    def __init__(self, controls: Controls, bench: Bench) -> None:
        super().__init__(controls.output)
        self._controls, self._bench = controls, bench
        self._page, self._cursor_hz = 0, 1000.0
        self._notice: Span = "", Ink.GOOD
        self._notice_until = 0.0

    def on_mount(self) -> None:
        self.set_interval(NOTICE_POLL_S, self._take_notices)

    def on_unmount(self) -> None:
        self._bench.stop(wait=True)

    def _take_notices(self) -> None:
        notices, before = self._controls.monitor.messages, self._notice
        while notices:
            notice = notices.popleft()
            self._notice = notice.text, Ink.BAD if notice.is_warning else Ink.GOOD
            self._notice_until = time.monotonic() + NOTICE_S
        if time.monotonic() > self._notice_until:
            self._notice = "", Ink.GOOD
        if self._notice != before:
            self.redraw()

    def action_back(self) -> None:
        if self._bench.is_running:
            self._bench.stop()
        else:
            self.dismiss()

    def action_sweep(self) -> None:
        loop, context = asyncio.get_running_loop(), contextvars.copy_context()

        def on_news() -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self.redraw, context=context)

        self._bench.start(on_news)
        self.redraw()

    def action_page(self, page: int) -> None:
        self._page = page
        self.redraw()

    def action_turn(self, step: int) -> None:
        self.action_page((self._page + step) % len(PAGES))

    def action_move(self, step: int) -> None:
        if last := self._bench.last:
            points = last.response.points
            place = points.index(nearest_point(last.response, self._cursor_hz)) + step
            self._cursor_hz = points[min(len(points) - 1, max(0, place))].frequency_hz
            self.redraw()

    def action_level(self, step: int) -> None:
        self._bench.change_level(step)
        self.redraw()

    def action_length(self, step: int) -> None:
        self._bench.change_length(step)
        self.redraw()

    def action_smooth(self) -> None:
        self._bench.cycle_smoothing()
        self.redraw()

    def action_forget(self) -> None:
        self._bench.earlier = None
        self.redraw()

    def action_pixels(self) -> None:
        self._controls.toggle_pixels()

    def action_save(self) -> None:
        if last := self._bench.last:
            self._controls.monitor.save("response", lambda s: s.keeper.response(last.response))

    def action_image(self) -> None:
        if last := self._bench.last:
            shown = self._plots(last.response, is_tall=True) or plots.all_plots(last.response)
            self._controls.save_plots(shown, last.caption)

    def _plots(self, response: Response, *, is_tall: bool) -> list[Plot]:
        earlier = self._bench.earlier.response if self._bench.earlier else None
        match PAGES[self._page]:
            case "Response":
                found: list[Plot | None] = [
                    plots.gain_plot(response, earlier),
                    plots.phase_plot(response, earlier),
                    plots.group_delay_plot(response) if is_tall else None,
                ]
            case "Impulse":
                found = [plots.impulse_plot(response), plots.decay_plot(response)]
            case "Distortion":
                found = [plots.distortion_plot(response, earlier)]
            case "Room":
                found = [plots.room_plot(response)]
            case _:
                found = []
        return [plot for plot in found if plot]

    def paint(self, canvas: Canvas) -> None:
        bench = self._bench
        self._draw_top(canvas)
        said, ink = self._notice if self._notice[0] else (bench.problem, Ink.BAD)
        lines = wrap(said, canvas.width - 2)
        for y, line in enumerate(lines, canvas.height - 1 - len(lines)):
            canvas.text(1, y, line, ink)
        key_hints(canvas, HINTS)
        title = [(PAGES[self._page], Ink.STRONG)]
        inside = canvas.part(0, 2, None, canvas.height - 3 - len(lines)).box(title)
        if bench.is_running:  # and no plot is drawn meanwhile, which would cost the sweep time
            self._draw_progress(inside)
        elif bench.last is None:
            inside.centred(WELCOME, Ink.TEXT)
        else:
            self._draw_page(inside.part(1, 0, inside.width - 2), bench.last.response)

    def _draw_top(self, canvas: Canvas) -> None:
        frame, last = self._controls.monitor.view.frame, self._bench.last
        x = canvas.text(1, 0, "fftop", Ink.ACCENT) + 1
        for number, name in enumerate(PAGES):
            if name == "Notes" and last and last.response.messages:
                name += f" ({len(last.response.messages)})"
            ink = Ink.INFO_BADGE if number == self._page else Ink.DIM
            x = canvas.text(x, 0, f" {number + 1} {name} ", ink)
        sweep = sweep_text(self._bench.sweep)
        name = shorten(frame.info.name, max(8, canvas.width - len(sweep) - 12))
        canvas.spans(1, 1, [(sweep, Ink.TEXT), (f"  {name}, ch {frame.channel + 1}", Ink.DIM)])

    def _draw_progress(self, inside: Canvas) -> None:
        share, hz = self._bench.progress
        doing = "analysing" if share >= 1 else f"playing {si(hz, 'Hz')}" if hz else "listening"
        inside.part(0, 0, None, inside.height - 2).centred(f"{doing}; Esc stops", Ink.TEXT)
        bar = inside.part(inside.width // 6, inside.height // 2 + 1, inside.width * 2 // 3, 1)
        marks.meter(bar, share)

    def _draw_page(self, page: Canvas, response: Response) -> None:
        name = PAGES[self._page]
        shown = self._plots(response, is_tall=page.height >= GROUP_DELAY_FROM_ROWS)
        y = 1
        if name == "Notes" or not shown:
            y = page.paragraph(0, summary(response) if name == "Notes" else "Nothing to draw.") + 1
            for message in response.messages:
                page.text(0, y, "·", Ink.WARN)
                y = page.part(2, 0).paragraph(y, message.text)
            return
        if name == "Room":
            for y, line in enumerate(room_table(response), 1):
                page.text(0, y - 1, line, Ink.DIM if y == 1 else Ink.TEXT)
        elif name == "Impulse":
            page.text(0, 0, summary(response))
        else:
            point_hz = self._read_out(page, response)
            shown = [replace(plot, marks=[Post(point_hz), *plot.marks]) for plot in shown]
        shares = [3, 2, 2][: len(shown)] if name == "Response" else [1] * len(shown)
        for number, plot in enumerate(shown):
            rows = (page.height - y) * shares[number] // sum(shares[number:])
            framed(page.part(0, y, None, rows), plot)
            y += rows

    def _read_out(self, page: Canvas, response: Response) -> float:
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
        x = page.text(0, 0, f"▲ {point.frequency_hz:7.1f} Hz", Ink.STRONG)
        for label, value in values.items():
            x = page.spans(x + 2, 0, figure(label, value))
        return point.frequency_hz
