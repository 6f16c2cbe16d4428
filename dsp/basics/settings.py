"""The definition of every setting: its default, its allowed values and its help text.

Flags, hotkeys, config.toml and saved metadata all go through `Settings`.
"""

import math
import os
import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

from dsp.basics.errors import ArgumentTypeError, InputError
from dsp.basics.measure_registry import MEASURES
from dsp.basics.speakers import LAYOUTS, parse_layout
from dsp.basics.spec import SIGNALS, Limit, parse_limit, parse_spec
from dsp.basics.wording import two_wordings, with_flags

SIZES = tuple(2**exponent for exponent in range(4, 19))
WINDOWS = ("rect", "hann", "hamming", "blackman", "blackman-harris", "flattop", "hft144d")
AVERAGE_SECONDS = {"off": 0.0, "fast": 0.125, "slow": 1.0, "all": math.inf}
BANDS = (None, 1, 3, 6, 12, 24, 48)
WEIGHTINGS = ("Z", "A", "C")
DEFAULT_TONE = f"sine:hz=1000,db={20 * math.log10(1600 / 32768):.6f}"


@dataclass(frozen=True)
class SettingRule:
    """How one setting's value is parsed and validated.

    `convert` takes a flag's text or a typed value, and raises ValueError or TypeError for a bad
    one. `allowed` describes the valid values in an error, and `metavar` names the value in --help.
    """

    convert: Callable[[Any], Any]
    allowed: str
    metavar: str
    choices: tuple[str, ...] = ()


