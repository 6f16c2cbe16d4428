"""`fftop response`: measure a speaker or a room from a recorded sweep or an impulse response."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from tui.console import options
from tui.console.response_output import output_response, response_flags, response_options_from
from tui.console.stderr import announce_compiling

if TYPE_CHECKING:
    from dsp.basics.arrays import Floats


def _read_stimulus(path: str) -> "tuple[Floats, float, list[Message]]":
    """Return the stimulus as (frames, channels), its rate in Hz and the reader's messages.

    Every channel is read, since another than the sweep's may hold timing chirps.
    """
    from dsp.offline.loading import read_channels
    from dsp.sources.choice import SourceChoice, open_source

    with open_source(SourceChoice(path=path)) as source:
        samples = read_channels(source, list(range(1, source.info.channels + 1)))
    return samples, source.info.rate_hz, [message.prefixed(path) for message in source.messages]


@options.subcommand(
    "response",
    "fftop response recorded.wav --stimulus sweep.wav --image room.png",
    "fftop response impulse.wav --gate 5 --frd speaker.frd",
    "fftop response clap.wav --bands 3",
    leading=["--bands", "--smooth"],
)
@click.argument("recording", type=options.FILE)
@click.option(
    "--stimulus", metavar="FILE", type=options.FILE, help="The exponential sweep that was played."
)
@response_flags
@options.start_option
@options.number_option("--seconds", options.SECONDS, "Read only this many seconds.")
@options.file_options
def command(recording: str, stimulus: str | None, **flags: Any) -> None:
    """Report on a speaker, a room or an interface from a file.

    With --stimulus, RECORDING is a recording of that sweep. Otherwise it is an impulse
    response or a clap.
    """
    from dsp.offline.loading import read_channels
    from dsp.responses.analysis import response
    from dsp.sources.choice import open_source
    from dsp.storage.calibration import load_calibration
    from tui.drawing.captions import source_name
    from tui.panes.response_plots import caption_of_response

    response_options = response_options_from(flags, recording, [recording, stimulus])
    settings, loop_channel = response_options.settings, response_options.loop_channel
    if loop_channel and (stimulus is None or loop_channel == settings.channel):
        raise InputError(
            "--loop-channel times a sweep on another channel",
            "Give --stimulus, and a --channel that differs from it.",
        )
    announce_compiling()
    played, played_rate_hz, messages = _read_stimulus(stimulus) if stimulus else (None, None, [])
    with open_source(options.choice_from(flags, recording)) as source:
        channels = [settings.channel, *([loop_channel] if loop_channel else [])]
        if stimulus and max(channels) <= source.info.channels:  # the sweep may be on any
            channels = list(range(1, source.info.channels + 1))
        samples = read_channels(source, channels, flags["start"], flags["seconds"])
    info = source.info
    calibration = load_calibration(settings, info)
    result = response(
        samples,
        info.rate_hz,
        played,
        stimulus_rate=played_rate_hz,
        loop=samples[:, loop_channel - 1] if loop_channel else None,
        channel=settings.channel if stimulus else 1,
        smooth=response_options.smooth,
        gate_ms=response_options.gate_ms,
        bands=response_options.bands,
        calibration=calibration,
        clip_level=info.clip_level,
        source=info.name,
    )
    result = replace(result, messages=[*source.messages, *messages, *result.messages])
    if result.delay_s is not None and not loop_channel:  # it counts from the start of the file
        skipped_s = round(flags["start"] * info.rate_hz) / info.rate_hz
        result = replace(result, delay_s=result.delay_s + skipped_s)
    method_text = "recorded sweep" if stimulus else "impulse response"
    if info.channels > 1:
        method_text += f", channel {settings.channel} of {info.channels}"
    output_response(
        result,
        response_options,
        method_text,
        caption_of_response(result, source_name(info), method_text, calibration.describe()),
    )
