"""Reading files of settings: config.toml, which holds the user's defaults, and presets."""

import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import platformdirs

from dsp.basics.errors import InputError
from dsp.basics.settings import Settings, key_of
from dsp.storage.metadata import check_format
from dsp.text.decoding import TextFile

SETTING_NAMES = {key_of(setting.name): setting.name for setting in fields(Settings)}  # by key


@dataclass(frozen=True)
class ConfigEntry:
    """One key's value as it was written. `where` names its file and line, for an error message."""

    value: Any
    where: str


def config_folder() -> Path:
    return Path(platformdirs.user_config_dir("fftop", False))


def _expanded_path(text: str, where: str) -> str:
    """Return a path with ~ expanded. `where` names its file and line, for an error message."""
    if re.search(r"[\b\t\n\f\r]", text):
        raise InputError(
            f"{where}: a backslash in {text!r} was read as an escape",
            "Put the path in single quotes, or write it with /.",
        )
    try:
        return str(Path(text).expanduser())
    except RuntimeError as error:
        raise InputError(
            f"{where}: no home folder is known for {text!r}", "Begin it with ~/, or write it whole."
        ) from error


def _with_plain_spaces(line: str) -> str:
    """Replace the no-break spaces of text copied from a web page, except inside quotes."""
    return re.sub(r"""^[^"']*""", lambda start: start[0].replace("\u00a0", " "), line)


def _line_number(lines: list[str], key: str) -> int:
    """Return the line that sets `key`, for an error message. tomllib keeps no positions."""
    start = re.compile(rf"""\s*\[*\s*["']?{re.escape(key)}["']?\s*[=.\]]""")
    return next((number for number, line in enumerate(lines, 1) if start.match(line)), 1)


def read_entries(path: Path) -> dict[str, ConfigEntry]:
    """Return a TOML file's entries by key, with _ for any - in the key. Values are not checked."""
    lines = [_with_plain_spaces(line) for _, line in TextFile(path, str(path)).lines()]
    try:
        content = tomllib.loads("\n".join(lines) + "\n")
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: {error}", 'Write one setting a line, as in window = "hann".'
        ) from error
    check_format(content.pop("format", 1), str(path))
    entries: dict[str, ConfigEntry] = {}
    for written, value in content.items():
        where, key = f"{path}, line {_line_number(lines, written)}", written.replace("-", "_")
        if key in entries:
            raise InputError(f"{where}: {written} is set twice, with - and with _", "Remove one.")
        entries[key] = ConfigEntry(value, where)
    return entries


def unknown_key_error(key: str, entry: ConfigEntry, known: Collection[str]) -> InputError:
    """Return the error for a key that is not among `known`, with the nearest one that is."""
    near = get_close_matches(key.lower(), known, 1)
    remedy = f"Did you mean {near[0]}?" if near else f"The keys are {', '.join(known)}."
    return InputError(f"{entry.where}: unknown key {key!r}", remedy)


def checked_setting(name: str, entry: ConfigEntry) -> Any:
    """Return an entry's value as the setting `name`, or raise an InputError that names its line."""
    try:
        return getattr(Settings(**{name: entry.value}), name)
    except InputError as error:
        cause = f"{entry.where}: {error.cause.removeprefix('--')}"
        raise InputError(cause, error.remedy) from error


def load_config() -> dict[str, Any]:
    """Return config.toml's checked values by setting name; empty when there is no file."""
    path = config_folder() / "config.toml"
    if not path.exists():
        return {}
    values: dict[str, Any] = {}
    for key, entry in read_entries(path).items():
        if key not in SETTING_NAMES:
            raise unknown_key_error(key, entry, SETTING_NAMES)
        name = SETTING_NAMES[key]
        values[name] = checked_setting(name, entry)
        if name in ("mic", "out_dir"):
            values[name] = _expanded_path(values[name], entry.where)
    if "mic" in values:  # a relative path starts at the config folder
        values["mic"] = str(path.parent / values["mic"])
    return values
