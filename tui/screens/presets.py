"""The screen on which the user picks a preset, or saves the present view as one."""

from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType

from dsp.basics.errors import FftopError, InputError
from dsp.basics.messages import Message
from dsp.basics.settings import flag_of
from tui.drawing.canvas import Canvas, shorten, width_of, wrap
from tui.drawing.palette import Colour
from tui.presets import files
from tui.presets.preset import PANE_KEYS_BY_NAME, VIEW_SETTINGS, Preset
from tui.presets.switching import PresetSwitcher
from tui.screens.base import RETRY_S, CanvasScreen, TerminalOutput, draw_key_hints

MAX_WIDTH = 96
NAME_WIDTHS = (9, 24)  # the least and the most columns for the names
MESSAGE_ROWS = 6  # under the list: a blank one, the prompt, and a message that names a path


def _loaded(name: str) -> Preset | InputError:
    try:
        return files.load_preset(name)
    except InputError as error:
        return error


def _summary(preset: Preset | InputError) -> tuple[str, Colour]:
    """Return what to say beside a name: what the preset is for, or else its panes."""
    if isinstance(preset, InputError):
        return "cannot be used", Colour.BAD
    names = [name for name, key in PANE_KEYS_BY_NAME.items() if key in (preset.panes or ())]
    start = "Opens at the start: " if preset.name == files.START else "Saved: "
    return preset.description or start + (", ".join(names) or "settings only"), Colour.TEXT


class PresetScreen(CanvasScreen):
    """The list of presets, and under it the prompt for a name to save under."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,P", "dismiss", "back"),
        Binding("down", "move(1)", "next"),
        Binding("up", "move(-1)", "previous"),
        Binding("enter", "use", "use"),
    ]

    def __init__(self, output: TerminalOutput, switcher: PresetSwitcher) -> None:
        super().__init__(output)
        self._switcher = switcher
        self._presets = {name: _loaded(name) for name in files.preset_names()}
        self._names = list(self._presets)
        current = switcher.current.name
        self._chosen = self._names.index(current) if current in self._names else 0
        self._typed: str | None = None  # the name so far, while one is asked for
        self._may_replace = False  # the user has been told that the typed name is taken
        self._message: tuple[str, Colour] | None = None

    def _show(self, message: tuple[str, Colour] | None) -> None:
        self._message = message
        self.redraw()

    def action_move(self, step: int) -> None:
        self._chosen = (self._chosen + step) % len(self._names)
        self._show(None)

    def action_use(self) -> None:
        try:
            self._switcher.switch_to(files.load_preset(self._names[self._chosen]))
        except InputError as error:
            self._show((error.text, Colour.BAD))
        else:
            self.dismiss()

    def _set_typed(self, text: str | None) -> None:
        self._typed = text and text[: files.MAX_NAME_LENGTH]
        self._may_replace = False
        self._show(None)

    def on_key(self, event: events.Key) -> None:
        """Take every key while a name is typed, so that q is a letter.

        s and S are no bindings, as Textual would run those after the first letters of a name
        that is typed quickly.
        """
        if self._typed is None:
            if event.key == "s":
                self._set_typed("")
            elif event.key == "S":
                self._set_typed(files.START)
                self._save(files.START)
            else:
                return
        elif event.key == "enter":
            self._save(self._typed.strip())
        elif event.key == "escape":
            self._set_typed(None)
        elif event.key == "backspace":
            self._set_typed(self._typed[:-1])
        elif event.is_printable and event.character:
            self._set_typed(self._typed + event.character)
        event.stop()
        event.prevent_default()

    def on_paste(self, event: events.Paste) -> None:
        if self._typed is not None:
            self._set_typed(self._typed + event.text.strip())

    def _save(self, name: str) -> None:
        """Save the present view, but ask once before another preset is replaced."""
        if self._typed is None or self._typed.strip() != name:  # changed or cancelled meanwhile
            return
        if not self._switcher.is_view_settled:
            self.after(RETRY_S, lambda: self._save(name))
            return
        try:
            old = files.check_replaceable(name)
            if old and not self._may_replace:
                self._may_replace = True
                self._show((f"There is a preset {name}. Enter again replaces it.", Colour.WARN))
                return
            description = old.description if old and files.is_saved(name) else ""
            preset = self._switcher.present_view(name, description)
            path = files.save_preset(preset)
        except FftopError as error:
            self._show((error.text, Colour.BAD))
            return
        self._switcher.current = preset
        use = "fftop now starts with this view." if name == files.START else "P lists it."
        self._switcher.notify(Message.note("preset-saved", f"Saved {path}. {use}"))
        self._typed = None
        self.dismiss()

    def _remark(self) -> tuple[str, Colour]:
        """Return the text under the list: a message, a fault, or the flags that win."""
        if self._message:
            return self._message
        if self._typed is not None:
            return f"The one named {files.START} opens whenever no --preset is given.", Colour.DIM
        preset = self._presets[self._names[self._chosen]]
        if isinstance(preset, InputError):
            return str(preset), Colour.BAD
        flags = [flag_of(name) for name in VIEW_SETTINGS if name in self._switcher.startup.given]
        if flags:
            return f"Your flags win over any preset: {', '.join(flags)}.", Colour.WARN
        return f"Saved presets are files in {files.presets_folder()}", Colour.DIM

    def _draw_list(self, canvas: Canvas) -> None:
        longest = max(width_of([(name, Colour.TEXT)]) for name in self._names)
        name_width = min(max(longest, NAME_WIDTHS[0]), NAME_WIDTHS[1])
        first = max(0, self._chosen - canvas.height + 1)
        for y, name in enumerate(self._names[first : first + canvas.height]):
            is_chosen = first + y == self._chosen
            canvas.text(0, y, "›" if is_chosen else " ", Colour.ACCENT)
            canvas.text(
                2, y, shorten(name, name_width), Colour.ACCENT if is_chosen else Colour.STRONG
            )
            text, colour = _summary(self._presets[name])
            canvas.text(name_width + 4, y, shorten(text, canvas.width - name_width - 4), colour)

    def paint(self, canvas: Canvas) -> None:
        width = min(canvas.width, MAX_WIDTH)
        height = min(canvas.height - 1, len(self._names) + MESSAGE_ROWS + 2)
        x, y = (canvas.width - width) // 2, (canvas.height - 1 - height) // 2
        box = canvas.part(x, y, width, height).box([("Presets", Colour.STRONG)])
        inside = box.part(1, 0, box.width - 2)
        rows = max(1, inside.height - MESSAGE_ROWS)
        self._draw_list(inside.part(0, 0, None, rows))
        text, colour = self._remark()
        hints = [("↑↓", "choose"), ("enter", "use"), ("s", "save the view as…")]
        hints += [("S", "save it as start"), ("esc", "back")]
        if self._typed is not None:
            rows += 1
            prompt = [("Save the view as: ", Colour.STRONG), (self._typed, Colour.TEXT)]
            inside.spans(0, rows, [*prompt, ("█", Colour.ACCENT)])
            hints = [("enter", "save"), ("esc", "cancel")]
        for row, line in enumerate(wrap(text, inside.width), rows + 1):
            inside.text(0, row, line, colour)
        draw_key_hints(canvas, hints)
