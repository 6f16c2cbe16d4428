"""`fftop [SOURCE]`: the live monitor."""

import contextlib
import gc
import os
import sys
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import DeviceError, InputError
from dsp.basics.messages import MessageKind
from dsp.basics.settings import Settings
from dsp.basics.source_kinds import DEVICE, PIPE, check_can_listen
from dsp.text.escaping import printable
from tui.console import options
from tui.console.help_groups import GroupedCommand
from tui.console.stderr import announce_compiling, print_message

if TYPE_CHECKING:
    from dsp.basics.source import Source
    from dsp.sources.choice import SourceChoice
    from tui.panes.scene import DisplayOptions
    from tui.presets.startup import Startup

STDOUT_FD = 1
CLOSE_TIMEOUT_S = 1.1
REPORT_FLAGS = ("--plot", "--spectrogram", "--image", "--json", "--csv", "--start", "--seconds")
EPILOG = (
    "\b\nExamples:\n  fftop --demo\n  fftop --preset tuner\n  fftop --device monitor --bands 3\n"
    "  ssh -n pi arecord -t raw -f dat | fftop - --format s16le --rate 48000 --channels 2"
)


def _open_or_demo(choice: "SourceChoice") -> "tuple[Source, str]":
    """Open the source, or the demo if the default input fails.

    Returns the source, and a sentence on why it is the demo, which is empty if it is not.
    """
    from dsp.sources.choice import SourceChoice, open_source

    try:
        return open_source(choice), ""
    except DeviceError as error:
        if not choice.is_default:
            raise
        return open_source(SourceChoice(demo=True)), f"This is a demo: {error.text}"


def _initial_display(reference: str | None, settings: Settings) -> "DisplayOptions":
    """Return the screen's first state, with the `--reference` file if one is given."""
    from dsp.formats.reference_reading import read_reference
    from tui.panes.scene import DisplayOptions

    if reference is None:
        return DisplayOptions(smooth=settings.smooth, tilt=settings.tilt)
    trace, messages = read_reference(reference, settings.channel)
    for message in messages:
        print_message(f"{reference}: {message}")
    return DisplayOptions(traces=[trace], smooth=settings.smooth, tilt=settings.tilt)


def _run_monitor(
    source: "Source", startup: "Startup", display: "DisplayOptions", why_demo: str, *, listen: bool
) -> int:
    """Run the full-screen app until the user quits. Return 1 if a limit was broken."""
    from dsp.analysis.analyzer import warm_up
    from dsp.live.commands import ToggleListening
    from dsp.live.monitor import Monitor
    from dsp.live.pipeline import AnalysisSetup
    from dsp.live.session import Session
    from dsp.transforms.compiled import before_compiling
    from tui.app import FftopApp
    from tui.console.pending_saves import finish_saving
    from tui.drawing.warm_up import warm_up_drawing
    from tui.precompile.launcher import precompiling
    from tui.screens.base import TerminalOutput
    from tui.terminal import capabilities, exit_guard, native_stderr
    from tui.terminal.graphics import GraphicsMode
    from tui.terminal.writer import TerminalWriter

    settings = startup.settings
    warm_up()
    warm_up_drawing()
    before_compiling.clear()
    monitor, look = (
        Monitor(Session(source, AnalysisSetup(settings))),
        capabilities.detect_appearance(settings),
    )
    exit_guard.attach_keyboard()
    for name in ("COLUMNS", "LINES"):  # Textual would believe them over the terminal
        os.environ.pop(name, None)
    link = TerminalWriter(STDOUT_FD, capabilities.budget_kb_per_s(settings), look.translate)
    output = TerminalOutput(look, link, GraphicsMode(settings, look, link.budget_kb_per_s))
    app = FftopApp(monitor, output, display, why_demo, startup)
    gc.freeze()  # numba and Textual leave so many objects that each collection would drop a frame
    gc.enable()

    def leave() -> None:
        monitor.close(0)
        app.request_exit()

    if listen:
        monitor.submit(ToggleListening())
    monitor.start()
    with native_stderr.deferred() if "--debug" in sys.argv else contextlib.nullcontext():
        try:
            with precompiling(), exit_guard.ExitGuard(leave, lambda: monitor.unsaved):
                failure = app.run()
        finally:
            monitor.close(CLOSE_TIMEOUT_S)
    try:
        finish_saving(lambda: monitor.unsaved)
    finally:
        monitor.abandon()
        for message in monitor.messages.copy():  # those that came too late for the screen
            if message.kind is not MessageKind.METHOD:
                print_message(message)
    failure = failure or monitor.failure
    if failure:
        raise failure
    return int(monitor.events > 0)


