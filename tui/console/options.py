"""The flags that commands share, and how they become `Settings` and a choice of source."""

import contextlib
import glob
import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics import settings as rules
from dsp.basics.errors import InputError
from dsp.basics.settings import SettingRule, Settings, flag_of, validate_setting
from tui.console.help_groups import GroupedCommand
from tui.console.stderr import print_message

if TYPE_CHECKING:
    from dsp.sources.choice import SourceChoice

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
Flags = dict[str, Any]  # the parsed command line, by parameter name

RESULT_FILE_STARTS = {
    b"time,time_s,channel,rms_db,": "a log",
    b"* Frequency response measured by fftop": "a response",
}
SUBCOMMANDS = {
    "analyze": "report on files, pipes or a device",
    "check": "find glitches, clipping, hum and other faults",
    "sweep": "measure a speaker, a room or an interface",
    "response": "measure from a recorded sweep or a clap",
    "eq": "fit filters that correct a measured room",
    "log": "write levels row by row, and raise alarms",
    "show": "plot saved snapshots, logs and responses",
    "devices": "list inputs and outputs",
    "generate": "write or play test signals",
    "filter": "remove frequencies from a file",
    "calibrate": "store an acoustic calibrator's level",
    "transform": "transform a column of numbers",
    "compare": "time the DFT against the FFT",
}
SPECTRUM_SETTINGS = (
    "size",
    "multi_resolution",
    "window",
    "overlap",
    "pad",
    "detrend",
    "bands",
    "weighting",
    "mic",
    "spl_offset",
    "measure",
    "a4",
    "layout",
    "max",
    "min",
    "for_s",
)
FILE = click.Path(readable=False)  # for completion; the readers have better errors
SECONDS, RATE, CHANNELS = rules.SECONDS, rules.RATE, rules.CHANNELS


def combined(decorators: Sequence[Decorator]) -> Decorator:
    """Return one decorator that applies all of `decorators`, keeping their order in the help."""

    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def subcommand(
    name: str, *examples: str, leading: Collection[str] = (), unoffered: Collection[str] = ()
) -> Callable[[Callable[..., Any]], click.Command]:
    """Return a decorator that makes a click command with grouped help, examples and `--debug`."""
    epilog = "\b\nExamples:\n" + "\n".join(f"  {example}" for example in examples)
    make = click.command(
        name,
        GroupedCommand,
        epilog=epilog,
        short_help=SUBCOMMANDS[name],
        leading=leading,
        unoffered=unoffered,
    )
    return lambda function: make(debug_option(function))


debug_option = click.option(
    "--debug", is_flag=True, expose_value=False, help="Show tracebacks, and what libraries print."
)


def number_option(
    flag: str, rule: SettingRule, help_: str, default: float | None = None, **keywords: Any
) -> Decorator:
    """Return a click option whose number is checked by `rule`."""

    def convert(context: click.Context, _: object, value: str | None) -> Any:
        if value is None or context.resilient_parsing:  # the latter during shell completion
            return default
        return validate_setting(flag[2:], value, rule)

    shown = "" if default is None else f"  [default: {default:g}]"
    return click.option(
        flag, metavar=rule.metavar, help=help_ + shown, callback=convert, **keywords
    )


def _choice_completer(choices: Sequence[str]) -> Callable[..., list[str]]:
    return lambda _context, _option, typed: [
        choice for choice in choices if choice.startswith(typed)
    ]


def setting_options(names: Collection[str], hidden: Collection[str] = ()) -> Decorator:
    """Return a click option for each named field of `Settings`, made from the field's rule.

    The `hidden` ones are accepted and checked but not listed, so that one set of flags serves every
    command.
    """
    options = []
    for setting in (s for s in fields(Settings) if s.name in (*names, *hidden)):
        flag, rule, default = flag_of(setting.name), setting.metadata["rule"], setting.default
        keywords: dict[str, Any] = {
            "help": setting.metadata["help"],
            "hidden": setting.name in hidden,
        }
        if isinstance(default, bool):
            options.append(click.option(f"{flag}/--no-{flag[2:]}", default=None, **keywords))
            continue
        if default and setting.name != "tone":
            keywords["help"] += f"  [default: {default}]"
        if rule.metavar in ("FILE", "DIR"):
            keywords["type"] = FILE
        else:
            keywords["shell_complete"] = _choice_completer(rule.choices)
        keywords |= {"metavar": rule.metavar, "multiple": default == ()}
        options.append(click.option(flag, setting.name, **keywords))
    return combined(options)


