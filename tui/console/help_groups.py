"""The layout of `--help`, with the flags grouped by purpose and the common ones first."""

from collections.abc import Collection, Mapping
from typing import Any

import click

UNGROUPED_TITLE = "Options"  # for flags in no group, which come first
# fmt: off
GROUPS = {
    "What is heard": ("--device", "--demo", "--signal", "--channel", "--start", "--seconds"),
    "Analysis": ("--size", "--bands", "--weighting", "--measure", "--average", "--max-hold",
        "--multi-resolution", "--window", "--reference", "--preset"),
    "Limits and events": ("--max", "--min", "--for", "--capture", "--on-event", "--capture-mb"),
    "Saving": ("--out-dir", "--every", "--history"),
    "Calibration": ("--mic", "--spl-offset"),
    "Playing sound": ("--listen", "--tone", "--play-device", "--play-channel"),
    "Drawing": ("--theme", "--smooth", "--tilt", "--graphics", "--glyphs", "--fps",
        "--bandwidth"),
    "Finer analysis": ("--overlap", "--pad", "--detrend", "--density", "--phase-ref", "--a4",
        "--layout"),
    "Rates, raw samples and tables": ("--rate", "--channels", "--format", "--column", "--sheet",
        "--decimal", "--time-unit", "--run"),
    "Other": ("--debug", "--version", "--help"),
}
# fmt: on
FLAG_COLUMNS = 24
MIN_FLAGS_TO_GROUP = 12  # fewer flags are one list, which is read at a glance


class GroupedCommand(click.Command):
    """A click command whose help lists its flags in groups.

    `leading` flags are listed first, outside their group. `unoffered` flags are accepted but
    hidden, as they do nothing here. `commands` maps subcommands to their summaries.
    """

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
            max(option.opts, key=len): (_merged_on_off(record[0]), record[1])
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx))
        }
        sections = {
            "Commands, each with its own --help": list(self._commands.items()),
            UNGROUPED_TITLE: [],
        }
        titles = list(GROUPS) if len(records) >= MIN_FLAGS_TO_GROUP else ["Other"]
        for title in titles:
            grouped = (
                flag for flag in GROUPS[title] if flag in records and flag not in self._leading
            )
            sections[title] = [records.pop(flag) for flag in grouped]
        sections[UNGROUPED_TITLE] = list(records.values())
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=FLAG_COLUMNS)


def _merged_on_off(flags: str) -> str:
    """Shorten "--capture / --no-capture" to "--[no-]capture"."""
    on, _, off = flags.partition(" / ")
    return f"--[no-]{on[2:]}" if off == f"--no-{on[2:]}" else flags
