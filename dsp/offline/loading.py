"""Reading a span of a source into memory: `dsp.read`, `dsp.record`, and the sound of a call."""

import math
import os
from collections.abc import Sequence

from numpy.typing import ArrayLike

from dsp.basics import source_kinds
from dsp.basics.errors import ArgumentTypeError, InputError
from dsp.basics.settings import CHANNELS, RATE, RUN, SECONDS, START, Settings, checked_argument
from dsp.basics.source import Source
from dsp.basics.stream import StreamInfo
from dsp.basics.wording import with_flags
from dsp.offline.integer_samples import warn_if_unscaled
from dsp.offline.sound import Sound, SoundSource, checked_samples
from dsp.offline.span import check_not_lost, span_blocks
from dsp.sources.choice import SourceChoice, open_source
from dsp.sources.files.pcm import RAW_FORMATS
from dsp.sources.memory import ArraySource
from dsp.sources.tables.opening import DECIMAL_MARKS, TIME_UNITS

MAX_FRAMES = 2**27  # 46 minutes at 48 kHz, which is 1 GB a channel

SoundLike = Sound | str | os.PathLike[str] | ArrayLike


def read_span(source: Source, start_s: float = 0, seconds: float | None = None) -> Sound:
    """Return a span of an open source. Raises InputError if it is longer than MAX_FRAMES."""
    blocks, frames = [], 0
    for block in span_blocks(source, start_s, seconds):
        check_not_lost(source)
        if len(block.samples):
            blocks.append(block)
            frames += len(block.samples)
        if frames > MAX_FRAMES:
            raise InputError(
                f"{source.info.name} is too long to hold at once",
                with_flags("Choose the stretch that matters, by --start and --seconds."),
            )
    if not blocks:
        check_not_lost(source)
    return Sound._from_blocks(source, blocks, start_s)


def refuse_gaps(sound: Sound) -> None:
    """Raise InputError if the sound has a gap, for work that needs every sample in its place."""
    if gaps := sound.gaps:
        gap_s = sound.times_s[gaps[0].row - 1] + 1 / sound.rate_hz
        raise InputError(
            f"{sound.source} has a gap at {gap_s:g} s",
            with_flags("Choose a stretch without one, by --start and --seconds."),
        )


def _check_choice(name: str, value: str | None, allowed: Sequence[str]) -> None:
    if value is not None and value not in allowed:
        choices = ", ".join(map(repr, allowed))
        raise InputError(f"{name}={value!r} is not allowed", f"Give one of {choices}.")


def read(
    path: str | os.PathLike[str],
    *,
    start: float = 0,
    seconds: float | None = None,
    rate: float | None = None,
    channels: int | None = None,
    format: str | None = None,
    column: str | int | Sequence[str | int] | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    sheet: str | int | None = None,
    run: int | None = None,
) -> Sound:
    """Read an audio file, raw samples, a table or a network address, as the commands do.

    The kind of file is told from its content. Nothing is resampled, mixed or normalised.

    Parameters
    ----------
    path : str or path-like
        A file, an address such as "https://...", or "-" for standard input.
    start : float, default 0
        The seconds to skip. Times in reports still count from the start of the file.
    seconds : float, optional
        The seconds to read. The default is all of them; a live stream needs a length.
    rate : float, optional
        The sample rate in Hz, of raw samples or of a table.
    channels : int, optional
        The number of channels of raw samples.
    format : {"s16le", "s24le", "s24_32le", "s32le", "f32le", "u8"}, optional
        The encoding of raw samples, which also need `rate` and `channels`.
    column : str, int or a sequence of them, optional
        A table's columns or arrays, by name or by number from 1. The default is every signal.
    decimal : {".", ","}, optional
        A table's decimal mark.
    time_unit : {"s", "ms", "us", "ns", "ps", "min", "h", "d"}, optional
        The unit of a table's time column.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    run : int, optional
        The run to take, counted from 1, of a table in which time starts again.

    Returns
    -------
    Sound
        Its `warnings` say what was guessed, repaired or left out.

    Raises
    ------
    ValueError
        If the file cannot be read or an argument is invalid. The message gives the remedy.

    Examples
    --------
    >>> from pathlib import Path
    >>> import dsp
    >>> rows = [f"{ms},{ms % 4}" for ms in range(100)]
    >>> _ = Path("scope.csv").write_text("\\n".join(["time (ms),probe (V)", *rows]))
    >>> sound = dsp.read("scope.csv")
    >>> sound.samples.shape, round(sound.rate_hz), sound.names, sound.unit
    ((100, 1), 1000, ('probe',), 'V')
    """
    if not isinstance(path, str | os.PathLike):
        raise ArgumentTypeError(f"path is of type {type(path).__name__}", "Give a file's name.")
    start_s = checked_argument("start", start, START)
    seconds = checked_argument("seconds", seconds, SECONDS, is_optional=True)
    _check_choice("format", format, list(RAW_FORMATS))
    _check_choice("decimal", decimal, DECIMAL_MARKS)
    _check_choice("time_unit", time_unit, TIME_UNITS)
    if column is None:
        column = ()
    columns = column if isinstance(column, Sequence) and not isinstance(column, str) else [column]
    choice = SourceChoice(
        path=os.fspath(path),
        rate=checked_argument("rate", rate, RATE, is_optional=True),
        channels=checked_argument("channels", channels, CHANNELS, is_optional=True),
        format=format,
        column=tuple(map(str, columns)),
        decimal=decimal,
        time_unit=time_unit,
        sheet=None if sheet is None else str(sheet),
        run=checked_argument("run", run, RUN, is_optional=True),
    )
    with open_source(choice) as source:
        if source.info.kind.is_endless and seconds is None:
            raise InputError(f"{source.info.name} never ends", "Give seconds, or use dsp.listen.")
        return read_span(source, start_s, seconds)


def as_sound(given: SoundLike, rate: float | None, rate_name: str = "rate") -> Sound:
    """Return a call's Sound, file or array as a Sound. A rate must agree with a sound's own."""
    if isinstance(rate, Sound | Settings):  # it was given second, since a sound needs no rate
        keyword = "stimulus" if isinstance(rate, Sound) else "settings"
        raise ArgumentTypeError(
            f"`{rate_name}` is a {type(rate).__name__}", f"Give it by keyword, as `{keyword}=`."
        )
    rate = checked_argument(rate_name, rate, RATE, is_optional=True)
    if isinstance(given, str | os.PathLike):
        given = read(given)
    if not isinstance(given, Sound):
        if rate is None:
            raise InputError("an array states no sample rate", f"Give {rate_name}, in Hz.")
        return Sound(given, rate)
    if rate is not None and not math.isclose(rate, given.rate_hz):
        raise InputError(
            f"{rate_name} is {rate:g} Hz, but {given.source} has a rate of {given.rate_hz:g} Hz",
            f"Leave out {rate_name}.",
        )
    return given


def source_of(given: SoundLike, rate: float | None) -> tuple[Source, float]:
    """Return a source of a call's Sound, file or array, and the time in it to start at.

    An array is not copied, whatever its type.
    """
    if isinstance(given, Sound | str | os.PathLike) or rate is None:
        sound = as_sound(given, rate)
        return SoundSource(sound), sound.start_s
    array, rate_hz = checked_samples(given), checked_argument("rate", rate, RATE)
    info = StreamInfo("samples", source_kinds.ARRAY, rate_hz, array.shape[1], len(array))
    source = ArraySource(info, array)
    source.messages += warn_if_unscaled("samples", array)
    return source, 0
