"""`fftop sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.settings import number_rule
from dsp.responses import sweep_ranges as ranges
from tui.console import options
from tui.console.messages import announce_compiling, progress_bar, say, stop_requests
from tui.console.responses import Wishes, deliver, response_options, wishes_from

if TYPE_CHECKING:
    from dsp.responses.stimulus import Sweep

FILE_RATE_HZ = 48000
HERTZ = number_rule(ranges.MIN_FROM_HZ, 1e6, "HZ")


def _write(sweep: "Sweep", name: str, rate_hz: float) -> None:
    from dsp.basics import kinds
    from dsp.basics.stream import StreamInfo
    from dsp.formats.sound_writing import write_sound
    from dsp.responses.stimulus import stimulus

    played = stimulus(sweep, rate_hz)
    write_sound(
        Path(name), StreamInfo(name, kinds.ARRAY, rate_hz, 1), len(played), [played[:, None]]
    )
    say(f"play {name} and record it, then: fftop response RECORDING --stimulus {name}")


def _measure(sweep: "Sweep", wishes: Wishes, device: str | None, rate_hz: float | None) -> None:
    from dsp.live.sweeping import Plan, StoppedError, measure
    from dsp.sources.devices.capture import DeviceSource
    from dsp.sources.devices.playback import Output
    from dsp.storage.calibration import calibration_warnings, load_calibration
    from tui.panes.response_plots import caption_of_response
    from tui.panes.response_text import sweep_text

    settings, how = wishes.settings, sweep_text(sweep)
    output = Output.named(settings.play_device, settings.play_channel)
    plan = Plan(
        sweep, output, rate_hz or output.device.rate_hz, settings.channel, wishes.loop_channel
    )
    highest = max(settings.channel, wishes.loop_channel or 1)
    with DeviceSource(device, rate_hz, highest if highest > 2 else None) as source:
        info, calibration = source.info, load_calibration(settings, source.info)
        for message in calibration_warnings(settings, info):
            say(message)
        try:
            with stop_requests() as stop, progress_bar(f"sweeping {output.device.name}", 1) as bar:
                found = measure(
                    plan,
                    info,
                    lambda: source.read(info.block_frames),
                    stop.is_set,
                    lambda share, _: bar(share),
                    calibration,
                    smooth=wishes.smooth,
                    gate_ms=wishes.gate_ms,
                    bands=wishes.bands,
                )
        except StoppedError:
            raise KeyboardInterrupt from None
    deliver(found, wishes, how, caption_of_response(found, info.name, how, calibration.describe()))


@options.subcommand(
    "sweep",
    "fftop sweep --plot",
    "fftop sweep --device UMIK --mic umik.txt --play-channel 1 --image left.png --frd left.frd",
    "fftop sweep --stimulus-out sweep.wav",
    leading=["--seconds", "--bands", "--smooth", "--rate"],
)
@options.number_option("--from", HERTZ, "The lowest frequency.", 20)
@options.number_option("--to", HERTZ, "The highest.", 20000)
@options.number_option(
    "--seconds", number_rule(ranges.MIN_SECONDS, ranges.MAX_SECONDS, "S"), "Length of one sweep.", 5
)
@options.number_option(
    "--decay",
    number_rule(ranges.MIN_DECAY_S, ranges.MAX_DECAY_S, "S"),
    "Silence after each sweep; at least the reverberation time.",
    ranges.DECAY_S,
)
@options.number_option("--db", number_rule(ranges.MIN_DB, 0, "DBFS"), "Its level.", -20)
@options.number_option(
    "--repeat",
    number_rule(1, ranges.MAX_REPEAT, "N", whole=True),
    "Sweeps to average, for less noise.",
    1,
)
@click.option("--device", metavar="NAME", help="The input: an index or part of a name.")
@options.number_option(
    "--rate", number_rule(1000, 1e6, "HZ", whole=True), "Sample rate; else each device's own."
)
@options.setting_options(["play_device", "play_channel"])
@response_options
@click.option(
    "--stimulus-out",
    metavar="FILE",
    type=options.FILE,
    help="Only write the signal, for something else to play.",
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
        _write(sweep, stimulus_out, rate or FILE_RATE_HZ)
        return
    wishes = wishes_from(flags, "sweep", [])
    announce_compiling()
    _measure(sweep, wishes, device, rate)
