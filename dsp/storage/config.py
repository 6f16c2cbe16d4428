"""Reading config.toml, in the user's config folder, which holds defaults for the settings."""

import re
import tomllib
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import platformdirs

from dsp.basics.errors import InputError
from dsp.basics.settings import Settings, key_of
from dsp.storage.metadata import check_format
from dsp.text.decoding import TextFile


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


def load_config() -> dict[str, Any]:
    """Return config.toml's checked values by setting name; empty when there is no file."""
    path = config_folder() / "config.toml"
    if not path.exists():
        return {}
    lines = [_with_plain_spaces(line) for _, line in TextFile(path, str(path)).lines()]
    try:
        content = tomllib.loads("\n".join(lines) + "\n")
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: {error}", 'Write one setting a line, as in window = "hann".'
        ) from error
    check_format(content.pop("format", 1), str(path))
    names = {key_of(setting.name): setting.name for setting in fields(Settings)}
    values: dict[str, Any] = {}
    for key, value in content.items():
        where, name = f"{path}, line {_line_number(lines, key)}", key.replace("-", "_")
        if name not in names:
            near = get_close_matches(name.lower(), names, 1)
            remedy = f"Did you mean {near[0]}?" if near else f"The keys are {', '.join(names)}."
            raise InputError(f"{where}: unknown key {key!r}", remedy)
        name = names[name]
        if name in values:
            raise InputError(f"{where}: {key} is set twice, with - and with _", "Remove one.")
        try:
            values[name] = getattr(Settings(**{name: value}), name)
        except InputError as error:
            raise InputError(f"{where}: {error.cause.removeprefix('--')}", error.remedy) from error
        if name in ("mic", "out_dir"):
            values[name] = _expanded_path(values[name], where)
    if "mic" in values:  # a relative path starts at the config folder
        values["mic"] = str(path.parent / values["mic"])
    return values
