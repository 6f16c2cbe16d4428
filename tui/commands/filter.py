"""`fftop filter`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from dsp.basics.errors import InputError
from tui.console import options
from tui.console.messages import announce_compiling, progress_bar, say

if TYPE_CHECKING:
    from dsp.sources.base import Source


def _refuse_a_part(source: "Source", output: str) -> None:
    if source.left_out:
        raise InputError(f"{source.info.name}: {source.left_out}", f"{output} is not written.")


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

    from dsp.filters.shaping import StreamFilter
    from dsp.formats import sound_writing
    from dsp.offline.span import span_blocks
    from dsp.sources.choice import Choice, open_source
    from dsp.storage.atomic_writes import refuse_same_file, replacing
    from dsp.transforms.hops import LARGEST_SAMPLE

    refuse_same_file(output, source)
    announce_compiling()
    with open_source(Choice(path=source)) as heard:
        info, invalid, clipped = heard.info, 0, 0
        if info.units is not None:
            raise InputError(f"{source} is a table, and filter writes sound", "Give an audio file.")
        _refuse_a_part(heard, output)
        apply = StreamFilter([*specs, *more], info.rate_hz, info.channels)
        container, subtype = sound_writing.format_like(heard, output)
        if heard.subtype and subtype != heard.subtype:
            say(f"{container} cannot hold {heard.subtype}, so {output} is {subtype}")
        sound_writing.refuse_too_long(
            Path(output), (info.frames or 0) * info.channels, container, subtype
        )
        with (
            replacing(Path(output)) as path,
            sound_writing.sound_writer(path, info, container, subtype) as write,
            progress_bar(source, info.frames) as progress,
        ):
            for block in span_blocks(heard, 0, None):
                is_valid = abs(block.samples) <= LARGEST_SAMPLE
                invalid += int((~is_valid).sum())
                clipped += write(apply(np.where(is_valid, block.samples, 0).T).T)
                progress(block.end)
            clipped += write(apply.flush().T)
            _refuse_a_part(heard, output)
    counts = {
        "were NaN or infinite, and are taken as zero": invalid,
        "came out beyond full scale, and are clipped": clipped,
    }
    for message in [
        *heard.messages,
        *(f"{count} samples {what}" for what, count in counts.items() if count),
    ]:
        say(f"{source}: {message}")
