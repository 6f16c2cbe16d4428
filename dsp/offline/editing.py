"""`dsp.apply_filter` and `dsp.write`: filtering a sound, and saving one."""

import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dsp.basics.errors import ArgumentTypeError, InputError
from dsp.basics.messages import Message
from dsp.filters.zero_phase import ZeroPhaseFilter
from dsp.formats.sound_writing import write_sound
from dsp.offline.loading import SoundLike, as_sound, refuse_gaps
from dsp.offline.sound import Sound, SoundSource
from dsp.offline.span import span_blocks
from dsp.sources.signals.generator import checked_specs
from dsp.transforms.welch_kernels import MAX_SAMPLE

MAX_RATE_ERROR = 1e-6  # of rounding a rate to whole Hz; less than any clock's own error


def apply_filter(
    samples: SoundLike, spec: str | Sequence[str], *, rate: float | None = None
) -> Sound:
    """Remove frequencies from a sound without shifting it in time, as `fftop filter` does.

    Parameters
    ----------
    samples : Sound, path, or array_like of shape (frames,) or (frames, channels)
        The signal, which must have no gap.
    spec : str or sequence of str
        "lowpass:hz=2000", "highpass:hz=80" or "notch:hz=50", each with an optional width in Hz,
        as in "notch:hz=50,width=4". Several are applied in series.
    rate : float, optional
        The sample rate of an array, in Hz. A sound or a file has its own.

    Returns
    -------
    Sound
        Of the same length, rate, names and units. Nothing is rounded or clipped.

    Raises
    ------
    ValueError
        If an argument is invalid. The message gives the remedy.

    Examples
    --------
    >>> import dsp
    >>> sound = dsp.generate(["sine:hz=50,db=-10", "sine:hz=1000,db=-30"], seconds=2)
    >>> clean = dsp.apply_filter(sound, "notch:hz=50")
    >>> round(dsp.analyze(clean).channels[0].rms_db)
    -30
    """
    sound = as_sound(samples, rate)
    refuse_gaps(sound)
    stream_filter = ZeroPhaseFilter(checked_specs("spec", spec), sound.rate_hz, sound.channels)
    parts, invalid = [], 0
    for block in span_blocks(SoundSource(sound), sound.start_s, None):
        is_valid = abs(block.samples) <= MAX_SAMPLE
        invalid += int((~is_valid).sum())
        parts.append(stream_filter(np.where(is_valid, block.samples, 0).T).T)
    filtered = sound.with_samples(np.concatenate([*parts, stream_filter.flush().T]))
    if invalid:
        cause = f"{invalid} samples were NaN or infinite, and are taken as zero"
        filtered.messages.append(Message.warning("invalid-samples", cause))
    return filtered


def write(path: str | os.PathLike[str], samples: SoundLike, rate: float | None = None) -> None:
    """Write a sound file, whole or not at all, as `fftop generate -o` does.

    Parameters
    ----------
    path : str or path-like
        The file, which is replaced if it exists. Its suffix gives the format: .wav and .aiff are
        32-bit floating point, .flac is 24-bit, and .ogg is Vorbis.
    samples : Sound, path, or array_like of shape (frames,) or (frames, channels)
        The signal, which must have no gap. Full scale is 1. Names and units are not written.
    rate : float, optional
        The sample rate of an array, in Hz. A sound or a file has its own.

    Returns
    -------
    None
        A `UserWarning` says so if the format clips samples, or has to round the sample rate.

    Raises
    ------
    ValueError
        If an argument is invalid. The message gives the remedy.

    Examples
    --------
    >>> import dsp
    >>> dsp.write("tone.flac", dsp.generate("sine:hz=997", seconds=1))
    >>> dsp.read("tone.flac").bits
    24
    """
    if not isinstance(path, str | os.PathLike):
        raise ArgumentTypeError(
            f"path is of type {type(path).__name__}", "Give the file's name first."
        )
    sound = as_sound(samples, rate)
    refuse_gaps(sound)
    whole_hz = round(sound.rate_hz)
    if not 1 <= whole_hz < 2**31:
        raise InputError(
            f"a sound file cannot have a rate of {sound.rate_hz:g} Hz", "Use numpy.save instead."
        )
    blocks = (block.samples for block in span_blocks(SoundSource(sound), sound.start_s, None))
    clipped = write_sound(Path(path), sound.info, sound.frames, blocks)
    if clipped:
        text = f"{clipped} samples are beyond full scale, and are clipped; a .wav file holds them"
        warnings.warn(text, stacklevel=2)
    if not math.isclose(whole_hz, sound.rate_hz, rel_tol=MAX_RATE_ERROR):
        text = f"the rate of {sound.rate_hz:.7g} Hz is written as {whole_hz} Hz"
        warnings.warn(text, stacklevel=2)