def _report_instead(choice: "SourceChoice", settings: Settings) -> int:
    """Print one second's report, for when stdout is no terminal."""
    from tui.commands.analyze import AnalyzeOptions, report_on

    source, why_demo = _open_or_demo(choice)
    if why_demo:
        print(printable(f"DEMO. {why_demo}"))
        settings = replace(settings, channel=1, max=(), min=())  # they are meant for real sound
    status = report_on(source, AnalyzeOptions(settings, start_s=0, seconds=1))
    print_message(
        "no terminal, so that was one second's report. For the monitor use a terminal (ssh -t)."
    )
    return status


class _MonitorCommand(GroupedCommand):
    """The monitor's command, which points to `analyze` for the flags that only it has."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if error.option_name not in REPORT_FLAGS:
                raise
            raise InputError(
                f"the monitor has no {error.option_name}", "Use `fftop analyze`, which has."
            ) from error


@click.command("monitor", _MonitorCommand, epilog=EPILOG, commands=options.SUBCOMMANDS)
@click.argument("source", required=False, type=options.FILE)
@options.source_options
@options.setting_options([setting.name for setting in fields(Settings)])
@click.option(
    "--reference",
    metavar="FILE",
    type=options.FILE,
    help="Lay a snapshot, a response or a house curve over the spectrum.",
)
@click.option(
    "--preset",
    metavar="NAME",
    help="Start with a view: music, voice, hum, room, interface, tuner, or one saved with P.",
)
@click.option(
    "--listen", is_flag=True, help="Play the file or stream through the output, as L does."
)
@options.debug_option
@click.version_option(package_name="fftop", message="fftop %(version)s")
def command(
    source: str | None, reference: str | None, preset: str | None, listen: bool, **flags: Any
) -> int:
    """A live spectrum analyser for the terminal. Press ? in it for the keys.

    SOURCE is an audio file, a table of samples, a stream's address, a FIFO, or - for stdin.
    Without a SOURCE it listens to the default input.
    """
    if source == "help" and not os.path.exists(source):
        print(click.get_current_context().get_help())
        return 0
    settings, choice = options.settings_from(flags), options.choice_from(flags, source)
    has_terminal = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    if listen and (choice.is_default or choice.device is not None):
        check_can_listen(DEVICE)  # before it is opened, or the demo takes its place
    if listen and not has_terminal:
        raise InputError("--listen needs the monitor, and so a terminal", "Use one (ssh -t).")
    if not has_terminal and preset is None:  # the preset `start` never changes what scripts see
        return _report_instead(choice, settings)
    if has_terminal:
        gc.disable()  # starting makes no garbage worth looking for
    from tui.presets.startup import choose_startup

    given = frozenset(name for name, value in flags.items() if value not in (None, ()))
    startup = choose_startup(preset, settings, given)
    if not has_terminal:
        return _report_instead(choice, startup.settings)
    is_fifo = source and os.path.exists(source) and not os.path.isfile(source)
    if source == "-" or is_fifo:
        if listen:
            check_can_listen(PIPE)
        print_message("waiting for sound on the pipe")
    announce_compiling()
    opened, why_demo = _open_or_demo(choice)
    if listen and not opened.info.kind.can_listen:
        opened.close()
        check_can_listen(opened.info.kind)
    if opened.info.kind.is_shown_whole:
        settings = options.settings_from(flags, average="all")
    if why_demo:
        settings = replace(settings, channel=min(2, settings.channel))  # the demo is stereo
    startup = replace(startup, baseline=settings).fitted_to(opened.info)
    display = _initial_display(reference, startup.settings)
    return _run_monitor(opened, startup, display, why_demo, listen=listen)
