"""`fftop response`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from tui.console import options
from tui.console.messages import announce_compiling
from tui.console.responses import deliver, response_options, wishes_from

if TYPE_CHECKING:
    from dsp.basics.arrays import Floats


def _read_stimulus(path: str) -> "tuple[Floats, float, list[Message]]":
    """Frames by all its channels, since another than the sweep's may hold timing chirps."""
    from dsp.offline.whole import read_channels
    from dsp.sources.choice import Choice, open_source

    with open_source(Choice(path=path)) as source:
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
@response_options
@options.start_option
@options.number_option("--seconds", options.SECONDS, "Length of the span; else all.")
@options.file_options
def command(recording: str, stimulus: str | None, **flags: Any) -> None:
    """Report on a speaker, a room or an interface from a file.

    RECORDING is of the sweep given by --stimulus. Without that, it is an impulse response
    or a clap.
    """
    from dsp.offline.whole import read_channels
    from dsp.responses.analysis import response
    from dsp.sources.choice import open_source
    from dsp.storage.calibration import load_calibration
    from tui.drawing.captions import source_name
    from tui.panes.response_plots import caption_of_response

    wishes = wishes_from(flags, recording, [recording, stimulus])
    settings, loop_channel = wishes.settings, wishes.loop_channel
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
    found = response(
        samples,
        info.rate_hz,
        played,
        stimulus_rate=played_rate_hz,
        loop=samples[:, loop_channel - 1] if loop_channel else None,
        channel=settings.channel if stimulus else 1,
        smooth=wishes.smooth,
        gate_ms=wishes.gate_ms,
        bands=wishes.bands,
        calibration=calibration,
        clip_level=info.clip_level,
        source=info.name,
    )
    found = replace(found, messages=[*source.messages, *messages, *found.messages])
    if found.delay_s is not None and not loop_channel:  # from the start of the file
        found = replace(
            found, delay_s=found.delay_s + round(flags["start"] * info.rate_hz) / info.rate_hz
        )
    how = "recorded sweep" if stimulus else "impulse response"
    if info.channels > 1:
        how += f", channel {settings.channel} of {info.channels}"
    deliver(
        found,
        wishes,
        how,
        caption_of_response(found, source_name(info), how, calibration.describe()),
    )
