"""The screen on which the user picks another input device."""

import asyncio
from typing import ClassVar

from textual.binding import Binding, BindingType

from dsp.basics.errors import FftopError
from dsp.basics.threads import call_in_background
from dsp.basics.units import si
from dsp.live.commands import SwitchSource
from dsp.live.monitor import Monitor
from dsp.sources.devices.applications import list_with_applications
from dsp.sources.devices.device import Device
from dsp.sources.devices.lookup import remedy_for_no_device
from dsp.sources.devices.opening import open_device
from dsp.sources.devices.portaudio_streams import rescan
from dsp.sources.devices.portaudio_thread import call_with_timeout
from tui.drawing.canvas import Canvas, shorten
from tui.drawing.palette import Colour
from tui.screens.base import CanvasScreen, TerminalOutput, draw_key_hints


def _inputs() -> list[Device]:
    """Return the input devices that are connected now, each once, and the programs that play."""
    rescan()
    return [d for d in list_with_applications() if d.has_direction(True) and not d.is_alternative]


class DeviceScreen(CanvasScreen):
    """The list of inputs. Listing and opening run in the background, since either can hang."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,i", "dismiss", "back"),
        Binding("down", "move(1)", "next"),
        Binding("up", "move(-1)", "previous"),
        Binding("enter", "listen", "listen"),
    ]

    def __init__(self, output: TerminalOutput, monitor: Monitor) -> None:
        super().__init__(output)
        self._monitor = monitor
        self._devices: list[Device] = []
        self._chosen, self._is_busy = 0, True
        self._message = "Looking for inputs.", Colour.DIM

    def on_mount(self) -> None:
        self.run_worker(self._list_inputs())

    def _show_message(self, text: str, colour: Colour, *, is_busy: bool = False) -> None:
        self._message, self._is_busy = (text, colour), is_busy
        self.redraw()

    async def _list_inputs(self) -> None:
        try:
            self._devices = await asyncio.wrap_future(
                call_in_background(lambda: call_with_timeout(_inputs))
            )
        except FftopError as error:
            self._show_message(error.text, Colour.BAD)
            return
        current_name = self._monitor.view.frame.info.name
        self._chosen = next(
            (i for i, device in enumerate(self._devices) if device.name == current_name), 0
        )
        self._show_message(
            "" if self._devices else f"No input was found. {remedy_for_no_device()}", Colour.WARN
        )

    def action_move(self, step: int) -> None:
        self._chosen = (self._chosen + step) % max(1, len(self._devices))
        self.redraw()

    def action_listen(self) -> None:
        if self._devices and not self._is_busy:
            self._show_message("Opening it.", Colour.DIM, is_busy=True)
            self.run_worker(self._switch_to(self._devices[self._chosen]))

    async def _switch_to(self, device: Device) -> None:
        def switch() -> None:  # runs to its end even if this screen is closed meanwhile
            # A program's index changes as others come and go.
            wanted = device.name if device.application else str(device.index)
            source = open_device(wanted, None, None)
            self._monitor.submit(SwitchSource(source))

        try:
            await asyncio.wrap_future(call_in_background(switch))
        except FftopError as error:
            self._show_message(error.text, Colour.BAD)
        else:
            self.dismiss()

    def paint(self, canvas: Canvas) -> None:
        inside = (
            canvas.part(0, 0, None, canvas.height - 1).box([("Input", Colour.STRONG)]).part(1, 0)
        )
        rows, current_name = max(1, inside.height - 3), self._monitor.view.frame.info.name
        first, name_width = max(0, self._chosen - rows + 1), max(8, min(50, inside.width - 44))
        for y, device in enumerate(self._devices[first : first + rows]):
            is_chosen = first + y == self._chosen
            notes = {
                "in use": device.name == current_name,
                "busy": bool(device.input_held_by) and device.name != current_name,
                "default": device.is_default_input,
                "monitor": device.is_monitor,
                "playing": device.application is not None and not device.is_paused,
                "paused": device.is_paused,
            }
            pointer = "›" if is_chosen else " "
            inside.text(0, y, f"{pointer}{device.index:3} ", Colour.ACCENT)
            inside.text(
                5, y, shorten(device.name, name_width), Colour.STRONG if is_chosen else Colour.TEXT
            )
            flags = " ".join(note for note, applies in notes.items() if applies)
            details = f"{device.inputs:3} ch {si(device.rate_hz, 'Hz', 4):>9}  {flags}"
            inside.text(5 + name_width, y, details, Colour.DIM)
        inside.paragraph(min(rows, len(self._devices)) + 1, *self._message)
        draw_key_hints(canvas, [("↑↓", "choose"), ("enter", "listen"), ("esc", "back")])
