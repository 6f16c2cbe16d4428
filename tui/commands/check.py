"""`fftop check`: say what is wrong with the sound of each source, or of a link under test."""

import contextlib
import json
import threading
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import DeviceError, InputError
from dsp.basics.messages import Message
from dsp.basics.settings import flag_of
from tui.console import options
from tui.console.interpreter import tuned_interpreter
from tui.console.source_jobs import SourceJob, SourceResult, progress_prefix, run_jobs
from tui.console.stderr import announce_compiling, progress_bar, stop_requests

if TYPE_CHECKING:
    from dsp.analysis.sound_check import CheckReport
    from dsp.basics.source import Source
    from dsp.sources.choice import SourceChoice

DEVICE_SPAN_S = 3  # checked of a source that never ends, unless --seconds says otherwise
PLAY_SPAN_S = 10
PLAY_SETTINGS = ("play_device", "play_channel")
STOPPED_EARLY = Message.warning("stopped-early", "interrupted, so the rest was not checked")


@dataclass(frozen=True)
class CheckOptions:
    """The span to check, and how to show the progress and the result."""

    start_s: float
    seconds: float | None
    as_json: bool
    progress_prefix: str = ""  # such as "2/5 ", where there are several sources


def _result_of(report: "CheckReport", as_json: bool, failure: DeviceError | None) -> SourceResult:
    """Return the verdict with its messages and exit status, and the device's failure if any."""
    from dsp.analysis.sound_check import DEVICE_FAILED
    from tui.console.check_text import check_text

    # A device's failure is left out, since it is printed as an error.
    messages = [message for message in report.messages if message.code != DEVICE_FAILED]
    text = json.dumps(report.to_dict(), allow_nan=False) if as_json else check_text(report)
    result = SourceResult(int(report.has_fault), report.source, messages, text)
    return replace(result, status=failure.exit_status, error=failure.text) if failure else result


def _check_source(source: "Source", check_options: CheckOptions) -> SourceResult:
    """Check and close `source`, and return its verdict. Ctrl+C ends the span, but not the check."""
    with stop_requests() as stop:
        result = _check_until(stop, source, check_options)
    return replace(result, is_interrupted=stop.is_set())


def _check_until(
    stop: threading.Event, source: "Source", check_options: CheckOptions
) -> SourceResult:
    from dsp.analysis.sound_check import SoundCheck, failure_message
    from dsp.offline.read_ahead import read_ahead
    from dsp.offline.span import check_not_lost, span_blocks

    info, start_s = source.info, check_options.start_s
    seconds = check_options.seconds or (DEVICE_SPAN_S if info.kind.is_endless else None)
    total_frames = (start_s + seconds) * info.rate_hz if seconds else info.frames
    failure = None
    with source, contextlib.ExitStack() as stack:
        check = SoundCheck(info)
        blocks = span_blocks(source, start_s, seconds)
        if source.seeks_exactly:  # a file, whose reads wait for no other program
            blocks = stack.enter_context(read_ahead(blocks))
        name = check_options.progress_prefix + info.name
        progress = stack.enter_context(progress_bar(name, total_frames))
        try:
            for block in blocks:
                check.feed(block)
                progress(block.end)
                check_not_lost(source)
                if stop.is_set():
                    break
        except DeviceError as error:  # what was found until then is still reported
            failure = error
        check.finish()
    if not check.frames:
        if stop.is_set():
            raise KeyboardInterrupt
        raise failure or InputError(f"{info.name} gave no samples", "Check that it works.")
    if failure:
        source.add_message(failure_message(failure))
    elif stop.is_set() and info.kind.is_stored:
        source.add_message(STOPPED_EARLY)
    return _result_of(check.report(source.messages), check_options.as_json, failure)


@tuned_interpreter()
def _check_each(choices: "list[SourceChoice]", check_options: CheckOptions) -> int:
    """Check the sources, print their verdicts in order, and return the highest status."""
    jobs = []
    for index, choice in enumerate(choices):
        numbered = replace(check_options, progress_prefix=progress_prefix(index, len(choices)))
        jobs.append(SourceJob(choice, partial(_check_source, check_options=numbered)))
    return run_jobs(jobs)


def _check_link(choice: "SourceChoice", flags: options.Flags) -> int:
    """Play the test tone, check what comes back, print the verdict and return the exit status."""
    from dsp.analysis.loop_judge import LoopJudge
    from dsp.analysis.sound_check import failure_message, warm_up
    from dsp.findings.test_tone import test_tone
    from dsp.live.loop_check import play_and_listen
    from dsp.sources.choice import open_source
    from dsp.sources.devices.playback import PlaybackOutput

    settings = options.settings_from(flags)
    output = PlaybackOutput.named(settings.play_device, settings.play_channel)
    wave = test_tone(output.device.rate_hz)
    seconds = flags["seconds"] or PLAY_SPAN_S
    warm_up(wave(0, round(output.device.rate_hz)), output.device.rate_hz)
    failure = None
    with open_source(choice) as source, stop_requests() as stop:
        info = source.info
        driven_channels = 1 if output.channel else min(2, output.device.outputs)
        judge = LoopJudge(info, seconds, min(driven_channels, info.channels))
        with progress_bar(f"{output.device.name} to {info.name}", seconds * info.rate_hz) as show:
            try:
                play_and_listen(source, output, wave, judge, stop.is_set, show)
            except DeviceError as error:
                failure = error
                source.add_message(failure_message(error))
    report = judge.report(source.messages)
    if not report.frames and (failure or stop.is_set()):
        raise failure or KeyboardInterrupt
    result = _result_of(report, flags["as_json"], failure)
    result.show()
    return result.status


@options.subcommand(
    "check",
    "fftop check take.wav",
    "fftop check *.flac --json",
    "fftop check --device usb --seconds 10",
    "fftop check --play --seconds 600",
)
@click.argument("sources", nargs=-1, type=options.FILE, metavar="[SOURCE]...")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each source.")
@click.option("--play", is_flag=True, help="Play a test tone, and check it at the input.")
@options.start_option
@options.number_option(
    "--seconds",
    options.SECONDS,
    f"Seconds to check. The default is all of a file, {DEVICE_SPAN_S} of a device, "
    f"or {PLAY_SPAN_S} with --play.",
)
@options.source_options
@options.setting_options(PLAY_SETTINGS)
def command(sources: tuple[str, ...], **flags: Any) -> int:
    """Look in each SOURCE for glitches, dropouts, clipping, hum and other faults.

    Without a SOURCE it listens to the default input. The status is 1 if there is a fault.
    """
    announce_compiling()
    if flags["play"]:
        if sources or flags["signal"] or flags["demo"]:
            raise InputError(
                "--play listens to an input, and to no other source", "Name one with --device."
            )
        if flags["start"]:
            raise InputError("--play starts when the tone arrives", "Leave out --start.")
        return _check_link(options.choice_from(flags, None), flags)
    for name in PLAY_SETTINGS:
        if flags[name]:
            raise InputError(f"{flag_of(name)} has no tone to play", "Add --play.")
    paths = options.expand_wildcards(sources)
    choices = [options.choice_from(flags, path) for path in paths or [None]]
    return _check_each(choices, CheckOptions(flags["start"], flags["seconds"], flags["as_json"]))
