"""The main screen: top line, panes, remarks and footer, redrawn as the worker delivers."""

import time
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType

from dsp.basics.messages import Message
from dsp.live.commands import SetMeasures
from dsp.live.view import View
from dsp.measures.base import MeasureType
from tui.drawing.axes import GUTTER
from tui.drawing.canvas import Canvas, Cells, Span, wrap
from tui.drawing.palette import Colour
from tui.panes import cursor
from tui.panes.registry import PANE_KEYS
from tui.panes.scene import Scene
from tui.screens.base import CanvasScreen, TerminalOutput, draw_key_hints, from_any_thread
from tui.screens.controls import Controls
from tui.screens.keys import FOOTER, KEYS, Action
from tui.screens.status import draw_top_line, remarks

TEXT_EVERY_S = 0.25  # numbers change no faster than they can be read
NOTE_S, WARNING_S = 6, 12  # for which the footer shows a note, and a warning
WARNING_PROTECTED_S = 3  # before a note may replace a warning
LIMITING_SHOWN_S = 2  # of the badge that says that the bandwidth budget slows the screen
CROWDED_FOOTER_COLUMNS = 40  # for "no room for" and the hints that always stay
HINTS_KEPT = 3  # the last of the footer's, which stay when room is short
BUSY_AFTER_S = 0.04  # after which a key that has had no effect yet shows WORKING


