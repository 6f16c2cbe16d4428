"""Putting a preset on the running monitor, and making a preset of what it shows."""

from dataclasses import replace
from typing import Any

from dsp.analysis.analyzer import check_settings
from dsp.basics.messages import Message
from dsp.basics.settings import Settings
from dsp.live.commands import SetSettings, ShowMessage
from dsp.live.monitor import Monitor
from tui.panes.layout import FIRST_OPEN, PaneLayout
from tui.panes.scene import DisplayOptions, usual_range_hz
from tui.presets.files import DEFAULT
from tui.presets.preset import DISPLAY_KEYS, STARTUP_SETTINGS, VIEW_SETTINGS, Preset
from tui.presets.startup import Startup

# The settings that keys change on the screen's side: each one's field of DisplayOptions.
DRAWN_SETTINGS = {"smooth": "smooth", "tilt": "tilt"}
_DISPLAY_FIELDS = [name for name, _ in DISPLAY_KEYS.values()]


def _zoom_within(display: DisplayOptions, rate_hz: float) -> tuple[float, float] | None:
    """Return the part of the zoomed range that a source of this rate has, or None if none."""
    if display.zoom_hz is None:
        return None
    usual_low_hz, nyquist_hz = usual_range_hz(rate_hz, is_log=display.is_log)
    low_hz = display.zoom_hz[0] or usual_low_hz  # a logarithmic axis cannot reach 0 Hz
    high_hz = min(display.zoom_hz[1], nyquist_hz)
    return (low_hz, high_hz) if low_hz < high_hz else None


class PresetSwitcher:
    """Sets the panes, the display options and the worker's settings from presets."""

    def __init__(self, monitor: Monitor, display: DisplayOptions, layout: PaneLayout) -> None:
        self._monitor, self._display, self._layout = monitor, display, layout
        self.startup = Startup(monitor.view.frame.settings)
        self.current = self.startup.preset

    def begin(self, startup: Startup) -> None:
        """Show the first preset, whose settings the worker already has."""
        self.startup = startup
        self._arrange(startup.preset)
        if startup.warning:
            self.notify(startup.warning)
        elif startup.preset.name != DEFAULT:
            self._announce(startup.preset)

    @property
    def is_view_settled(self) -> bool:
        """Whether every key pressed so far has taken effect, so that `present_view` has it."""
        return not self._monitor.is_busy

    def notify(self, message: Message) -> None:
        self._monitor.submit(ShowMessage(message))

    def switch_to(self, preset: Preset) -> None:
        """Replace the view. Raises InputError, and changes nothing, if the source does not fit."""
        frame, wanted = self._monitor.view.frame, self.startup.settings_with(preset)
        values = {name: getattr(wanted, name) for name in VIEW_SETTINGS}
        if "channel" in preset.settings:
            values["channel"] = wanted.channel
        elif "channel" in self.current.settings:  # else the user's choice of channel stays
            values["channel"] = min(wanted.channel, frame.info.channels)
        check_settings(frame.info, replace(frame.settings, **values))
        self._monitor.submit(SetSettings(values))
        self._arrange(preset)
        fixed = [n for n in STARTUP_SETTINGS if getattr(wanted, n) != getattr(frame.settings, n)]
        self._announce(preset, f"Only a new start changes {', '.join(fixed)}." if fixed else "")

    def _announce(self, preset: Preset, remark: str = "") -> None:
        title = f"{preset.name}: {preset.description}" if preset.description else preset.name
        self.notify(Message.note("preset", f"Preset {title} {remark}".strip()))

    def _arrange(self, preset: Preset) -> None:
        """Set the panes and every display option that a preset can hold."""
        frame, display, usual = self._monitor.view.frame, self._display, DisplayOptions()
        settings = self.startup.settings_with(preset)
        for name in _DISPLAY_FIELDS:
            setattr(display, name, preset.display.get(name, getattr(usual, name)))
        for setting, name in DRAWN_SETTINGS.items():
            setattr(display, name, getattr(settings, setting))
        display.zoom_hz = _zoom_within(display, frame.info.rate_hz)
        display.cursor_hz, display.shows_difference = None, False
        self._layout.open_only(FIRST_OPEN[::-1] if preset.panes is None else preset.panes)
        is_from_config = "measure" not in self.startup.given
        if preset.measure and is_from_config:
            self._layout.open_for_measures(frame, preset.measure)
        elif preset.panes is None or not is_from_config:
            self._layout.open_for_measures(frame, settings.measure)
        self.current = preset

    def present_view(self, name: str, description: str = "") -> Preset:
        """Return the view on screen as a preset, without the values that it would have anyway."""
        layout, display, startup = self._layout, self._display, self.startup
        drawn = {setting: getattr(display, field) for setting, field in DRAWN_SETTINGS.items()}
        now, defaults = replace(self._monitor.view.frame.settings, **drawn), Settings()
        settings: dict[str, Any] = {}
        for setting in VIEW_SETTINGS:
            value = getattr(now, setting)
            is_usual = value == getattr(defaults, setting) == getattr(startup.baseline, setting)
            if setting in startup.given or not is_usual:
                settings[setting] = value
        usual = DisplayOptions()
        changed = [n for n in _DISPLAY_FIELDS if getattr(display, n) != getattr(usual, n)]
        panes = [layout.focus] if layout.is_maximised and layout.focus else layout.opened[::-1]
        shown = {field: getattr(display, field) for field in changed}
        return Preset(name, description, tuple(panes), settings=settings, display=shown)
