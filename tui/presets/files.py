"""Finding, listing and saving presets by name. A saved one hides a built-in one of its name."""

import os
import re
from difflib import get_close_matches
from pathlib import Path

from dsp.analysis.report import FORMAT
from dsp.basics.errors import InputError
from dsp.storage.atomic_writes import as_disk_error, atomic_replace
from dsp.storage.config import config_folder
from tui.presets.preset import Preset, preset_entries, read_preset

DEFAULT = "default"  # the view without a preset, which no file can hide
START = "start"  # the one that is used when no other is given
BUILT_IN = (DEFAULT, "music", "voice", "hum", "room", "interface", "tuner")
MAX_NAME_LENGTH = 40
# What makes a path of a name, hides the file, or is no file name on Windows.
_NOT_A_NAME = re.compile(
    r"""[/\\:*?"<>|] | ^[-.\ ] | [.\ ]$ | ^(con|prn|aux|nul|com\d|lpt\d)\ *(\.|$)""",
    re.VERBOSE | re.IGNORECASE,
)


def presets_folder() -> Path:
    return config_folder() / "presets"


def saved_path(name: str) -> Path:
    """Return the file of the user's preset `name`. Raises InputError unless it is a plain name."""
    if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable() or _NOT_A_NAME.search(name):
        raise InputError(
            f"{name!r} cannot be a preset's name",
            f"Give a name, not a path: up to {MAX_NAME_LENGTH} letters, digits, spaces, - or _.",
        )
    return presets_folder() / f"{name}.toml"


def is_saved(name: str) -> bool:
    """Return whether the user has a file of this name, damaged or not."""
    return name != DEFAULT and os.path.lexists(saved_path(name))


def preset_names() -> list[str]:
    """Return the names of the built-in presets, and then those of the user's."""
    try:
        saved = {path.stem for path in presets_folder().glob("[!.]*.toml")}
    except OSError:
        saved = set()
    return [*BUILT_IN, *sorted(saved - set(BUILT_IN), key=str.casefold)]


def load_preset(name: str) -> Preset:
    """Return the preset of this name. Raises InputError if it is unknown or damaged."""
    if is_saved(name):
        return read_preset(saved_path(name))
    if name in BUILT_IN:
        return read_preset(Path(__file__).with_name("built_in") / f"{name}.toml")
    names = preset_names()
    near = get_close_matches(name.lower(), names, 1)
    guess = f"Did you mean {near[0]}? " if near else ""
    raise InputError(f"there is no preset {name!r}", f"{guess}The presets are {', '.join(names)}.")


def check_replaceable(name: str) -> Preset | None:
    """Return the preset that saving under `name` would replace or hide, if there is one.

    Raises InputError if the name cannot be used, or its file is damaged.
    """
    if name.casefold() == DEFAULT:
        raise InputError(f"{DEFAULT} is the view without a preset", f"Save it as {START}.")
    if not is_saved(name) and name not in BUILT_IN:
        return None
    try:
        return load_preset(name)
    except InputError as error:
        raise InputError(
            f"not saved over a damaged file: {error.cause}",
            "Mend or remove it, or use another name.",
        ) from error


def save_preset(preset: Preset) -> Path:
    """Write a preset to the user's folder, and return its path. A damaged file is not replaced."""
    import tomli_w

    check_replaceable(preset.name)
    path = saved_path(preset.name)
    with as_disk_error(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_replace(path) as temporary:
        text = tomli_w.dumps({"format": FORMAT} | preset_entries(preset))
        temporary.write_text(text, encoding="utf-8")
    return path
