"""What a preset holds, and how its TOML file is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dsp.basics.errors import InputError
from dsp.basics.settings import SettingRule, number_rule, rule_of
from dsp.storage.config import (
    SETTING_NAMES,
    ConfigEntry,
    checked_setting,
    read_entries,
    unknown_key_error,
)
from tui.panes.registry import PANES
from tui.panes.scene import MAX_SHIFT_DB, SPANS_DB, SPANS_S

# Only the settings named here may stand in a preset. So a new setting that makes sound, writes
# files or runs a command is refused without anybody having to think of it.
# fmt: off
VIEW_SETTINGS = (  # every switch of preset sets them all, and saving stores them
    "size", "window", "overlap", "pad", "detrend", "average", "max_hold", "phase_ref", "density",
    "bands", "weighting", "a4", "multi_resolution", "smooth", "tilt",
)
# fmt: on
# These take effect only when the monitor starts.
STARTUP_SETTINGS = ("layout", "theme", "glyphs", "graphics", "fps", "bandwidth")
PRESET_SETTINGS = (*VIEW_SETTINGS, "channel", *STARTUP_SETTINGS)
PANE_KEYS_BY_NAME = {pane.name.lower(): pane.key for pane in PANES}
_ON_OR_OFF = rule_of("max_hold")  # the rule of any setting that is a switch


@dataclass(frozen=True)
class Preset:
    """A named view: which panes are open, and how the sound is analysed and drawn."""

    name: str
    description: str = ""
    panes: tuple[str, ...] | None = None  # their keys, the most important first; None: the usual
    # Only opens panes. As a setting, `findings` would make events, which config.toml may capture.
    measure: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # by field of Settings
    display: Mapping[str, Any] = field(default_factory=dict)  # by field of DisplayOptions


def _panes(value: Any) -> tuple[str, ...]:
    """Return the keys of the panes that a list, or text with commas, gives by name or by key."""
    items = value if isinstance(value, list) else str(value).split(",")
    names = (str(item).strip() for item in items)
    keys = [PANE_KEYS_BY_NAME.get(name.lower(), name) for name in names]
    if not set(keys) <= set(PANE_KEYS_BY_NAME.values()):
        raise ValueError
    return tuple(dict.fromkeys(keys))


def _description(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError
    return " ".join(value.split())


def _range_hz(value: Any) -> tuple[float, float]:
    if not isinstance(value, list):
        raise TypeError
    low_hz, high_hz = map(number_rule(0, 1e13, "HZ").convert, value)
    if low_hz >= high_hz:
        raise ValueError
    return low_hz, high_hz


def _span_db(value: Any) -> int:
    return SPANS_DB[SPANS_DB.index(value)]


# By key in the file: the field of DisplayOptions, and the rule for its value.
DISPLAY_KEYS = {
    "log_axis": ("is_log", _ON_OR_OFF),
    "range_hz": ("zoom_hz", SettingRule(_range_hz, "two rising frequencies, as in [20, 500]", "")),
    "span_db": ("span_db", SettingRule(_span_db, f"one of {', '.join(map(str, SPANS_DB))}", "")),
    "shift_db": ("shift_db", number_rule(-MAX_SHIFT_DB, MAX_SHIFT_DB, "DB", whole=True)),
    "span_s": ("span_s", number_rule(1, SPANS_S[-1], "S")),
    "all_channels": ("shows_all_channels", _ON_OR_OFF),
}
_OWN_RULES = {  # by field of Preset
    "description": SettingRule(_description, "text in quotes", ""),
    "panes": SettingRule(_panes, f"a list from {', '.join(PANE_KEYS_BY_NAME)}", ""),
    "measure": rule_of("measure"),
}


def _converted(key: str, entry: ConfigEntry, rule: SettingRule) -> Any:
    try:
        return rule.convert(entry.value)
    except (TypeError, ValueError, OverflowError):
        cause = f"{entry.where}: {key} {entry.value} is not allowed"
        raise InputError(cause, f"Give {rule.allowed}.") from None


def read_preset(path: Path) -> Preset:
    """Read a preset's file, or raise an InputError that names the line at fault."""
    if not path.is_file():
        raise InputError(f"{path} is not a file", "Remove it, or use another name.")
    own: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    display: dict[str, Any] = {}
    for key, entry in read_entries(path).items():
        if key in _OWN_RULES:
            own[key] = _converted(key, entry, _OWN_RULES[key])
        elif key in PRESET_SETTINGS:
            settings[key] = checked_setting(key, entry)
        elif key in DISPLAY_KEYS:
            name, rule = DISPLAY_KEYS[key]
            display[name] = _converted(key, entry, rule)
        elif key in SETTING_NAMES:
            raise InputError(
                f"{entry.where}: a preset cannot set {key}, only the analysis and the drawing",
                "Give it as a flag, or in config.toml.",
            )
        else:
            raise unknown_key_error(key, entry, [*_OWN_RULES, *PRESET_SETTINGS, *DISPLAY_KEYS])
    return Preset(path.stem, settings=settings, display=display, **own)


def preset_entries(preset: Preset) -> dict[str, Any]:
    """Return the keys and values that `read_preset` turns into this preset again."""
    entries: dict[str, Any] = {"description": preset.description} if preset.description else {}
    if preset.panes is not None:
        names = {key: name for name, key in PANE_KEYS_BY_NAME.items()}
        entries["panes"] = [names[key] for key in preset.panes]
    for name, value in preset.settings.items():
        entries[name] = "off" if value is None else value
    for key, (name, _) in DISPLAY_KEYS.items():
        if name in preset.display:
            entries[key] = preset.display[name]
    return entries
