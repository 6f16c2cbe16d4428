"""`--help`, with the flags grouped by purpose and the common ones first."""

from collections.abc import Collection, Mapping
from typing import Any

import click

OWN = "Options"  # those that no group names are the command's own, and come first
# fmt: off
GROUPS = {
    "What is heard": ("--device", "--demo", "--signal", "--channel", "--start", "--seconds"),
    "Analysis": ("--size", "--bands", "--weighting", "--measure", "--average", "--max-hold",
        "--window", "--reference"),
    "Limits and events": ("--max", "--min", "--for", "--capture", "--on-event", "--capture-mb"),
    "Saving": ("--out-dir", "--every", "--history"),
    "Calibration": ("--mic", "--spl-offset"),
    "Playing sound": ("--tone", "--play-device", "--play-channel"),
    "Drawing": ("--theme", "--smooth", "--graphics", "--glyphs", "--fps", "--bandwidth"),
    "Finer analysis": ("--overlap", "--pad", "--detrend", "--density", "--phase-ref", "--a4",
        "--layout"),
    "Rates, raw samples and tables": ("--rate", "--channels", "--format", "--column", "--sheet",
        "--decimal", "--time-unit", "--run"),
    "Other": ("--debug", "--version", "--help"),
}
# fmt: on
FLAG_COLUMNS = 24
LEAST_GROUPED = 12  # fewer flags are one list, which is read at a glance


class GroupedCommand(click.Command):
    """`leading` flags count as its own; `unoffered` ones do nothing for it, but are still taken."""

    def __init__(
        self,
        *arguments: Any,
        leading: Collection[str] = (),
        unoffered: Collection[str] = (),
        commands: Mapping[str, str] | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(*arguments, **keywords)
        self._leading, self._commands = leading, commands or {}
        for option in self.params:
            if isinstance(option, click.Option) and option.opts[-1] in unoffered:
                option.hidden = True

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            max(option.opts, key=len): (_short(record[0]), record[1])
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx))
        }
        sections = {"Commands, each with its own --help": list(self._commands.items()), OWN: []}
        titles = list(GROUPS) if len(records) >= LEAST_GROUPED else ["Other"]
        for title in titles:
            grouped = (
                flag for flag in GROUPS[title] if flag in records and flag not in self._leading
            )
            sections[title] = [records.pop(flag) for flag in grouped]
        sections[OWN] = list(records.values())
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=FLAG_COLUMNS)


def _short(flags: str) -> str:
    """--capture / --no-capture is --[no-]capture."""
    on, _, off = flags.partition(" / ")
    return f"--[no-]{on[2:]}" if off == f"--no-{on[2:]}" else flags
