"""Opens the source that the command line names: a file, pipe, device, signal or the demo."""

import io
import os
import stat
from dataclasses import dataclass
from pathlib import Path

from dsp.basics.errors import InputError, unreadable_file_error
from dsp.basics.messages import Message
from dsp.basics.source import Source
from dsp.basics.wording import option, two_wordings, with_flags
from dsp.sources.files.parts import FilePart
from dsp.sources.files.pcm import RAW_FORMATS, PcmLayout
from dsp.sources.files.pcm_file import PcmFileSource
from dsp.sources.files.pipe import PipeSource
from dsp.sources.network.address import is_address, parse_address, shown_form
from dsp.sources.tables.opening import HEAD_BYTES, TableOptions, table_kind


@dataclass(frozen=True, kw_only=True)
class SourceChoice(TableOptions):
    """The options that choose a source and describe it. At most one source may be named."""

    path: str | None = None  # "-" is standard input
    device: str | None = None
    signal: tuple[str, ...] = ()
    demo: bool = False
    format: str | None = None
    channels: int | None = None

    def __post_init__(self) -> None:
        named = {
            shown_form(str(self.path)): self.path is not None,
            "--device": self.device is not None,
            "--signal": bool(self.signal),
            "--demo": self.demo,
        }
        given = [name for name, is_given in named.items() if is_given]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} are different sources", "Give one of them.")
        is_file_or_pipe = self.path is not None and not is_address(self.path)
        if not is_file_or_pipe and (self.format or self.column):
            flag = option("format" if self.format else "column")
            raise InputError(
                with_flags("{} describes a file or a pipe", flag), "Name one, or - for stdin."
            )

    @property
    def is_default(self) -> bool:
        """Whether no source is named, so that the default input device is used."""
        return self.path is None and self.device is None and not self.signal and not self.demo


def open_source(choice: SourceChoice) -> Source:
    """Open the chosen source, and warn if it cannot follow --rate or --channels.

    Each kind's module is imported only when it is needed, so that the program starts sooner.
    """
    if choice.path is not None and is_address(choice.path):
        from dsp.sources.network.source import NetworkSource

        source: Source = NetworkSource(parse_address(choice.path))
    elif choice.path is not None:
        try:
            source = _open_path(choice.path, choice)
        except InputError:  # one for a missing file is an OSError too
            raise
        except OSError as error:
            raise unreadable_file_error(choice.path, error) from error
    elif choice.signal:
        from dsp.sources.signals.generator import SignalSource

        source = SignalSource(choice.signal, choice.rate, choice.channels)
    elif choice.demo:
        from dsp.sources.signals.demo import DemoSource

        source = DemoSource()
    else:
        from dsp.sources.devices.opening import open_device

        source = open_device(choice.device, choice.rate, choice.channels)
    info = source.info
    for flag, asked, real in (
        ("rate", choice.rate, info.rate_hz),
        ("channels", choice.channels, info.channels),
    ):
        if asked not in (None, real):
            source.messages.append(
                Message.warning(
                    "flag-ignored",
                    with_flags(
                        "{} {:g} is ignored: the source has its own, {:g}",
                        option(flag),
                        asked,
                        real,
                    ),
                )
            )
    return source


def _raw_layout(choice: SourceChoice) -> PcmLayout | None:
    """Return the sample format that --format describes, or None without that flag."""
    if choice.format is None:
        return None
    if choice.rate is None or choice.channels is None:
        raise InputError(
            "raw samples do not state their rate or channels",
            two_wordings("Add --rate HZ --channels N.", "Give `rate` and `channels`."),
        )
    return PcmLayout(RAW_FORMATS[choice.format], choice.rate, choice.channels)


def _open_raw(path: Path, name: str, layout: PcmLayout, size: int) -> Source:
    source = PcmFileSource(path, name, layout, FilePart(0, size))
    if size % layout.frame_bytes:
        source.add_message(
            Message.warning(
                "input-truncated", "the input is truncated: it ends in the middle of a frame"
            )
        )
    return source


def _open_path(name: str, choice: SourceChoice) -> Source:
    """Open standard input, a FIFO, a raw file, a table or an audio file, whichever `name` is."""
    layout = _raw_layout(choice)
    if name == "-":
        if os.isatty(0):
            raise InputError("nothing is piped in", "Try: sox -d -t wav - | fftop -")
        # A copy of the descriptor, so that the monitor can put the keyboard in its place.
        descriptor = os.dup(0)
        return PipeSource(lambda: io.FileIO(descriptor), "stdin", layout)
    path = Path(name)
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{name} is a folder", "Name the files in it.")
    if not stat.S_ISREG(status.st_mode):
        if not os.access(path, os.R_OK):
            raise PermissionError("permission denied")
        return PipeSource(lambda: io.FileIO(path), name, layout)
    if not status.st_size:
        raise InputError(f"{name} is empty", "Check the program that wrote it.")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if layout:
        return _open_raw(path, name, layout, status.st_size)
    if table_kind(head):
        from dsp.sources.tables.source import open_table

        return open_table(path, name, choice)
    from dsp.sources.files.audio_file import open_audio_file

    return open_audio_file(path, name)
