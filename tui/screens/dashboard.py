"""The main screen: top line, panes, remarks and footer, redrawn as the worker delivers."""

import asyncio
import contextlib
import contextvars
import time
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType

from dsp.basics.messages import Message
from dsp.live.view import View
from dsp.measures.base import MeasureType
from tui.drawing.axes import GUTTER
from tui.drawing.canvas import Canvas, Cells, Span, wrap
from tui.drawing.inks import Ink
from tui.panes import cursor
from tui.panes.registry import PANE_KEYS
from tui.panes.scene import Scene
from tui.screens.base import CanvasScreen, Output, key_hints
from tui.screens.controls import Controls
from tui.screens.keys import FOOTER, KEYS, Action
from tui.screens.status import draw_top_line, remarks

TEXT_EVERY_S = 0.25  # figures change no faster than they can be read
NOTICE_S, ERROR_S = 6, 12
LIMITING_SHOWN_S = 2
PATIENCE_S = 0.04  # after which a key that has had no effect yet says that it is working


class Dashboard(CanvasScreen):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(key.name, f"key({n})", key.description) for n, (_, key) in enumerate(KEYS)
    ]

    def __init__(self, output: Output, controls: Controls, why_demo: str) -> None:
        super().__init__(output)
        self.controls, self._monitor, self._why_demo = controls, controls.monitor, why_demo
        self._painted: View = self._monitor.view
        self._text_due = self._notice_until = self._limiting_until = 0.0
        self._notice: Message | None = None
        self._is_busy = False
        self._covered: Cells | None = None
        self._measures: frozenset[MeasureType] = frozenset()

    def on_mount(self) -> None:
        loop = asyncio.get_running_loop()

        def wake() -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self._on_view, context=context)

        context = contextvars.copy_context()
        self._monitor.on_view = wake

    def _on_view(self) -> None:
        try:
            if self._monitor.failure:
                raise self._monitor.failure
            self.redraw()
        except Exception as error:  # outside Textual's message loop, nobody else would notice
            self.app.exit(error)

    def action_key(self, number: int) -> None:
        """Textual's bindings take only text, so a key goes by its place in the list."""
        self.do(KEYS[number][1].action)

    def do(self, action: Action) -> None:
        action(self.controls)
        self._after_input()

    def _after_input(self) -> None:
        self._text_due = 0
        self._notice_until = min(self._notice_until, time.monotonic() + 1)
        self.redraw()
        self.after(PATIENCE_S, self._say_if_busy)

    def _say_if_busy(self) -> None:
        if self._monitor.is_busy and not self._is_busy:
            self._is_busy, self._text_due = True, 0
            self.redraw()

    def _frequency_at(self, event: events.MouseEvent) -> float | None:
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

    def advance(self) -> None:
        view, before, now = self._monitor.view, self._painted, time.monotonic()
        if self.is_over_budget:
            self.is_over_budget, self._limiting_until = False, now + LIMITING_SHOWN_S
        if self._is_busy and not self._monitor.is_busy:
            self._is_busy, self._text_due = False, 0
        old, new = before.frame, view.frame
        if (
            now >= self._text_due
            or self._monitor.messages
            or view.status != before.status
            or (view.status.is_held or view.status.state != "running")
            or (new.grid, new.settings, new.readings.keys())
            != (old.grid, old.settings, old.readings.keys())
            or (new.spectrum is None) != (old.spectrum is None)
        ):
            super().advance()
            return
        self.controls.shown = new
        scene = Scene(view, self.controls.display)
        for key in self.controls.layout.boxes:
            self.controls.layout.panes[key].animate(scene)
        if (notice := self._covered) is not None:  # a long one reaches into the panes
            self.canvas.cells[:, self.canvas.height - notice.shape[1] :] = notice

    def paint(self, canvas: Canvas) -> None:
        controls, layout, now = self.controls, self.controls.layout, time.monotonic()
        self._painted = view = self._monitor.view
        if view.frame.info is not controls.shown.info:
            controls.clear_view()
            controls.clear_markers()
        controls.plots = canvas.plots
        controls.shown, controls.width, self._text_due = (
            view.frame,
            canvas.width,
            now + TEXT_EVERY_S,
        )
        lines = self._wrapped(remarks(view, canvas.width, self._why_demo), canvas.width)[
            : canvas.height // 4
        ]
        height = canvas.height - 2 - len(lines)
        layout.arrange(canvas.width, height)
        area, scene = canvas.part(0, 1, None, height), Scene(view, controls.display)
        self.scrolling = range(0)
        for key, box in layout.boxes.items():
            layout.panes[key].draw(area.part(*box), scene, is_focused=key == layout.focus)
            if layout.panes[key].scrolls(view.frame):
                self.scrolling = range(box[1] + 2, box[1] + box[3] - 1)
        if not layout.boxes:
            area.centred(
                f"All panes are off. Keys {PANE_KEYS[0]} to {PANE_KEYS[-1]} bring them back."
            )
        for y, (text, ink) in enumerate(lines, 1 + height):
            canvas.text(1, y, text, ink)
        self._draw_footer(canvas, now)
        link = self.output.link
        limiting = link.budget_kb_per_s if link and now < self._limiting_until else None
        draw_top_line(canvas, view, limiting, is_busy=self._is_busy)
        self._ask_for_measures(view)

    @staticmethod
    def _wrapped(lines: list[Span], width: int) -> list[Span]:
        return [(part, ink) for text, ink in lines for part in wrap(text, width - 1)]

    def _draw_footer(self, canvas: Canvas, now: float) -> None:
        notices = self._monitor.messages
        while notices:  # the newest is shown, but good news does not push an error aside
            notice = notices.popleft()
            if notice.is_warning or not (
                self._notice and self._notice.is_warning and now < self._notice_until - ERROR_S + 3
            ):
                self._notice, self._notice_until = (
                    notice,
                    now + (ERROR_S if notice.is_warning else NOTICE_S),
                )
        if self._notice and now < self._notice_until:
            ink = Ink.BAD if self._notice.is_warning else Ink.GOOD
            lines = self._wrapped([(self._notice.text, ink)], canvas.width)
            for y, (text, _) in enumerate(lines, canvas.height - len(lines)):
                canvas.text(0, y, f" {text}".ljust(canvas.width), ink)
            self._covered = canvas.part(0, canvas.height - len(lines)).cells.copy()
            return
        self._covered = None
        if hidden := self.controls.layout.crowded_out:
            names = ", ".join(f"{pane.key} {pane.name.lower()}" for pane in hidden)
            if len(names) > canvas.width - 30:
                names = " ".join(pane.key for pane in hidden)
            canvas = canvas.part(
                canvas.text(1, canvas.height - 1, f"no room for {names} ", Ink.WARN), 0
            )
        key_hints(canvas, FOOTER, keep=2)

    def _ask_for_measures(self, view: View) -> None:
        layout = self.controls.layout
        keys = layout.opened if layout.is_filled else layout.boxes  # filling the screen is brief
        wanted = frozenset(kind for key in keys for kind in layout.panes[key].measures(view.frame))
        if wanted != self._measures:
            self._measures = wanted
            self._monitor.want(wanted)
