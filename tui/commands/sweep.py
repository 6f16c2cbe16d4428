"""`fftop sweep`: play an exponential sine sweep, record it, and report on the response."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.settings import number_rule
from dsp.responses import sweep_limits as ranges
from tui.console import options
from tui.console.response_output import (
    ResponseOptions,
    output_response,
    response_flags,
    response_options_from,
)
from tui.console.stderr import announce_compiling, print_message, progress_bar, stop_requests

if TYPE_CHECKING:
    from dsp.responses.stimulus import Sweep

FILE_RATE_HZ = 48000
FREQUENCY_RULE = number_rule(ranges.MIN_FROM_HZ, 1e6, "HZ")


def _write_stimulus(sweep: "Sweep", name: str, rate_hz: float) -> None:
    from dsp.basics import source_kinds
    from dsp.basics.stream import StreamInfo
    from dsp.formats.sound_writing import write_sound
    from dsp.responses.stimulus import stimulus

    played = stimulus(sweep, rate_hz)
    write_sound(
        Path(name), StreamInfo(name, source_kinds.ARRAY, rate_hz, 1), len(played), [played[:, None]]
    )
    print_message(f"play {name} and record it, then: fftop response RECORDING --stimulus {name}")


def _measure(
    sweep: "Sweep", response_options: ResponseOptions, device: str | None, rate_hz: float | None
) -> None:
    """Play the sweep while recording from `device`, and output the response."""
    from dsp.live.sweep_measurement import StoppedError, SweepPlan, measure_response
    from dsp.sources.devices.capture import DeviceSource
    from dsp.sources.devices.playback import PlaybackOutput
    from dsp.storage.calibration import calibration_warnings, load_calibration
    from tui.panes.response_plots import caption_of_response
    from tui.panes.response_text import sweep_text

    settings, method_text = response_options.settings, sweep_text(sweep)
    output = PlaybackOutput.named(settings.play_device, settings.play_channel)
    plan = SweepPlan(
        sweep,
        output,
        rate_hz or output.device.rate_hz,
        settings.channel,
        response_options.loop_channel,
    )
    highest_channel = max(settings.channel, response_options.loop_channel or 1)
    channels = highest_channel if highest_channel > 2 else None  # else the usual mono or stereo
    with DeviceSource(device, rate_hz, channels) as source:
        info, calibration = source.info, load_calibration(settings, source.info)
        for message in calibration_warnings(settings, info):
            print_message(message)
        try:
            with stop_requests() as stop, progress_bar(f"sweeping {output.device.name}", 1) as bar:
                result = measure_response(
                    plan,
                    info,
                    lambda: source.read(info.block_frames),
                    stop.is_set,
                    lambda share, _: bar(share),
                    calibration,
                    smooth=response_options.smooth,
                    gate_ms=response_options.gate_ms,
                    bands=response_options.bands,
                )
        except StoppedError:
            raise KeyboardInterrupt from None
    output_response(
        result,
        response_options,
        method_text,
        caption_of_response(result, info.name, method_text, calibration.describe()),
    )


@options.subcommand(
    "sweep",
    "fftop sweep --plot",
    "fftop sweep --device UMIK --mic umik.txt --play-channel 1 --image left.png --frd left.frd",
    "fftop sweep --stimulus-out sweep.wav",
    leading=["--seconds", "--bands", "--smooth", "--rate"],
)
@options.number_option("--from", FREQUENCY_RULE, "The sweep's lowest frequency.", 20)
@options.number_option("--to", FREQUENCY_RULE, "The sweep's highest frequency.", 20000)
@options.number_option(
    "--seconds", number_rule(ranges.MIN_SECONDS, ranges.MAX_SECONDS, "S"), "Length of one sweep.", 5
)
@options.number_option(
    "--decay",
    number_rule(ranges.MIN_DECAY_S, ranges.MAX_DECAY_S, "S"),
    "Silence after each sweep; at least the reverberation time.",
    ranges.DECAY_S,
)
@options.number_option("--db", number_rule(ranges.MIN_DB, 0, "DBFS"), "The sweep's level.", -20)
@options.number_option(
    "--repeat",
    number_rule(1, ranges.MAX_REPEAT, "N", whole=True),
    "Sweeps to average, for less noise.",
    1,
)
@click.option("--device", metavar="NAME", help="The input: an index or part of a name.")
@options.number_option(
    "--rate",
    number_rule(1000, 1e6, "HZ", whole=True),
    "The sample rate. The default is each device's own.",
)
@options.setting_options(["play_device", "play_channel"])
@response_flags
@click.option(
    "--stimulus-out",
    metavar="FILE",
    type=options.FILE,
    help="Write the sweep for another player, instead of measuring.",
)
def command(stimulus_out: str | None, device: str | None, rate: float | None, **flags: Any) -> None:
    """Play a sweep, record it, and report on the speaker, room or interface in between.

    It makes sound: start with the volume low. Ctrl+C stops it.
    """
    from dsp.responses.stimulus import Sweep

    sweep = Sweep(
        flags["from"], flags["to"], flags["seconds"], flags["db"], flags["repeat"], flags["decay"]
    )
    if stimulus_out is not None:
        _write_stimulus(sweep, stimulus_out, rate or FILE_RATE_HZ)
        return
    response_options = response_options_from(flags, "sweep", [])
    announce_compiling()
    _measure(sweep, response_options, device, rate)