def settings_from(flags: Flags, **defaults: Any) -> Settings:
    """Build the settings from the flags, then config.toml, then `defaults`, in that priority.

    A command takes from config.toml only the settings that it has flags for.
    """
    from dsp.storage.config import load_config

    names = {setting.name for setting in fields(Settings)} & flags.keys()
    stored = {name: value for name, value in load_config().items() if name in names}
    given = {name: flags[name] for name in names if flags[name] not in (None, ())}
    settings = Settings(**defaults | stored | given)
    for name in ("capture", "on_event", "for_s"):
        takes_findings = name != "for_s"
        has_events = settings.limits or (takes_findings and "findings" in settings.measure)
        if flags.get(name) and getattr(settings, name) and not has_events:
            other_remedy = ", or --measure findings" if takes_findings else ""
            raise InputError(
                f"{flag_of(name)} has no limit to watch",
                f"Add --max or --min LOW-HIGH=DB{other_remedy}.",
            )
    return settings


table_options = combined(
    [
        click.option(
            "--column",
            metavar="NAME",
            multiple=True,
            help="The column or array to read, by name or number; repeatable.",
        ),
        click.option("--decimal", type=click.Choice([".", ","]), help="A table's decimal mark."),
        click.option(
            "--sheet", metavar="NAME", help="The workbook's sheet to read, by name or number."
        ),
    ]
)
file_options = combined(
    [
        click.option(
            "--format",
            type=click.Choice(["s16le", "s24le", "s24_32le", "s32le", "f32le", "u8"]),
            help="The encoding of raw samples.",
        ),
        number_option("--rate", RATE, "The sample rate of a device, signal, table or raw samples."),
        number_option(
            "--channels", CHANNELS, "The number of channels of a device, signal or raw samples."
        ),
        table_options,
        click.option(
            "--time-unit",
            type=click.Choice(["s", "ms", "us", "ns", "ps", "min", "h", "d"]),
            help="The unit of a table's time column.",
        ),
        number_option("--run", rules.RUN, "The run to read, where a table's time starts again."),
    ]
)
source_options = combined(
    [
        click.option(
            "--device",
            metavar="NAME",
            help="The input: an index, part of a name, monitor (all that is playing) or app:NAME.",
        ),
        click.option(
            "--signal",
            metavar="SPEC",
            multiple=True,
            help="Use a generated signal, such as sine:hz=1000,db=-20; repeatable.",
        ),
        click.option("--demo", is_flag=True, help="Use the built-in demo sound."),
        file_options,
    ]
)
start_option = number_option("--start", rules.START, "Skip this many seconds.", 0)


def _kind_of_result_file(path: str) -> str | None:
    """Return "a log" or "a response" if fftop wrote one at `path`.

    Only regular files are read, since reading a pipe would use its data up.
    """
    with contextlib.suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                head = file.read(max(map(len, RESULT_FILE_STARTS)))
            return next(
                (kind for mark, kind in RESULT_FILE_STARTS.items() if head.startswith(mark)), None
            )
    return None


def choice_from(flags: Flags, path: str | None) -> "SourceChoice":
    """Return the source that `path` and the flags select."""
    from dsp.sources.choice import SourceChoice

    kind = None
    if path and path != "-" and not flags.get("column"):
        kind = _kind_of_result_file(path)
    if kind:
        print_message(
            f"{path} is {kind}, whose figures are taken for samples here; `fftop show` draws it"
        )
    return SourceChoice(
        path=path, **{f.name: flags[f.name] for f in fields(SourceChoice) if f.name in flags}
    )


def expand_wildcards(names: Sequence[str]) -> tuple[str, ...]:
    """Expand * and ? in file names on Windows, whose shells leave that to the program.

    A pattern that matches nothing is kept as it is.
    """
    if sys.platform != "win32":
        return tuple(names)
    paths: list[str] = []
    for name in names:
        paths += sorted(glob.glob(name.replace("[", "[[]"))) or [name]
    return tuple(paths)
