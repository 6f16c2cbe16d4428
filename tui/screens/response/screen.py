"""The response screen: runs sweeps, shows them and their average, and fits filters to them."""

import time
from concurrent.futures import Future
from pathlib import Path
from typing import ClassVar

from textual.binding import BindingType

from dsp.basics.errors import InputError
from dsp.live.commands import SavePositions, SaveResponse
from dsp.spectra.target_curve import TargetCurve
from tui.drawing.canvas import Canvas, Span, wrap
from tui.drawing.palette import Colour
from tui.panes import eq_plots
from tui.panes.response_plots import all_plots, positions_plot
from tui.panes.response_text import nearest_point
from tui.screens.base import CanvasScreen, draw_key_hints, from_any_thread
from tui.screens.controls import Controls
from tui.screens.response import correction_pages, frame, keys
from tui.screens.response.fitting import ScreenFit
from tui.screens.response.keys import PAGES
from tui.screens.response.results import SweepResult, at_one_level
from tui.screens.response.sweep_pages import draw_sweep_page, sweep_plots
from tui.screens.response.sweeps import SweepRunner

NOTICE_S, POLL_S = 6, 0.1
WELCOME = (
    "Enter plays a sweep through the output, and measures what the input hears. "
    "Start with the volume low; Esc stops the sound. The keys [ and ] set its length."
)