def _text(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise TypeError
    return str(value)


def _texts(value: Any) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else tuple(map(_text, value))


def _boolean(value: Any) -> bool:
    if not isinstance(value, bool):
        raise TypeError
    return value


def _one_of(options: tuple[Any, ...], metavar: str, allowed: str = "") -> SettingRule:
    """Return a rule that accepts one of `options` in any letter case. None is spelled "off"."""
    names = {str("off" if option is None else option): option for option in options}
    by_lowercase_name = {name.lower(): option for name, option in names.items()}

    def convert(value: Any) -> Any:
        name = str("off" if value is None else value).lower()
        if name not in by_lowercase_name:
            raise ValueError
        return by_lowercase_name[name]

    return SettingRule(convert, allowed or f"one of {', '.join(names)}", metavar, tuple(names))


def number_rule(low: float, high: float, metavar: str, *, whole: bool = False) -> SettingRule:
    """Return a rule that accepts a number from `low` to `high`, inclusive."""

    def convert(value: Any) -> float:
        number = float(value)
        if isinstance(value, bool) or not low <= number <= high or (whole and number % 1):
            raise ValueError
        return int(number) if number % 1 == 0 else number

    noun = "a whole number" if whole else "a number"
    return SettingRule(convert, f"{noun} from {low:g} to {high:g}", metavar)


# The rules of the flags, and of the library's arguments, that describe a source and its span.
SECONDS = number_rule(1e-12, 1e9, "S")
START = number_rule(0, 1e9, "S")
RATE = number_rule(1e-9, 1e13, "HZ")
CHANNELS = number_rule(1, 256, "N", whole=True)
RUN = number_rule(1, 1e6, "N", whole=True)


def _optional(rule: SettingRule) -> SettingRule:
    def convert(value: Any) -> Any:
        return None if value is None else rule.convert(value)

    return SettingRule(convert, rule.allowed, rule.metavar)


def _measures(value: Any) -> tuple[str, ...]:
    """Parse comma-separated names of measures, and put them in the registry's order."""
    names = {name.strip().lower() for text in _texts(value) for name in text.split(",")} - {""}
    if names - set(MEASURES):
        raise ValueError
    return tuple(name for name in MEASURES if name in names)


def _limits(side: str) -> SettingRule:
    """Return the rule for --max or --min (`side`), which drops repeated limits."""

    def convert(value: Any) -> tuple[str, ...]:
        texts = tuple(dict.fromkeys(_texts(value)))
        for text in texts:
            parse_limit(side, text)
        return texts

    return SettingRule(convert, "LOW-HIGH=DB, as in 45-65=-60", "LOW-HIGH=DB")


def _layout(value: Any) -> str:
    parse_layout(_text(value))
    return str(value)


_LAYOUT = SettingRule(_layout, f"one of {', '.join(LAYOUTS)}, or speakers as in FL+FR+LFE", "NAME")
_BANDS = _one_of(BANDS, "B")
_SMOOTH = replace(
    _BANDS, convert=lambda value: _BANDS.convert(None if value in (0, "0") else value)
)
_SWITCH = SettingRule(_boolean, two_wordings("true or false", "True or False"), "")
_TONE = SettingRule(lambda value: parse_spec(_text(value), SIGNALS).text, "a signal SPEC", "SPEC")


def _setting(default: Any, rule: SettingRule, help_: str) -> Any:
    return field(default=default, metadata={"rule": rule, "help": help_})


# fmt: off
@dataclass(frozen=True, kw_only=True, repr=False)
class Settings:
    """The settings of an analysis and of the monitor. Immutable; all are given by keyword.

    Each field is the command-line flag of the same name (`for_s` is --for), and takes the flag's
    text or a typed value. The fields that matter most to `analyze` are listed here; the help text
    beside each field describes the others.

    Parameters
    ----------
    size : int
        Window length in samples, a power of two from 16 to 262144.
    multi_resolution : bool
        Whether windows up to 16 times as long serve the lower octaves.
    window : str
        Window function, such as "hann" or "flattop".
    overlap : float
        Overlap of successive windows, in percent.
    pad : int
        Zero-padding factor: 1, 2, 4, 8 or 16.
    detrend : {"none", "mean", "linear"}
        What is subtracted from each window before the transform.
    bands : int or None
        Bands per octave: 1, 3, 6, 12, 24 or 48. None gives no bands.
    weighting : {"Z", "A", "C"}
        Frequency weighting (IEC 61672-1).
    spl_offset : float or None
        The level in dB SPL that 0 dBFS stands for.
    measure : str or sequence of str
        Extra measures: pitch, distortion, loudness, transfer, levels.
    density : bool
        Whether the spectrum is a level per Hz.
    max, min : str or sequence of str
        Limits on the level in a range of Hz, such as "45-65=-60". See `Report.limits`.

    Raises
    ------
    ValueError
        For a value that is not allowed. The message says what is.

    Examples
    --------
    >>> import dsp
    >>> settings = dsp.Settings(size=8192, weighting="a")
    >>> settings
    Settings(size=8192, weighting='A')
    >>> settings.hop_samples
    2048
    """

    size: int = _setting(4096, _one_of(SIZES, "N", "a power of two from 16 to 262144"),
        "Samples in each window: a power of two, 16 to 262144.")
    multi_resolution: bool = _setting(False, _SWITCH,
        "Resolve the bass with windows up to 16 times as long.")
    window: str = _setting("hann", _one_of(WINDOWS, "NAME"),
        f"Window function: {', '.join(WINDOWS)}.")
    overlap: float = _setting(75, number_rule(0, 99, "PERCENT"), "Overlap of successive windows.")
    pad: int = _setting(1, _one_of((1, 2, 4, 8, 16), "FACTOR"),
        "Zero-padding factor: 1, 2, 4, 8 or 16.")
    detrend: str = _setting("none", _one_of(("none", "mean", "linear"), "TREND"),
        "The trend to subtract from each window: none, mean or linear.")
    average: str = _setting("fast", _one_of(tuple(AVERAGE_SECONDS), "MODE"),
        "The monitor's averaging: off, fast (125 ms), slow (1 s) or all.")
    max_hold: bool = _setting(False, _SWITCH, "Keep each bin's highest level.")
    phase_ref: str = _setting("cosine", _one_of(("cosine", "sine"), "REF"),
        "Give phase as that of a cosine, or of a sine (90 degrees more).")
    density: bool = _setting(False, _SWITCH, "Give the spectrum as level per Hz.")
    channel: int = _setting(1, number_rule(1, 256, "N", whole=True),
        "The channel to use, counted from 1.")
    bands: int | None = _setting(None, _BANDS,
        "Sum the spectrum into bands of 1/B octave: 1, 3, 6, 12, 24 or 48.")
    weighting: str = _setting("Z", _one_of(WEIGHTINGS, "CURVE"), "Frequency weighting: Z, A or C.")
    mic: str | None = _setting(None, _optional(SettingRule(_text, "a path", "FILE")),
        "A microphone's calibration file.")
    spl_offset: float | None = _setting(None, _optional(number_rule(-400, 400, "DB")),
        "The dB SPL that 0 dBFS stands for. It overrides a stored calibration.")
    measure: tuple[str, ...] = _setting((),
        SettingRule(_measures, f"a list from {','.join(MEASURES)}", "LIST"),
        f"Extra measures: {','.join(MEASURES)}.")
    a4: float = _setting(440, number_rule(220, 880, "HZ"), "The pitch of A4, for naming notes.")
    layout: str | None = _setting(None, _optional(_LAYOUT),
        "The speaker layout, for loudness: a name of ffmpeg's, such as 5.1, or FL+FR+LFE.")
    max: tuple[str, ...] = _setting((), _limits("max"),
        "The highest level allowed in a range of Hz, as in 45-65=-60; repeatable.")
    min: tuple[str, ...] = _setting((), _limits("min"),
        "The lowest level allowed in a range of Hz; repeatable.")
    for_s: float = _setting(0, number_rule(0, 1e9, "S"),
        "Count a broken limit only once it has lasted this many seconds.")
    capture: bool = _setting(False, _SWITCH,
        "Save a snapshot and the sound around each event, such as a broken limit.")
    capture_mb: float = _setting(1000, number_rule(0.001, 1e9, "MB"),
        "Stop capturing after this many megabytes.")
    on_event: str | None = _setting(None, _optional(SettingRule(_text, "a command", "COMMAND")),
        "Run this for each event. It gets JSON on stdin, and FFTOP_* variables.")
    every: float = _setting(1, number_rule(1e-9, 1e9, "S"),
        "Seconds between logged rows or recorded snapshots.")
    out_dir: str = _setting(".", SettingRule(_text, "a path", "DIR"),
        "Where snapshots, recordings and captures go.")
    tone: str = _setting(DEFAULT_TONE, _TONE,
        "The signal of the keys t and T; by default a 1 kHz sine at -26.23 dBFS.")
    play_device: str | None = _setting(None, _optional(SettingRule(_text, "a name", "NAME")),
        "The output to play on, by index or part of its name.")
    play_channel: int | None = _setting(None, _optional(number_rule(1, 256, "N", whole=True)),
        "Play on this channel only, instead of the first two.")
    history: float = _setting(60, number_rule(0, 1e9, "S"),
        "Seconds of sound kept for rewinding, up to 256 MB.")
    fps: float = _setting(30, number_rule(0.1, 120, "N"), "Frames drawn a second.")
    bandwidth: float | None = _setting(None, _optional(number_rule(0, 1e6, "KB_PER_S")),
        "Limit the kB/s sent to the terminal. The default is 64 under SSH, and otherwise 0 (none).")
    glyphs: str = _setting("auto", _one_of(("auto", "braille", "blocks", "ascii"), "SET"),
        "The characters to plot with: auto, braille, blocks or ascii.")
    graphics: str = _setting("auto", _one_of(("auto", "kitty", "sixel", "off"), "KIND"),
        "How to plot in pixels: auto (ask the terminal), kitty, sixel or off.")
    smooth: int | None = _setting(None, _SMOOTH,
        "Smooth the drawn curve over 1/B octave: 1, 3, 6, 12, 24 or 48.")
    tilt: float = _setting(0, number_rule(-24, 24, "DB"),
        "Tilt the drawn curve by DB an octave about 1 kHz. 3 flattens pink noise, 4.5 most music.")
    theme: str = _setting("dark", _one_of(("dark", "light", "terminal"), "NAME"),
        "Colours: dark, light, or terminal (the terminal's own 16).")
    # fmt: on

    def __post_init__(self) -> None:
        for setting in fields(self):
            given = getattr(self, setting.name)
            value = validate_setting(setting.name, given, setting.metadata["rule"])
            object.__setattr__(self, setting.name, value)

    def __repr__(self) -> str:
        """Return the call that makes these settings, without those that have their default."""
        changed = [s.name for s in fields(self) if getattr(self, s.name) != s.default]
        return f"Settings({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"

    @property
    def hop_samples(self) -> int:
        """The distance from the start of one window to the next; at least 1."""
        return self.size - min(self.size - 1, int(self.size * self.overlap / 100))

    @property
    def phase_offset_deg(self) -> float:
        """What is added to a cosine's phase to give the phase that `phase_ref` asks for."""
        return 90.0 if self.phase_ref == "sine" else 0.0

    @property
    def limits(self) -> tuple[Limit, ...]:
        sides = (("max", self.max), ("min", self.min))
        return tuple(parse_limit(side, text) for side, texts in sides for text in texts)


def key_of(name: str) -> str:
    """Return a field's key in config.toml and JSON. `for` is a keyword, so its field is `for_s`."""
    return "for" if name == "for_s" else name


def flag_of(name: str) -> str:
    return "--" + key_of(name).replace("_", "-")


def _not_allowed(cause: str, rule: SettingRule, error: Exception) -> InputError:
    kind = ArgumentTypeError if isinstance(error, TypeError) else InputError
    return kind(cause, with_flags("Give {}.", rule.allowed))


def validate_setting(name: str, value: Any, rule: SettingRule) -> Any:
    """Convert a value by `rule`, or raise an InputError that names the flag or the argument."""
    try:
        return rule.convert(value)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        shown = ",".join(map(str, value)) if isinstance(value, list | tuple) else value
        cause = two_wordings(
            f"{flag_of(name)} {shown} is not allowed",
            f"{name}={reprlib.repr(value)} is not allowed",
        )
        raise _not_allowed(cause, rule, error) from None


def checked_argument(name: str, value: Any, rule: SettingRule, *, is_optional: bool = False) -> Any:
    """Convert a call's argument by `rule`, or raise an InputError that names the argument."""
    if value is None and is_optional:
        return None
    try:
        return rule.convert(value)
    except (TypeError, ValueError, OverflowError) as error:
        raise _not_allowed(f"{name}={reprlib.repr(value)} is not allowed", rule, error) from None


def rule_of(name: str) -> SettingRule:
    rule: SettingRule = next(s for s in fields(Settings) if s.name == name).metadata["rule"]
    return rule
