"""`dsp.response`: the public entry to the analysis of sweeps and impulse responses."""

import math
import numbers
import os
import reprlib
from dataclasses import replace

from numpy.typing import ArrayLike

from dsp.averaging.calibration import Calibration
from dsp.basics.arrays import frames_by_channels
from dsp.basics.errors import ArgumentTypeError
from dsp.basics.messages import Message
from dsp.basics.settings import RATE, Settings, checked_argument, number_rule, rule_of
from dsp.offline.integer_samples import warn_if_unscaled
from dsp.offline.loading import SoundLike, as_sound, refuse_gaps
from dsp.offline.sound import Sound
from dsp.responses import analysis
from dsp.responses.result import Response
from dsp.storage.calibration import load_calibration
from dsp.storage.microphone import read_mic

_CLIP_LEVEL = number_rule(1e-12, math.inf, "")


def response(
    samples: SoundLike,
    rate: float | None = None,
    stimulus: SoundLike | None = None,
    *,
    stimulus_rate: float | None = None,
    loop: ArrayLike | None = None,
    channel: int = 1,
    smooth: int | None = 48,
    gate_ms: float | None = None,
    bands: int = 1,
    mic: str | os.PathLike[str] | None = None,
    calibration: Calibration | None = None,
    clip_level: float | None = None,
    source: str | None = None,
) -> Response:
    """Measure the frequency response and room acoustics of a recording, as `fftop response` does.

    A recorded exponential sweep is deconvolved into an impulse response (Farina's method).
    Reverberation times and clarity follow ISO 3382.

    Parameters
    ----------
    samples : Sound, path, or array_like of shape (frames,) or (frames, channels)
        A recording of `stimulus`. Without a stimulus, an impulse response or a clap.
    rate : float, optional
        The sample rate of an array of `samples`, in Hz. A sound or a file has its own.
    stimulus : Sound, path or array_like, optional
        What was played, such as `stimulus()`. It must hold a rising exponential sweep.
    stimulus_rate : float, optional
        The sample rate of an array as `stimulus`, in Hz. The default is that of `samples`.
    loop : array_like, shape (frames,), optional
        A wired (loopback) reference that was recorded together with `samples`.
    channel : int, default 1
        The channel of `samples` to analyse, counted from 1.
    smooth : int or None, default 48
        Smooth the response over 1/`smooth` octave. None does not smooth.
    gate_ms : float, optional
        The time to the first reflection, in ms. Later sound is left out of the frequency
        response, which is then unknown below 1000 / `gate_ms` Hz.
    bands : {1, 3}, default 1
        Give the room's figures in octave or third-octave bands.
    mic : str or path-like, optional
        A microphone's calibration file, whose response is taken out.
    calibration : Calibration, optional
        A calibration that is already loaded. `mic` replaces its microphone response.
    clip_level : float, optional
        The magnitude at which the recording's samples clip. A sound or a file has its own.
    source : str, optional
        The name that the result gives as its source: by default the sound's, or "samples".

    Returns
    -------
    Response
        `points` has gain, phase, group delay and distortion by frequency; `room` has EDT, T20,
        T30, C50, C80 and D50 by band; `impulse` is the impulse response. `frequency_hz`, `gain_db`
        and `phase_deg` are arrays to plot. What cannot be measured is None, or NaN in an array,
        and `warnings` says why. `to_dict()` gives what `fftop response --json` prints.

    Raises
    ------
    ValueError
        If an argument is invalid or nothing can be measured. The message gives the remedy.

    Examples
    --------
    Noise that decays by 60 dB in half a second, as the impulse response of a room:

    >>> import numpy as np
    >>> import dsp
    >>> t = np.arange(48000) / 48000
    >>> impulse = np.random.default_rng(0).normal(0, 0.1, len(t)) * 10 ** (-3 * t / 0.5)
    >>> room = dsp.response(impulse, 48000).room
    >>> [round(band.t30_s, 1) for band in room if band.center_hz == 1000]
    [0.5]
    """
    recorded = played = None
    _check_arguments(channel, smooth, gate_ms, bands, clip_level, mic)
    if isinstance(samples, Sound | str | os.PathLike) or rate is None:
        recorded = as_sound(samples, rate)
        samples, rate = recorded.samples, recorded.rate_hz
        clip_level = recorded.clip_level if clip_level is None else clip_level
        source = recorded.source if source is None else source
        refuse_gaps(recorded)
        if calibration is None and not recorded.info.kind.is_anonymous:
            calibration = load_calibration(
                Settings(mic=None if mic is None else os.fspath(mic)), recorded.info
            )
    if isinstance(stimulus, Sound | str | os.PathLike):
        played = as_sound(stimulus, stimulus_rate, "stimulus_rate")
        stimulus, stimulus_rate = played.samples, played.rate_hz
        refuse_gaps(played)
    unscaled = _check_arrays(samples=samples, stimulus=stimulus, loop=loop)
    rate = checked_argument("rate", rate, RATE)
    stimulus_rate = checked_argument("stimulus_rate", stimulus_rate, RATE, is_optional=True)
    if mic is not None:
        calibration = replace(calibration or Calibration(), mic=read_mic(os.fspath(mic)))
    result = analysis.response(
        samples,
        rate,
        stimulus,
        stimulus_rate=stimulus_rate,
        loop=loop,
        channel=channel,
        smooth=smooth,
        gate_ms=gate_ms,
        bands=bands,
        calibration=calibration,
        clip_level=clip_level,
        source="samples" if source is None else source,
    )
    result = replace(result, messages=[*unscaled, *result.messages])
    return as_read_from(result, recorded, played, is_timed_by_loop=loop is not None)


def _check_arguments(
    channel: object, smooth: object, gate_ms: object, bands: object, clip_level: object, mic: object
) -> None:
    """Raise an error that names any argument of the wrong type. The analysis checks the ranges."""
    optional = {"smooth": smooth, "gate_ms": gate_ms, "clip_level": clip_level}
    given = {name: value for name, value in optional.items() if value is not None}
    for name, value in {"channel": channel, "bands": bands, **given}.items():
        if not isinstance(value, numbers.Real):
            raise ArgumentTypeError(
                f"{name}={reprlib.repr(value)} is not allowed", "Give a number."
            )
    checked_argument("clip_level", clip_level, _CLIP_LEVEL, is_optional=True)
    checked_argument("mic", mic, rule_of("mic"))


def _check_arrays(**arrays: ArrayLike | None) -> list[Message]:
    """Raise an error that names any array that holds no samples, and warn of unscaled integers."""
    messages = []
    for name, values in arrays.items():
        if values is not None:
            array = frames_by_channels(values, f"real numbers as `{name}`")
            messages += warn_if_unscaled(name, array)
    return messages


def as_read_from(
    result: Response, recorded: Sound | None, played: Sound | None, *, is_timed_by_loop: bool
) -> Response:
    """Add the messages of the sounds' readers, and count the delay from the start of the file."""
    messages = list(recorded.messages) if recorded else []
    if played:
        messages += [message.prefixed(played.source) for message in played.messages]
    delay_s = result.delay_s
    if recorded and delay_s is not None and not is_timed_by_loop:
        delay_s += round(recorded.start_s * recorded.rate_hz) / recorded.rate_hz
    return replace(result, messages=[*messages, *result.messages], delay_s=delay_s)
