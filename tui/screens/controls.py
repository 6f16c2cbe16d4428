"""What the monitor's keys do. Changes to the analysis are handed to the worker."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from textual.screen import Screen

from dsp.basics.messages import Message
from dsp.basics.settings import AVERAGE_SECONDS, BANDS, SIZES, WEIGHTINGS, WINDOWS, Settings
from dsp.live.monitor import Monitor
from dsp.live.session import Session
from dsp.measures.frame import Frame
from dsp.measures.reported import reported
from dsp.spectra.reference import Trace
from tui.drawing.axes import GUTTER, FrequencyAxis
from tui.drawing.canvas import Area
from tui.drawing.captions import caption_of
from tui.drawing.description import Plot
from tui.drawing.figures import figure_bytes
from tui.panes import cursor, markers
from tui.panes.layout import Layout
from tui.panes.meters import MetersPane
from tui.panes.scene import SPANS_DB, Display, spans_s
from tui.panes.spectrogram import SpectrogramPane
from tui.screens.base import Output

if TYPE_CHECKING:
    from tui.screens.response.bench import Bench

_CYCLES: dict[str, tuple[Any, ...]] = {
    "window": WINDOWS,
    "average": tuple(AVERAGE_SECONDS),
    "max_hold": (False, True),
    "bands": BANDS,
    "weighting": WEIGHTINGS,
}
_FILTERS = ("notch", "lowpass", "highpass", None)
_PANES_OVER_TIME = (SpectrogramPane.key, MetersPane.key)
_SMOOTHINGS = BANDS[::-1]  # from the finest to the coarsest, and then none
MAX_SHIFT_DB = 200
NO_PIXELS = "This terminal reports neither kitty graphics nor sixel. --graphics forces one."


def _after(options: tuple[Any, ...], value: Any) -> Any:
    return options[(options.index(value) + 1) % len(options)]


def _beside(options: tuple[int, ...], value: int, step: int) -> int:
    return options[min(len(options) - 1, max(0, options.index(value) + step))]


class Controls:
    def __init__(
        self,
        monitor: Monitor,
        display: Display,
        output: Output,
        push_screen: Callable[[Screen[None]], object],
        follow_graphics: Callable[[], None],
    ) -> None:
        self.monitor, self.display, self.output = monitor, display, output
        self._push_screen, self._follow_graphics = push_screen, follow_graphics
        self.plots: dict[Area, Plot] = {}  # what is on screen now
        asked = set(reported(monitor.view.frame.settings).values())
        self.layout = Layout()
        for key, pane in self.layout.panes.items():  # --measure opens the panes that show it
            if pane.measures(monitor.view.frame) & asked:
                self.layout.toggle(key)
        self.shown: Frame = monitor.view.frame  # what is on screen now
        self.width = 80
        self.bench: Bench | None = None  # made when its screen is first opened

    @property
    def axis(self) -> FrequencyAxis:
        return self.display.axis(self.shown, self.width - 2 - GUTTER)

    def _notify(self, message: Message) -> None:
        self.monitor.submit(lambda session: session.notify(message))

    def _change(self, name: str, value: Callable[[Session], Any]) -> None:
        """From the worker's own settings, which quick keys may have moved past the screen's."""

        def change(session: Session) -> None:
            settings: Settings = replace(session.setup.settings, **{name: value(session)})
            session.timeline.configure(replace(session.setup, settings=settings))

        self.monitor.submit(change)

    def open(self, screen: Screen[None]) -> None:
        self._push_screen(screen)

    def toggle_pane(self, key: str) -> None:
        self.layout.toggle(key)

    def focus_pane(self, step: int) -> None:
        self.layout.focus_next(step)

    def fill_screen(self) -> None:
        self.layout.toggle_filled()

    def resize_window(self, step: int) -> None:
        self._change("size", lambda session: _beside(SIZES, session.setup.settings.size, step))

    def cycle(self, name: str) -> None:
        self._change(
            name, lambda session: _after(_CYCLES[name], getattr(session.setup.settings, name))
        )

    def next_channel(self) -> None:
        if self.shown.info.channels == 1:
            self._notify(Message.note("one-channel", "This source has one channel."))
        self._change("channel", lambda s: s.setup.settings.channel % s.source.info.channels + 1)

    def cycle_filter(self) -> None:
        """Notch, low-pass, high-pass, off; at the cursor, or else the strongest peak."""
        frame, hz = self.shown, cursor.focus_hz(self.display, self.shown, self.axis)
        self.display.cursor_hz = hz  # or the next filter would follow the next peak
        if frame.spectrum and not frame.unfiltered:
            hz = cursor.read(frame, frame.spectrum, self.axis, hz).hz
        nyquist_hz = frame.info.rate_hz / 2
        hz = min(max(hz, nyquist_hz / 2400), 0.98 * nyquist_hz)

        def change(session: Session) -> None:
            before, _, rest = (session.setup.filter or "").partition(":")
            kind = _after(_FILTERS, before or None)
            at = rest.split(",")[0] or f"hz={hz:.6g}"
            # A narrow notch takes seconds to settle, which a live screen cannot wait for.
            width = f",width={min(max(hz / 10, nyquist_hz / 1200), hz, nyquist_hz - hz):.2g}"
            spec = kind and f"{kind}:{at}"
            if kind == "notch":
                spec += width
            session.timeline.configure(replace(session.setup, filter=spec))

        self.monitor.submit(change)

    def reset(self) -> None:
        self.monitor.submit(Session.reset)

    def move_cursor(self, columns: int) -> None:
        cursor.move(self.display, self.shown, self.axis, columns)

    def next_peak(self) -> None:
        if self.shown.spectrum is None:
            self._notify(
                Message.note("window-filling", "There is no spectrum yet: the window is filling.")
            )
        elif not cursor.next_peak(self.display, self.shown, self.axis):
            self._notify(Message.note("no-tone", "No peak stands out of the noise."))

    def zoom(self, step: int) -> None:
        cursor.zoom(self.display, self.shown, self.axis, 2.0**step)

    def shift_level(self, step: int) -> None:
        shift_db = self.display.shift_db + step * (10 if self.display.span_db > 20 else 2)
        self.display.shift_db = min(MAX_SHIFT_DB, max(-MAX_SHIFT_DB, shift_db))

    def zoom_level(self, step: int) -> None:
        self.display.span_db = _beside(SPANS_DB, self.display.span_db, -step)

    def toggle_log(self) -> None:
        display = self.display
        display.is_log = not display.is_log
        if display.is_log and display.zoom_hz and display.zoom_hz[0] < self.shown.grid.bin_hz / 2:
            display.zoom_hz = None  # a logarithmic axis cannot reach 0 Hz

    def clear_view(self) -> None:
        display = self.display
        display.cursor_hz = display.zoom_hz = self.layout.focus = None
        display.shift_db, display.span_db, self.layout.is_filled = 0, Display.span_db, False

    def toggle_pixels(self) -> None:
        graphics = self.output.graphics
        if graphics is None or (graphics.is_on and not graphics.possible):
            self._notify(Message.note("no-pixels", NO_PIXELS))
            return
        graphics.is_on = not graphics.is_on
        self._follow_graphics()
        if graphics.is_on and graphics.answers.is_complete and not graphics.possible:
            self._notify(Message.note("no-pixels", NO_PIXELS))
        elif graphics.is_on and not graphics.is_affordable:
            self._notify(
                Message.note(
                    "pixels-slow",
                    "Pixels are slow within this byte budget: --bandwidth 0 lifts it.",
                )
            )

    def toggle_all_channels(self) -> None:
        if self.shown.info.channels == 1 and not self.display.shows_all_channels:
            self._notify(Message.note("one-channel", "This source has one channel."))
        else:
            self.display.shows_all_channels = not self.display.shows_all_channels

    def cycle_smoothing(self) -> None:
        self.display.smooth = _after(_SMOOTHINGS, self.display.smooth)
        if self.shown.settings.bands:
            self._notify(
                Message.note("bands-not-smoothed", "Bands are not smoothed: b turns them off.")
            )

    def change_span(self, step: int) -> None:
        now_s, steps_s = self.display.span_s, spans_s(self.shown)
        beyond = [span_s for span_s in steps_s[::step] if (span_s - now_s) * step > 0]
        self.display.span_s = beyond[0] if beyond else now_s
        if not any(key in self.layout.boxes for key in _PANES_OVER_TIME):
            self._notify(
                Message.note(
                    "span-not-shown",
                    "That sets the span of the spectrogram and the meters: keys 4 and 5.",
                )
            )

    def drop_marker(self) -> None:
        """At the cursor, or else the strongest peak. On a marker, it takes that one away."""
        frame, dropped_hz = self.shown, self.display.markers_hz
        if (spectrum := frame.spectrum) is None:
            return
        hz = cursor.focus_hz(self.display, frame, self.axis)
        hz = cursor.read(frame, spectrum, self.axis, hz).bar_hz
        if hz in dropped_hz:
            dropped_hz.remove(hz)
        elif len(dropped_hz) == markers.MOST:
            self._notify(
                Message.note(
                    "too-many-markers", f"{markers.MOST} markers are the most: V clears them."
                )
            )
        else:
            dropped_hz.append(hz)

    def clear_markers(self) -> None:
        self.display.markers_hz.clear()

    def keep_reference(self) -> None:
        if spectrum := self.shown.spectrum:
            name = time.strftime("reference of %H:%M:%S")
            self.display.traces[:1] = [Trace.of(spectrum, self.shown.channel, name)]
            self._notify(
                Message.note(
                    "reference-kept",
                    "Kept as the reference. X shows the difference, and again clears it.",
                )
            )

    def cycle_reference(self) -> None:
        display = self.display
        if display.reference is None:
            self._notify(Message.note("no-reference", "There is no reference: x keeps one."))
        elif display.shows_difference:
            del display.traces[0]
        display.shows_difference = display.reference is not None and not display.shows_difference

    def toggle_held(self) -> None:
        shown = self.shown
        self.monitor.submit(lambda session: session.timeline.toggle_held(shown))

    def step(self, direction: int) -> None:
        self.monitor.submit(lambda session: session.timeline.step(direction, fine=False))

    def step_finely(self, direction: int) -> None:
        self.monitor.submit(lambda session: session.timeline.step(direction, fine=True))

    def snapshot(self) -> None:
        shown, marked = self.shown, markers.for_snapshot(self.shown, self.display)
        more = {"markers": marked} if marked else {}
        self.monitor.save("snapshot", lambda session: session.snapshot(shown, more))

    def save_image(self) -> None:
        plots = list(self.plots.values())
        if not plots:
            self._notify(Message.note("no-plot", "No plot is on screen."))
            return
        self.save_plots(plots, caption_of(self.shown))

    def save_plots(self, plots: Sequence[Plot], caption: Sequence[str]) -> None:
        draw = partial(figure_bytes, ".png", plots, caption, self.output.look.palette.theme)
        self._notify(Message.note("drawing-image", "Drawing the image…"))
        self.monitor.save("image", lambda session: session.keeper.image(draw))

    def toggle_recording(self) -> None:
        self.monitor.save("recording", Session.toggle_recording)

    def save_history(self) -> None:
        self.monitor.save("history", Session.save_history)

    def toggle_tone(self) -> None:
        self.monitor.submit(Session.toggle_tone)

    def toggle_playing(self) -> None:
        self.monitor.submit(lambda session: session.tone.toggle_playing())
