"""The actions of the monitor's keys. Those that change the analysis send the worker a command."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from textual.screen import Screen

from dsp.basics.messages import Message
from dsp.basics.settings import BANDS
from dsp.live import commands
from dsp.live.choices import next_choice, step_choice
from dsp.live.monitor import Monitor
from dsp.measures.frame import Frame
from dsp.spectra.reference import ReferenceTrace
from tui.drawing.axes import GUTTER, FrequencyAxis
from tui.drawing.canvas import CellRect
from tui.drawing.captions import caption_of
from tui.drawing.description import Plot
from tui.drawing.figures import figure_bytes
from tui.drawing.tilt import TILTS_DB
from tui.panes import cursor, markers
from tui.panes.findings import FindingsPane
from tui.panes.layout import PaneLayout
from tui.panes.meters import MetersPane
from tui.panes.scene import MAX_SHIFT_DB, SPANS_DB, DisplayOptions, spans_s
from tui.panes.spectrogram import SpectrogramPane
from tui.panes.waveform import WaveformPane
from tui.presets.switching import PresetSwitcher
from tui.screens.base import TerminalOutput

if TYPE_CHECKING:
    from tui.screens.response.sweeps import SweepRunner

_PANES_OVER_TIME = (SpectrogramPane.key, MetersPane.key)
_SMOOTHINGS = BANDS[::-1]  # from the finest to the coarsest, and then none
NO_PIXELS = "This terminal reports neither kitty graphics nor sixel. --graphics forces one."


class Controls:
    """One method for each key's action, and the display state that the screens share."""

    def __init__(
        self,
        monitor: Monitor,
        display: DisplayOptions,
        output: TerminalOutput,
        push_screen: Callable[[Screen[None]], object],
        follow_graphics: Callable[[], None],
    ) -> None:
        self.monitor, self.display, self.output = monitor, display, output
        self._push_screen, self._follow_graphics = push_screen, follow_graphics
        self.plots: dict[CellRect, Plot] = {}  # what is on screen now
        self.layout = PaneLayout()
        self.layout.open_for_measures(monitor.view.frame, monitor.view.frame.settings.measure)
        self.presets = PresetSwitcher(monitor, display, self.layout)
        self.shown: Frame = monitor.view.frame  # what is on screen now
        self.width = 80
        self.sweeps: SweepRunner | None = None  # made when its screen is first opened

    @property
    def axis(self) -> FrequencyAxis:
        return self.display.axis(self.shown, self.width - 2 - GUTTER)

    def _notify(self, message: Message) -> None:
        self.monitor.submit(commands.ShowMessage(message))

    def open(self, screen: Screen[None]) -> None:
        self._push_screen(screen)

    def toggle_pane(self, key: str) -> None:
        self.layout.toggle(key)

    def focus_pane(self, step: int) -> None:
        self.layout.focus_next(step)

    def fill_screen(self) -> None:
        self.layout.toggle_maximised()

    def change_window_size(self, step: int) -> None:
        self.monitor.submit(commands.ResizeWindow(step))

    def cycle(self, name: str) -> None:
        """Give the setting of that name its next value."""
        self.monitor.submit(commands.CycleSetting(name))

    def next_channel(self) -> None:
        if self.shown.info.channels == 1:
            self._notify(Message.note("one-channel", "This source has one channel."))
        self.monitor.submit(commands.NextChannel())

    def cycle_filter(self) -> None:
        """Step through notch, low-pass, high-pass and off, at the cursor or the strongest peak."""
        frame, hz = self.shown, cursor.focus_hz(self.display, self.shown, self.axis)
        self.display.cursor_hz = hz  # or the next filter would follow the next peak
        if frame.spectrum and not frame.unfiltered:
            hz = cursor.read(frame, frame.spectrum, self.axis, hz).hz
        self.monitor.submit(commands.CycleFilter(hz))

    def reset(self) -> None:
        self.monitor.submit(commands.Reset())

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
        step_db = 10 if self.display.span_db > 20 else 2  # finer when zoomed in
        shift_db = self.display.shift_db + step * step_db
        self.display.shift_db = min(MAX_SHIFT_DB, max(-MAX_SHIFT_DB, shift_db))

    def zoom_level(self, step: int) -> None:
        self.display.span_db = step_choice(SPANS_DB, self.display.span_db, -step)

    def toggle_log_axis(self) -> None:
        display = self.display
        display.is_log = not display.is_log
        finest_hz = cursor.bin_hz_at(self.shown, 0)
        if display.is_log and display.zoom_hz and display.zoom_hz[0] < finest_hz / 2:
            display.zoom_hz = None  # a logarithmic axis cannot reach 0 Hz

    def clear_view(self) -> None:
        """Undo the cursor, the zooms, the level shift and the focus."""
        display = self.display
        display.cursor_hz = display.zoom_hz = self.layout.focus = None
        display.shift_db, display.span_db = 0, DisplayOptions.span_db
        self.layout.is_maximised, self.layout.alone = False, ""

    def toggle_pixels(self) -> None:
        graphics = self.output.graphics
        if graphics is None or (graphics.is_on and not graphics.supported_pixels):
            self._notify(Message.note("no-pixels", NO_PIXELS))
            return
        graphics.is_on = not graphics.is_on
        self._follow_graphics()
        if graphics.is_on and graphics.replies.is_complete and not graphics.supported_pixels:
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
        self.display.smooth = next_choice(_SMOOTHINGS, self.display.smooth)
        if self.shown.settings.bands:
            self._notify(
                Message.note("bands-not-smoothed", "Bands are not smoothed: b turns them off.")
            )

    def cycle_tilt(self) -> None:
        """Step to the next steeper tilt, and after the steepest to none."""
        self.display.tilt = next((tilt for tilt in TILTS_DB if tilt > self.display.tilt), 0)

    def change_span(self, step: int) -> None:
        """Lengthen (`step` 1) or shorten (-1) the time that the spectrogram and the meters show."""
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
        """Add a marker at the cursor or else the strongest peak, or remove one that is there."""
        frame, markers_hz = self.shown, self.display.markers_hz
        if (spectrum := frame.spectrum) is None:
            return
        hz = cursor.focus_hz(self.display, frame, self.axis)
        hz = cursor.read(frame, spectrum, self.axis, hz).bar_hz
        if hz in markers_hz:
            markers_hz.remove(hz)
        elif len(markers_hz) == markers.MAX_MARKERS:
            self._notify(
                Message.note(
                    "too-many-markers",
                    f"{markers.MAX_MARKERS} markers are the most: V clears them.",
                )
            )
        else:
            markers_hz.append(hz)

    def clear_markers(self) -> None:
        self.display.markers_hz.clear()

    def keep_reference(self) -> None:
        if spectrum := self.shown.spectrum:
            name = time.strftime("reference of %H:%M:%S")
            self.display.traces[:1] = [ReferenceTrace.of(spectrum, self.shown.channel, name)]
            self._notify(
                Message.note(
                    "reference-kept",
                    "Kept as the reference. X shows the difference, and again clears it.",
                )
            )

    def cycle_reference(self) -> None:
        """Show the difference from the reference, or if that is shown, remove the reference."""
        display = self.display
        if display.reference is None:
            self._notify(Message.note("no-reference", "There is no reference: x keeps one."))
        elif display.shows_difference:
            del display.traces[0]
        display.shows_difference = display.reference is not None and not display.shows_difference

    def toggle_held(self) -> None:
        self.monitor.submit(commands.ToggleHold(self.shown))

    def step(self, direction: int) -> None:
        self.monitor.submit(commands.Seek(direction))

    def step_finely(self, direction: int) -> None:
        self.monitor.submit(commands.Seek(direction, fine=True))

    def go_to_occurrence(self, direction: int) -> None:
        """Go to the previous or next fault in the findings pane, which is opened if it is not."""
        if FindingsPane.key not in self.layout.opened:
            self.layout.open(FindingsPane.key)
            self.monitor.submit(commands.StartFindings())
        self.monitor.submit(commands.GoToOccurrence(direction))

    def arrange_for_excerpt(self, *, is_shown: bool) -> None:
        """Give the screen to the waveform and the findings, or back to all open panes."""
        self.layout.alone = WaveformPane.key + FindingsPane.key if is_shown else ""
        for key in self.layout.alone:
            self.layout.open(key)

    def snapshot(self) -> None:
        marked = markers.for_snapshot(self.shown, self.display)
        metadata = {"markers": marked} if marked else {}
        self.monitor.submit(commands.SaveSnapshot(self.shown, metadata))

    def save_image(self) -> None:
        plots = list(self.plots.values())
        if not plots:
            self._notify(Message.note("no-plot", "No plot is on screen."))
            return
        self.save_plots(plots, caption_of(self.shown))

    def save_plots(self, plots: Sequence[Plot], caption: Sequence[str]) -> None:
        draw = partial(figure_bytes, ".png", plots, caption, self.output.look.palette.theme)
        self._notify(Message.note("drawing-image", "Drawing the image…"))
        self.monitor.submit(commands.SaveImage(draw))

    def toggle_recording(self) -> None:
        self.monitor.submit(commands.ToggleRecording())

    def save_history(self) -> None:
        self.monitor.submit(commands.SaveHistory())

    def toggle_tone(self) -> None:
        self.monitor.submit(commands.ToggleAddedTone())

    def toggle_playing(self) -> None:
        self.monitor.submit(commands.TogglePlayedTone())

    def toggle_listening(self) -> None:
        self.monitor.submit(commands.ToggleListening())
