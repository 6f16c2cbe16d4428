"""`fftop response`: measure a speaker or a room from a recorded sweep or an impulse response."""

from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import InputError
from tui.console import options
from tui.console.response_output import output_response, response_flags, response_options_from
from tui.console.stderr import announce_compiling

if TYPE_CHECKING:
    from dsp.offline.sound import Sound
    from dsp.sources.choice import SourceChoice


def _read_whole(
    choice: "SourceChoice", start_s: float = 0, seconds: float | None = None
) -> "Sound":
    """Read a span that has no gap. All channels are read, since the sweep may be on any."""
    from dsp.offline.loading import read_span, refuse_gaps
    from dsp.sources.choice import open_source

    with open_source(choice) as source:
        sound = read_span(source, start_s, seconds)
    refuse_gaps(sound)
    return sound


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
    from dsp.offline.response import as_read_from
    from dsp.responses.analysis import response
    from dsp.sources.choice import SourceChoice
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
    played = _read_whole(SourceChoice(path=stimulus)) if stimulus else None
    recorded = _read_whole(options.choice_from(flags, recording), flags["start"], flags["seconds"])
    info, samples = recorded.info, recorded.samples
    highest_channel = max(settings.channel, loop_channel or 1)
    if highest_channel > info.channels:
        raise InputError(
            f"{info.name} has no channel {highest_channel}", f"It has {info.channels}."
        )
    calibration = load_calibration(settings, info)
    result = response(
        samples if played else samples[:, settings.channel - 1],
        info.rate_hz,
        played.samples if played else None,
        stimulus_rate=played.rate_hz if played else None,
        loop=samples[:, loop_channel - 1] if loop_channel else None,
        channel=settings.channel if stimulus else 1,
        smooth=response_options.smooth,
        gate_ms=response_options.gate_ms,
        bands=response_options.bands,
        calibration=calibration,
        clip_level=info.clip_level,
        source=info.name,
    )
    result = as_read_from(result, recorded, played, is_timed_by_loop=bool(loop_channel))
    method_text = "recorded sweep" if stimulus else "impulse response"
    if info.channels > 1:
        method_text += f", channel {settings.channel} of {info.channels}"
    output_response(
        result,
        response_options,
        method_text,
        caption_of_response(result, source_name(info), method_text, calibration.describe()),
    )
