"""The `fftop` command: finding the subcommand, and turning errors into a line and a status."""

import contextlib
import difflib
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click
from click.shell_completion import CompletionItem

from dsp.basics.errors import DiskError, FftopError, InputError, explain_os_error, is_closed_pipe
from tui.console.escapes import escape_processing
from tui.console.messages import say
from tui.console.options import SUBCOMMANDS
from tui.terminal.chatter import mute_libraries
from tui.terminal.stop_signals import stop_signals

INTERRUPTED = 130


def _load(name: str) -> click.Command:
    command: click.Command = import_module(f"tui.commands.{name}").command
    return command


class _Completer(click.Group):
    """For the shell: the subcommands, and the monitor's own options and files beside them."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name if cmd_name in SUBCOMMANDS else "monitor")

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(
            ctx, ["monitor", *args] if args and args[0] not in SUBCOMMANDS else args
        )

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        if incomplete.startswith("-"):
            return _load("monitor").shell_complete(ctx, incomplete)
        return super().shell_complete(ctx, incomplete) or [CompletionItem(incomplete, type="file")]


def _dispatch(arguments: list[str]) -> int:
    if arguments[:1] == ["--debug"] and set(arguments[1:2]) & set(SUBCOMMANDS):
        arguments = [arguments[1], "--debug", *arguments[2:]]
    first = next(iter(arguments), "")
    if first in SUBCOMMANDS:
        name, program, arguments = first, f"fftop {first}", arguments[1:]
    elif (
        first.isalpha()
        and not os.path.exists(first)
        and (near := difflib.get_close_matches(first, SUBCOMMANDS, 1))
    ):
        raise InputError(
            f"{first} is neither a command nor a file", f"Did you mean `fftop {near[0]}`?"
        )
    else:
        name, program = "monitor", "fftop"
    command = _load(name)
    try:
        with command.make_context(
            program, arguments, help_option_names=["-h", "--help"]
        ) as context:
            status = command.invoke(context)
    except click.exceptions.Exit as done:
        status = done.exit_code
    except click.UsageError as error:
        raise InputError(error.format_message().rstrip("."), f"See `{program} --help`.") from error
    sys.stdout.flush()
    return int(status or 0)


def run(arguments: Sequence[str]) -> int:
    """The exit status of one command line."""
    if sys.stdout is None:  # closed by the shell, as with >&-
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    try:
        return _dispatch(list(arguments))
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if is_closed_pipe(error):
            return 0
        if "--debug" in arguments:
            traceback.print_exc()
        known = _explained(error)
        say(str(known))
        return known.exit_status


def _explained(error: Exception) -> FftopError:
    if isinstance(error, FftopError):
        return error
    if isinstance(error, OSError):
        return explain_os_error(error)
    if isinstance(error, MemoryError):
        return InputError("out of memory", "Use a smaller --size or --pad, or a shorter input.")
    return DiskError(
        f"internal error: {error!r}", "Run it again with --debug, and report what that prints."
    )


def _interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt


def main() -> NoReturn:
    if "_FFTOP_COMPLETE" in os.environ:
        _Completer("fftop", context_settings={"ignore_unknown_options": True}).main(
            prog_name="fftop"
        )
    # Nothing here is worth a second thread of BLAS, whose idle threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if "--debug" not in sys.argv:
        mute_libraries()
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    for number in stop_signals():  # so that half-written files are removed; nohup is obeyed
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    with escape_processing():
        status = run(sys.argv[1:])
        with contextlib.suppress(OSError):
            sys.stdout.flush()
    os._exit(status)  # files are closed by now, and PortAudio's exit handler can hang
