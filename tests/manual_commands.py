"""The generated parts of docs/reference/commands.md, from the commands' own help."""

import inspect
import re
import textwrap
from dataclasses import fields
from importlib import import_module

import click

from dsp.basics.settings import Settings
from tests.support.manual import table
from tui.console import options
from tui.console.help_groups import GROUPS

COMMANDS = ("monitor", *options.SUBCOMMANDS)
SETTING_NAMES = {setting.name for setting in fields(Settings)}
FLAG_ORDER = [flag for flags in GROUPS.values() for flag in flags]  # that of --help
LINE_WIDTH = 100
# What stands as code: a flag, a SPEC, an environment variable or a file's suffix.
CODE = re.compile(
    r"`[^`]*`|(?<![\w-])(--?[a-z][a-z-]*|[a-z]+:[a-zA-Z][\w=,.-]*\w|FFTOP_\*|\.[a-z]{3,4}\b)"
)


def commands():
    """Return a section for each command: its usage, its purpose and the flags that are its own."""
    shared = {_identity(option) for option in (*_source_options(), *_setting_options())}
    first_command = {}  # of each flag, which is described only there
    sections = []
    for name in COMMANDS:
        rows, described_under = [], {}
        for option in _listed_options(name):
            if _identity(option) in shared:
                continue
            first = first_command.setdefault(_identity(option), name)
            if first == name:
                rows.append(_row(option))
            else:
                described_under.setdefault(first, []).append(f"`{option.opts[-1]}`")
        sections += [f"## `{_title(name)}`", *_introduction(name)]
        if rows:
            sections.append(table(("Flag", "Meaning"), rows))
        if described_under:
            also = (
                f"{', '.join(flags)} as for `{first}`" for first, flags in described_under.items()
            )
            sections.append(_wrapped(f"It also takes {', and '.join(also)}."))
    return "\n\n".join(sections)


def source_flags():
    return _shared_table(_source_options())


def settings():
    return _shared_table(sorted(_setting_options(), key=_place_in_help))


def _command(name):
    return import_module(f"tui.commands.{name}").command


def _title(name):
    return "fftop" if name == "monitor" else f"fftop {name}"


def _listed_options(name):
    """Return the flags that a command's help lists, without --debug, which every command has."""
    return [
        option
        for option in _command(name).params
        if isinstance(option, click.Option) and not option.hidden and option.name != "debug"
    ]


def _source_options():
    return click.command()(options.source_options(lambda: None)).params


def _setting_options():
    return [option for option in _listed_options("monitor") if option.name in SETTING_NAMES]


def _place_in_help(option):
    return FLAG_ORDER.index(option.opts[-1])


def _identity(option):
    """Return what makes two commands' flags the same; `--seconds` means several things."""
    return option.opts[-1], option.help


def _shared_table(shared_options):
    rows = []
    for option in shared_options:
        names = [n for n in COMMANDS if _identity(option) in map(_identity, _listed_options(n))]
        rows.append((*_row(option), ", ".join(names)))
    return table(("Flag", "Meaning", "Commands"), rows)


def _row(option):
    flags, text = option.get_help_record(click.Context(click.Command("fftop")))
    text = re.sub(r"\s+\[default: (.*)\]$", r" Default: `\1`.", text)
    text = re.sub(r"\s+\[required\]$", " Required.", text)
    return f"`{flags.partition(' / ')[0]}`", _with_code(text)


def _introduction(name):
    """Return a command's usage line and the paragraphs of its help."""
    command = _command(name)
    usage = " ".join([_title(name), *command.collect_usage_pieces(click.Context(command))])
    paragraphs = [f"    {usage.strip()}"]
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        if paragraph.startswith("\b"):  # click's mark for lines that must not be wrapped
            paragraphs.append(textwrap.indent(paragraph.removeprefix("\b\n"), "    "))
        else:
            paragraphs.append(_wrapped(_with_code(" ".join(paragraph.split()))))
    return paragraphs


def _with_code(text):
    return CODE.sub(lambda found: f"`{found[1]}`" if found[1] else found[0], text)


def _wrapped(text):
    """Wrap a paragraph so that no line starts with a lone dash, which would begin a list."""
    text = text.replace(" - ", " `-` ")
    return textwrap.fill(text, LINE_WIDTH, break_on_hyphens=False)
