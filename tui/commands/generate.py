"""`fftop generate`: write test signals to a file or to stdout, or play them."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dsp.basics.errors import DeviceError, InputError
from dsp.basics.settings import Settings, number_rule
from dsp.basics.spec import SIGNALS, parse_spec
from tui.console import options
from tui.console.stderr import print_message, progress_bar, stop_requests

if TYPE_CHECKING:
    from dsp.basics.arrays import Floats
    from dsp.basics.source import Source

DEFAULT_FILE_S = 10
FLOAT_SAMPLE_BYTES = 4


def _play(
    specs: tuple[str, ...], rate_hz: float | None, seconds: float | None, settings: Settings
) -> None:
    """Play the sum of the signals for `seconds`, or until Ctrl+C."""
    from dsp.sources.devices.playback import PlaybackOutput, Player
    from dsp.sources.signals.generator import make_wave

    for text in specs:  # a mistake in a SPEC is reported before any fault of the device
        parse_spec(text, SIGNALS)
    output = PlaybackOutput.named(settings.play_device, settings.play_channel)
    rate_hz = rate_hz or output.device.rate_hz
    wave, frames = make_wave(specs, rate_hz), round(seconds * rate_hz) if seconds else None
    with stop_requests() as stop:
        player = Player(output, wave, rate_hz, frames)
        if seconds is None:
            print_message("playing; Ctrl+C stops")
        while not (player.finished.wait(0.1) or stop.is_set()):
            if player.has_stalled():
                raise DeviceError("the output stopped taking sound", "Check that it is connected.")
        player.stop()


def _write(source: "Source", frames: int, output: str) -> None:
    """Write `frames` of the signal to the file `output`, or as WAV to stdout if that is "-"."""
    from dsp.formats import sound_writing
    from dsp.offline.span import span_blocks
    from dsp.storage.atomic_writes import refuse_too_large

    info, peak = source.info, 0.0

    def blocks() -> "Iterator[Floats]":
        nonlocal peak
        with progress_bar(output, frames) as progress:
            for block in span_blocks(source, 0, frames / info.rate_hz):
                peak = max(peak, float(abs(block.samples).max()))
                yield block.samples
                progress(block.end)

    if output == "-":
        if sys.platform == "linux":  # where /proc names the file that stdout was sent to
            target = Path("/proc/self/fd/1").resolve()
            if target.is_file():
                refuse_too_large(target, FLOAT_SAMPLE_BYTES * frames * info.channels)
        sound_writing.stream_float_wav(sys.stdout.buffer, info, frames, blocks())
    else:
        sound_writing.write_sound(Path(output), info, frames, blocks())
    if peak > 1:
        print_message(
            f"the signal reaches {peak:.3g} times full scale, "
            "and clips unless it stays in floating point"
        )


@options.subcommand(
    "generate",
    "fftop generate sine:hz=997,db=-20 --seconds 2 -o tone.wav",
    "fftop generate pink:db=-30",
    "fftop generate sine:hz=50,db=-50 white:db=-70,seed=1 -o - | fftop -",
)
@click.argument("specs", nargs=-1, required=True, metavar="SPEC...")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=options.FILE,
    help="Write this file, or - for WAV on stdout.",
)
@options.number_option(
    "--seconds",
    options.SECONDS,
    f"The length. By default a file has {DEFAULT_FILE_S} s, and playing goes on until Ctrl+C.",
)
@options.number_option(
    "--rate",
    number_rule(1, 1e8, "HZ", whole=True),
    "The sample rate. The default is 48000 for a file, or the output's own.",
)
@options.number_option("--channels", options.CHANNELS, "Channels in a file, all alike.", 1)
@options.setting_options(["play_device", "play_channel"])
def command(
    specs: tuple[str, ...],
    output: str | None,
    seconds: float | None,
    rate: float | None,
    channels: int,
    **flags: Any,
) -> None:
    """Play the sum of test signals, or write it with -o. A WAV file is 32-bit float.

    \b
    A SPEC is a kind and any of its keys:
      sine:hz=1000,db=-20,deg=0    square:hz=100,db=-20,deg=0
      white:db=-20,seed=1          pink:db=-20,seed=1
      impulse:hz=1,db=-20          sweep:from=20,to=20000,seconds=5,db=-20
      gaussian:min=-0.5,max=0.5,sigma=0.16,seed=1
    """
    from dsp.sources.signals.generator import SignalSource

    if output is None:
        _play(specs, rate, seconds, options.settings_from(flags))
    elif output == "-" and sys.stdout.isatty():
        raise InputError("-o - would send sound to the terminal", "Pipe it, or name a file.")
    else:
        source = SignalSource(specs, rate, channels)
        _write(source, max(1, round((seconds or DEFAULT_FILE_S) * source.info.rate_hz)), output)
