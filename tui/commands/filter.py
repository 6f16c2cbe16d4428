"""`fftop filter`: write a copy of an audio file through low-pass, high-pass or notch filters."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from dsp.basics.errors import InputError
from tui.console import options
from tui.console.stderr import announce_compiling, print_message, print_warnings, progress_bar

if TYPE_CHECKING:
    from dsp.basics.source import Source


def _refuse_incomplete_input(source: "Source", output: str) -> None:
    """Raise if part of the input cannot be read, since the copy would silently lack it."""
    if source.left_out_reason:
        raise InputError(
            f"{source.info.name}: {source.left_out_reason}", f"{output} is not written."
        )


@options.subcommand(
    "filter",
    "fftop filter take.wav clean.wav --filter notch:hz=50,width=4",
    "fftop filter take.flac band.flac --filter highpass:hz=80 --filter lowpass:hz=2000",
)
@click.argument("source", metavar="IN", type=options.FILE)
@click.argument("output", metavar="OUT", type=options.FILE)
@click.argument("more", nargs=-1, metavar="")  # so that one --filter can take several SPECs
@click.option(
    "--filter",
    "specs",
    metavar="SPEC",
    multiple=True,
    required=True,
    help="lowpass:hz=F, highpass:hz=F or notch:hz=F, each with an optional width=HZ; repeatable.",
)
def command(source: str, output: str, more: tuple[str, ...], specs: tuple[str, ...]) -> None:
    """Remove frequencies from IN, keeping its length, timing, rate, channels and sample format."""
    import numpy as np

    from dsp.filters.zero_phase import ZeroPhaseFilter
    from dsp.formats import sound_writing
    from dsp.offline.span import span_blocks
    from dsp.sources.choice import SourceChoice, open_source
    from dsp.storage.atomic_writes import atomic_replace, refuse_same_file
    from dsp.transforms.welch_kernels import MAX_SAMPLE

    refuse_same_file(output, source)
    announce_compiling()
    with open_source(SourceChoice(path=source)) as opened:
        info, invalid, clipped = opened.info, 0, 0
        if info.units is not None:
            raise InputError(f"{source} is a table, and filter writes sound", "Give an audio file.")
        _refuse_incomplete_input(opened, output)
        stream_filter = ZeroPhaseFilter([*specs, *more], info.rate_hz, info.channels)
        container, subtype = sound_writing.format_like(opened, output)
        if opened.subtype and subtype != opened.subtype:
            print_message(f"{container} cannot hold {opened.subtype}, so {output} is {subtype}")
        sound_writing.refuse_too_long(
            Path(output), (info.frames or 0) * info.channels, container, subtype
        )
        with (
            atomic_replace(Path(output)) as path,
            sound_writing.sound_writer(path, info, container, subtype) as write,
            progress_bar(source, info.frames) as progress,
        ):
            for block in span_blocks(opened, 0, None):
                is_valid = abs(block.samples) <= MAX_SAMPLE
                invalid += int((~is_valid).sum())
                samples = np.where(is_valid, block.samples, 0)
                clipped += write(stream_filter(samples.T).T)  # the filter takes channels first
                progress(block.end)
            clipped += write(stream_filter.flush().T)
            _refuse_incomplete_input(opened, output)
    print_warnings(opened.messages, source)
    if invalid:
        print_message(f"{source}: {invalid} samples were NaN or infinite, and are taken as zero")
    if clipped:
        print_message(f"{source}: {clipped} samples came out beyond full scale, and are clipped")