class Dashboard(CanvasScreen):
    """Draws the worker's newest view, and passes keys and the mouse to `controls`."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(key.name, f"key({n})", key.description) for n, (_, key) in enumerate(KEYS)
    ]

    def __init__(self, output: TerminalOutput, controls: Controls, why_demo: str) -> None:
        super().__init__(output)
        self.controls, self._monitor, self._why_demo = controls, controls.monitor, why_demo
        self._painted: View = self._monitor.view
        self._text_due = self._notice_until = self._limiting_until = 0.0
        self._notice: Message | None = None
        self._is_busy = False
        self._remark_rows = 0
        self._notice_cells: Cells | None = None  # its rows, to restore after animating
        self._measures: frozenset[MeasureType] = frozenset()

    def on_mount(self) -> None:
        self._monitor.on_view = from_any_thread(self._on_view)

    def _on_view(self) -> None:
        try:
            if self._monitor.failure:
                raise self._monitor.failure
            self.redraw()
        except Exception as error:  # outside Textual's message loop, nobody else would notice
            self.app.exit(error)

    def action_key(self, number: int) -> None:
        """Run the action of `KEYS[number]`.

        Textual's bindings are text, and cannot hold a function.
        """
        self.do(KEYS[number][1].action)

    def do(self, action: Action) -> None:
        action(self.controls)
        self._after_input()

    def _after_input(self) -> None:
        """Redraw in full after a key or a click, and let the notice expire soon."""
        self._text_due = 0
        self._notice_until = min(self._notice_until, time.monotonic() + 1)
        self.redraw()
        self.after(BUSY_AFTER_S, self._show_if_busy)

    def _show_if_busy(self) -> None:
        if self._monitor.is_busy and not self._is_busy:
            self._is_busy, self._text_due = True, 0
            self.redraw()

    def _frequency_at(self, event: events.MouseEvent) -> float | None:
        """Return the frequency in Hz under the mouse, or None outside the panes with that axis."""
        layout, axis = self.controls.layout, self.controls.axis
        for key, (_, y, _, height) in layout.boxes.items():
            column = event.screen_x - 1 - GUTTER
            if (
                layout.panes[key].is_wide
                and 0 <= event.screen_y - 1 - y < height
                and 0 <= column < axis.columns
            ):
                return float(axis.hz_at(column + 0.5))
        return None

    def on_mouse_down(self, event: events.MouseEvent) -> None:
        if (hz := self._frequency_at(event)) is not None:
            cursor.place(self.controls.display, self.controls.shown, self.controls.axis, hz)
            self._after_input()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if event.button:
            self.on_mouse_down(event)

    def on_mouse_scroll_up(self) -> None:
        self.do(lambda controls: controls.zoom(1))

    def on_mouse_scroll_down(self) -> None:
        self.do(lambda controls: controls.zoom(-1))

    def _needs_full_paint(self, view: View, now: float) -> bool:
        """Return whether more than the moving traces has changed, or the text is due."""
        old, new = self._painted.frame, view.frame
        return (
            now >= self._text_due
            or bool(self._monitor.messages)
            or view.status != self._painted.status
            or view.excerpt is not self._painted.excerpt
            or view.status.is_held
            or view.status.state != "running"
            or (new.grid, new.settings) != (old.grid, old.settings)
            or new.readings.keys() != old.readings.keys()
            or (new.spectrum is None) != (old.spectrum is None)
        )

    def _has_only_aged(self, view: View) -> bool:
        """Return whether a new view holds the same frozen frame, so that the panes can stay."""
        old = self._painted
        return (
            view is not old
            and view.frame is old.frame
            and view.status == old.status
            and view.excerpt is old.excerpt
            and view.findings is old.findings is None  # their list goes on while frozen
            and self._text_due > 0  # no key has been pressed
            and self._notice_cells is None
            and not self._monitor.messages
        )

    def _repaint_ages(self, view: View, now: float) -> bool:
        """Repaint the top line and the remarks. Return False if the panes must make room."""
        canvas = self.canvas
        lines = self._remarks(view, canvas)
        if len(lines) != self._remark_rows:
            return False
        self._painted = view
        self._draw_remarks(canvas, lines)
        canvas.part(0, 0, None, 1).clear()
        self._draw_top_line(canvas, view, now)
        return True

    def update_canvas(self) -> None:
        """Paint everything a few times a second, and in between only the panes' moving parts."""
        view, now = self._monitor.view, time.monotonic()
        if self.is_over_budget:
            self.is_over_budget, self._limiting_until = False, now + LIMITING_SHOWN_S
        if self._is_busy and not self._monitor.is_busy:
            self._is_busy, self._text_due = False, 0
        if self._has_only_aged(view) and self._repaint_ages(view, now):
            return
        if self._needs_full_paint(view, now):
            super().update_canvas()
            return
        self.controls.shown = view.frame
        scene = Scene(view, self.controls.display)
        for key in self.controls.layout.boxes:
            self.controls.layout.panes[key].animate(scene)
        if (notice := self._notice_cells) is not None:  # a long one reaches into the panes
            self.canvas.cells[:, self.canvas.height - notice.shape[1] :] = notice

    def paint(self, canvas: Canvas) -> None:
        controls, layout, now = self.controls, self.controls.layout, time.monotonic()
        before, view = self._painted, self._monitor.view
        self._painted = view
        if view.frame.info is not controls.shown.info:
            controls.clear_view()
            controls.clear_markers()
        if view.excerpt is not before.excerpt:
            controls.arrange_for_excerpt(is_shown=view.excerpt is not None)
        controls.plots = canvas.plots
        controls.shown, controls.width = view.frame, canvas.width
        self._text_due = now + TEXT_EVERY_S
        lines = self._remarks(view, canvas)
        height = canvas.height - 2 - len(lines)
        layout.arrange(canvas.width, height)
        area, scene = canvas.part(0, 1, None, height), Scene(view, controls.display)
        self.scrolling_rows = range(0)
        for key, box in layout.boxes.items():
            layout.panes[key].draw(area.part(*box), scene, is_focused=key == layout.focus)
            if layout.panes[key].scrolls(view.frame):
                _, top, _, rows = box
                self.scrolling_rows = range(top + 2, top + rows - 1)
        if not layout.boxes:
            area.centred(
                f"All panes are off. Keys {PANE_KEYS[0]} to {PANE_KEYS[-1]} bring them back."
            )
        self._draw_remarks(canvas, lines)
        self._draw_footer(canvas, now)
        self._draw_top_line(canvas, view, now)
        self._ask_for_measures(view)

    def _remarks(self, view: View, canvas: Canvas) -> list[Span]:
        lines = self._wrapped(remarks(view, canvas.width, self._why_demo), canvas.width)
        return lines[: canvas.height // 4]

    def _draw_remarks(self, canvas: Canvas, lines: list[Span]) -> None:
        """Draw the lines just above the footer."""
        self._remark_rows = len(lines)
        rows = canvas.part(0, canvas.height - 1 - len(lines), None, len(lines))
        rows.clear()
        for y, (text, colour) in enumerate(lines):
            rows.text(1, y, text, colour)

    def _draw_top_line(self, canvas: Canvas, view: View, now: float) -> None:
        link = self.output.link
        limiting = link.budget_kb_per_s if link and now < self._limiting_until else None
        draw_top_line(canvas, view, limiting, is_busy=self._is_busy)

    @staticmethod
    def _wrapped(lines: list[Span], width: int) -> list[Span]:
        return [(part, colour) for text, colour in lines for part in wrap(text, width - 1)]

    def _take_messages(self, now: float) -> None:
        """Make the worker's newest message the notice, but let no note replace a fresh warning."""
        messages = self._monitor.messages
        while messages:
            message = messages.popleft()
            protected_until = self._notice_until - WARNING_S + WARNING_PROTECTED_S
            is_protected = self._notice and self._notice.is_warning and now < protected_until
            if message.is_warning or not is_protected:
                self._notice = message
                self._notice_until = now + (WARNING_S if message.is_warning else NOTE_S)

    def _draw_footer(self, canvas: Canvas, now: float) -> None:
        """Draw the notice if there is one, and else the key hints."""
        self._take_messages(now)
        if self._notice and now < self._notice_until:
            colour = Colour.BAD if self._notice.is_warning else Colour.GOOD
            lines = self._wrapped([(self._notice.text, colour)], canvas.width)
            for y, (text, _) in enumerate(lines, canvas.height - len(lines)):
                canvas.text(0, y, f" {text}".ljust(canvas.width), colour)
            self._notice_cells = canvas.part(0, canvas.height - len(lines)).cells.copy()
            return
        self._notice_cells = None
        if hidden := self.controls.layout.crowded_out:
            names = ", ".join(f"{pane.key} {pane.name.lower()}" for pane in hidden)
            if len(names) > canvas.width - CROWDED_FOOTER_COLUMNS:
                names = " ".join(pane.key for pane in hidden)
            x = canvas.text(1, canvas.height - 1, f"no room for {names} ", Colour.WARN)
            canvas = canvas.part(x, 0)
        canvas.part(0, canvas.height - 1).stamp(draw_key_hints, FOOTER, HINTS_KEPT)

    def _ask_for_measures(self, view: View) -> None:
        """Have the worker run just the measures that the open panes show."""
        layout = self.controls.layout
        is_brief = layout.is_maximised or layout.alone  # the other panes will soon be back
        keys = [
            key
            for key in layout.opened
            if key in layout.boxes or is_brief or layout.panes[key].counts_while_hidden
        ]
        wanted = frozenset(kind for key in keys for kind in layout.panes[key].measures(view.frame))
        if wanted != self._measures:
            self._measures = wanted
            self._monitor.submit(SetMeasures(wanted))