class ResponseScreen(CanvasScreen):
    """Shows the last sweep a page at a time, then the kept positions and the filters for them."""

    BINDINGS: ClassVar[list[BindingType]] = keys.RESPONSE_BINDINGS

    def __init__(self, controls: Controls, sweeps: SweepRunner) -> None:
        super().__init__(controls.output)
        self._controls, self._sweeps = controls, sweeps
        self._page, self._cursor_hz = PAGES[0], 1000.0
        self._notice: Span = "", Colour.GOOD
        self._notice_until = 0.0
        self._shows_help = False
        self._fit: Future[ScreenFit] | None = None  # finished, and of the present sweeps
        self._saved: list[str] = []  # how to load the filters just saved; it covers the page

    def on_mount(self) -> None:
        self.set_interval(POLL_S, self._poll)

    def on_unmount(self) -> None:
        self._sweeps.stop(wait=True)

    @property
    def _averaged(self) -> list[SweepResult]:
        """The kept positions, or the last sweep if there are none."""
        last = self._sweeps.last
        return self._sweeps.positions.results or ([last] if last else [])

    @property
    def _target(self) -> TargetCurve | None:
        reference = self._controls.display.reference
        return reference if isinstance(reference, TargetCurve) else None

    def _update(self) -> bool:
        """Start or collect the work in the background, and return whether anything changed."""
        sweeps, before = self._sweeps, self._fit
        has_changed = sweeps.update()
        self._fit = None
        if self._page == "EQ" and self._averaged and not (sweeps.is_running or sweeps.is_gating):
            self._fit = sweeps.fitter.finished_fit(self._averaged, self._target)
        return has_changed or self._fit is not before

    def _poll(self) -> None:
        """Show finished work, and for a few seconds the worker's newest message."""
        notices, before = self._controls.monitor.messages, self._notice
        while notices:
            notice = notices.popleft()
            self._say(notice.text, Colour.BAD if notice.is_warning else Colour.GOOD)
        if time.monotonic() > self._notice_until:
            self._notice = "", Colour.GOOD
        if self._update() or self._notice != before:
            self.redraw()

    def _say(self, text: str, colour: int = Colour.GOOD) -> None:
        self._notice = text, colour
        self._notice_until = time.monotonic() + NOTICE_S

    def _show_change(self) -> None:
        """Show what a key has done, uncovering the page."""
        self._shows_help, self._saved = False, []
        self._update()
        self.redraw()

    def action_back(self) -> None:
        """Stop a running sweep, or uncover the page, and otherwise leave the screen."""
        if self._sweeps.is_running:
            self._sweeps.stop()
        elif self._shows_help or self._saved:
            self._show_change()
        else:
            self.dismiss()

    def action_help(self) -> None:
        self._shows_help = not self._shows_help
        self.redraw()

    def action_sweep(self) -> None:
        self._say("")
        self._sweeps.start(from_any_thread(self._show_change))
        self._show_change()

    def action_page(self, page: int) -> None:
        self._page = PAGES[page]
        self._show_change()

    def action_turn(self, step: int) -> None:
        self.action_page((PAGES.index(self._page) + step) % len(PAGES))

    def action_move(self, step: int) -> None:
        """Move the cursor by `step` points of the response."""
        if last := self._sweeps.last:
            points = last.response.points
            index = points.index(nearest_point(last.response, self._cursor_hz)) + step
            self._cursor_hz = points[min(len(points) - 1, max(0, index))].frequency_hz
            self._show_change()

    def action_level(self, step: int) -> None:
        self._sweeps.change_level(step)
        self._show_change()

    def action_length(self, step: int) -> None:
        self._sweeps.change_length(step)
        self._show_change()

    def action_decay(self) -> None:
        self._sweeps.cycle_decay()
        self._show_change()

    def action_gate(self, step: int) -> None:
        self._sweeps.change_gate(step)
        self._show_change()

    def action_loop(self) -> None:
        try:
            self._sweeps.cycle_loop_channel()
        except InputError as error:
            self._say(error.text, Colour.BAD)
        self._show_change()

    def action_smooth(self) -> None:
        self._sweeps.cycle_smoothing()
        self._show_change()

    def action_forget(self) -> None:
        """Remove the overlay of the earlier sweep."""
        self._sweeps.earlier = None
        self._show_change()

    def action_keep(self) -> None:
        """Keep the last sweep as a position."""
        last, positions = self._sweeps.last, self._sweeps.positions
        if last is None or self._sweeps.is_running:
            return
        try:
            positions.keep(last)
            self._say(f"Kept as position {len(positions.results)}.")
        except InputError as error:
            self._say(error.text, Colour.BAD)
        self._show_change()

    def action_drop_newest(self) -> None:
        if kept := self._sweeps.positions.results:
            self._say(f"Dropped position {len(kept)}.")
            kept.pop()
        self._show_change()

    def action_drop_all(self) -> None:
        """Drop every position, but only on their page, since x is a slip of the finger away."""
        if self._page != "Positions":
            self._page = "Positions"
            self._say("X again drops all positions.", Colour.WARN)
        elif kept := self._sweeps.positions.results:
            self._say("Dropped all positions.")
            kept.clear()
        self._show_change()

    def action_fit_setting(self, name: str) -> None:
        if self._page == "EQ":
            self._sweeps.fitter.cycle(name)
            self._show_change()

    def action_pixels(self) -> None:
        self._controls.toggle_pixels()

    def _is_ready_to_save(self) -> bool:
        """Return whether the page's result is there and up to date, and say why if it is not."""
        self._show_change()
        if self._sweeps.last is None:
            return False
        if self._sweeps.is_gating or (self._page == "EQ" and self._fit is None):
            self._say("Not saved: the result is not ready yet.", Colour.BAD)
        elif self._fit and self._fit.exception():
            self._say("Not saved: there are no filters.", Colour.BAD)
        else:
            return True
        self.redraw()
        return False

    def action_save(self) -> None:
        if not self._is_ready_to_save():
            return
        submit = self._controls.monitor.submit
        if self._fit:
            fit, redraw = self._fit.result(), from_any_thread(self.redraw)
            settings, target = self._sweeps.fitter.settings, self._target
            filter_set = fit.equalization.filter_set

            def on_saved(paths: list[Path]) -> None:
                self._saved = correction_pages.saved_lines(paths, filter_set, settings, target)
                redraw()

            submit(SavePositions(fit.responses, filter_set, on_saved))
        elif self._page == "Positions":
            submit(SavePositions(at_one_level(self._averaged)))
        elif self._sweeps.last:
            submit(SaveResponse(self._sweeps.last.response))

    def action_image(self) -> None:
        last, earlier = self._sweeps.last, self._sweeps.earlier
        if not self._is_ready_to_save() or last is None:
            return
        caption = self._averaged[0].caption
        if self._fit:
            result = self._fit.result().equalization
            shown = eq_plots.eq_plots(result)
            caption = [*caption, *correction_pages.fit_caption(result)]
        elif self._page == "Positions":
            shown = [positions_plot(at_one_level(self._averaged))]
        else:
            before = earlier.response if earlier else None
            shown = sweep_plots(self._page, last.response, before, is_tall=True)
            shown, caption = shown or all_plots(last.response), last.caption
        self._controls.save_plots(shown, caption)

    def paint(self, canvas: Canvas) -> None:
        sweeps = self._sweeps
        frame.draw_top(canvas, sweeps, self._page)
        message, colour = self._notice if self._notice[0] else (sweeps.problem, Colour.BAD)
        lines = wrap(message, canvas.width - 2)
        for y, line in enumerate(lines, canvas.height - 1 - len(lines)):
            canvas.text(1, y, line, colour)
        hints = keys.hints(self._page, has_sweep=sweeps.last is not None)
        draw_key_hints(canvas, (*hints, *keys.LAST_HINTS), keep=len(keys.LAST_HINTS))
        area = canvas.part(0, 2, None, canvas.height - 3 - len(lines))
        title = "Keys" if self._shows_help else "Saved" if self._saved else self._page
        has_filters = self._fit is not None and self._fit.exception() is None
        step = frame.next_step(sweeps, title, has_filters=has_filters)
        inside = frame.draw_box(area, title, step, self._controls.monitor.view.frame)
        page = inside.part(1, 0, inside.width - 2)
        if sweeps.is_running:  # and no plot is drawn meanwhile, which would cost the sweep time
            frame.draw_progress(inside, *sweeps.progress)
        elif self._shows_help:
            keys.draw_help(page)
        elif self._saved:
            correction_pages.draw_saved(page, self._saved)
        elif sweeps.last is None:
            inside.centred(WELCOME, Colour.TEXT)
        else:
            self._draw_page(page, sweeps.last)

    def _draw_page(self, page: Canvas, last: SweepResult) -> None:
        sweeps = self._sweeps
        kept = len(sweeps.positions.results)
        if self._page == "EQ":
            correction_pages.draw_fit_settings(page, kept, self._target, sweeps.fitter.settings)
            correction_pages.draw_fit(page.part(0, 1), self._fit, sweeps.gate_ms)
        elif self._page != "Positions":
            earlier = sweeps.earlier.response if sweeps.earlier else None
            draw_sweep_page(page, self._page, last.response, earlier, self._cursor_hz)
        elif sweeps.is_gating:  # curves with different gates have no average
            page.centred("Analysing with the new gate…")
        else:
            correction_pages.draw_positions(page, at_one_level(sweeps.positions.results))
