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
from dsp.sources.network.address import ShownAddress, with_addresses_hidden
from tui.console.options import SUBCOMMANDS
from tui.console.stderr import print_message
from tui.console.windows_escapes import escape_processing
from tui.terminal.native_stderr import mute_libraries
from tui.terminal.stop_signals import stop_signals

INTERRUPTED_STATUS = 130  # as shells report a program ended by Ctrl+C
COMMANDS_FOR_STREAMS = ("monitor", "analyze", "check", "log")


def _load_command(name: str) -> click.Command:
    """Import only the command that is run, to keep start-up quick."""
    command: click.Command = import_module(f"tui.commands.{name}").command
    return command


class _ShellCompleter(click.Group):
    """Shell completion of the subcommands, and of the monitor's own options and files."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load_command(cmd_name if cmd_name in SUBCOMMANDS else "monitor")

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(
            ctx, ["monitor", *args] if args and args[0] not in SUBCOMMANDS else args
        )

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        if incomplete.startswith("-"):
            return _load_command("monitor").shell_complete(ctx, incomplete)
        return super().shell_complete(ctx, incomplete) or [CompletionItem(incomplete, type="file")]


def _refuse_misspelt_command(word: str) -> None:
    if not word.isalpha() or os.path.exists(word):
        return
    if near := difflib.get_close_matches(word, SUBCOMMANDS, 1):
        raise InputError(
            f"{word} is neither a command nor a file", f"Did you mean `fftop {near[0]}`?"
        )


def _refuse_addresses(name: str, arguments: list[str]) -> None:
    """Refuse an address for a command that needs a whole file, since a stream may never end."""
    addresses = [argument for argument in arguments if isinstance(argument, ShownAddress)]
    if addresses and name not in COMMANDS_FOR_STREAMS:
        raise InputError(
            f"{addresses[0]} is an address, and `fftop {name}` takes files",
            "Download it first. The monitor, analyze, check and log open addresses.",
        )


def _dispatch(arguments: list[str]) -> int:
    """Run the subcommand that the arguments name, or else the monitor; return its status."""
    if arguments[:1] == ["--debug"] and set(arguments[1:2]) & set(SUBCOMMANDS):
        arguments = [arguments[1], "--debug", *arguments[2:]]
    first = next(iter(arguments), "")
    if first in SUBCOMMANDS:
        name, program, arguments = first, f"fftop {first}", arguments[1:]
    else:
        _refuse_misspelt_command(first)
        name, program = "monitor", "fftop"
    _refuse_addresses(name, arguments)
    command = _load_command(name)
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
    """Run one command line and return its exit status. An error becomes a line on stderr."""
    if sys.stdout is None:  # closed by the shell, as with >&-
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    try:
        return _dispatch(with_addresses_hidden(arguments))
    except KeyboardInterrupt:
        return INTERRUPTED_STATUS
    except Exception as error:
        if is_closed_pipe(error):
            return 0
        if "--debug" in arguments:
            traceback.print_exc()
        fftop_error = _as_fftop_error(error)
        print_message(fftop_error.text)
        return fftop_error.exit_status


def _as_fftop_error(error: Exception) -> FftopError:
    """Return any exception as an error with a cause, a remedy and an exit status."""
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
    """Set up the process, run the command line and exit. This is the program's entry point."""
    if "_FFTOP_COMPLETE" in os.environ:
        _ShellCompleter("fftop", context_settings={"ignore_unknown_options": True}).main(
            prog_name="fftop"
        )
    # Nothing here is worth a second thread of BLAS, whose idle threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if "--debug" not in sys.argv:
        mute_libraries()
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # A stop signal unwinds the stack, which removes half-written files. One that is ignored, as
    # under nohup, stays ignored.
    for number in stop_signals():
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    with escape_processing():
        status = run(sys.argv[1:])
        with contextlib.suppress(OSError):
            sys.stdout.flush()
    os._exit(status)  # files are closed by now, and PortAudio's exit handler can hang
