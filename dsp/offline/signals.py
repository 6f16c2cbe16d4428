"""`dsp.generate` and `dsp.stimulus`: test signals and the measurement sweep, as Sounds."""

import math
from collections.abc import Sequence

from dsp.basics.errors import InputError
from dsp.basics.settings import CHANNELS, RATE, SECONDS, checked_argument, number_rule
from dsp.offline.loading import MAX_FRAMES, read_span
from dsp.offline.sound import Sound
from dsp.responses import stimulus as sweeps
from dsp.sources.signals.generator import SignalSource, checked_specs

_NUMBER = number_rule(-math.inf, math.inf, "")  # `Sweep` knows the ranges


def generate(
    spec: str | Sequence[str], *, seconds: float = 10, rate: float = 48000, channels: int = 1
) -> Sound:
    """Generate a test signal, or the sum of several, as `fftop generate` does.

    Parameters
    ----------
    spec : str or sequence of str
        A kind of signal and any of its keys, with levels in dBFS: "sine:hz=1000,db=-20,deg=0",
        "square:hz=100", "white:db=-20,seed=1", "pink", "impulse:hz=1",
        "sweep:from=20,to=20000,seconds=5" or "gaussian:min=-0.5,max=0.5,sigma=0.16".
    seconds : float, default 10
        The length, in seconds.
    rate : float, default 48000
        The sample rate, in Hz.
    channels : int, default 1
        The number of channels, which are all the same.

    Returns
    -------
    Sound

    Raises
    ------
    ValueError
        If an argument is invalid. The message gives the remedy.

    Examples
    --------
    >>> import dsp
    >>> dsp.generate("sine:hz=997,db=-20", seconds=2)
    <Sound 'sine:hz=997,db=-20': 96000 frames at 48000 Hz, 2 s
      channels: 1 (FS)>
    """
    seconds = checked_argument("seconds", seconds, SECONDS)
    rate = checked_argument("rate", rate, RATE)
    channels = checked_argument("channels", channels, CHANNELS)
    if seconds * rate > MAX_FRAMES:
        raise InputError(
            f"{seconds:g} s at {rate:g} Hz is too long to hold at once", "Give fewer seconds."
        )
    return read_span(SignalSource(checked_specs("spec", spec), rate, channels), 0, seconds)


def stimulus(
    *,
    from_hz: float = sweeps.Sweep.from_hz,
    to_hz: float = sweeps.Sweep.to_hz,
    seconds: float = sweeps.Sweep.seconds,
    db: float = sweeps.Sweep.db,
    repeat: int = sweeps.Sweep.repeat,
    decay_s: float = sweeps.Sweep.decay_s,
    rate: float = 48000,
) -> Sound:
    """Generate what `fftop sweep` plays: an exponential sweep (Farina, Novak) with timing markers.

    Play it, record it, and give both to `response`.

    Parameters
    ----------
    from_hz, to_hz : float, default 20 and 20000
        The range of the sweep, in Hz.
    seconds : float, default 5
        The length of one sweep, in seconds. Markers and silences come on top.
    db : float, default -20
        The level of its peaks, in dBFS.
    repeat : int, default 1
        The number of sweeps, which `response` averages.
    decay_s : float, default 3
        The seconds of silence after each sweep, in which the room's sound dies away.
    rate : float, default 48000
        The sample rate, in Hz.

    Returns
    -------
    Sound
        One channel.

    Raises
    ------
    ValueError
        If an argument is invalid. The message gives the remedy.

    Examples
    --------
    A system that halves the signal:

    >>> import dsp
    >>> sweep = dsp.stimulus(seconds=1, decay_s=1)
    >>> result = dsp.response(sweep.samples / 2, sweep.rate_hz, stimulus=sweep)
    >>> point = min(result.points, key=lambda point: abs(point.frequency_hz - 1000))
    >>> round(point.gain_db, 1)
    -6.0
    """
    sweep = sweeps.Sweep(
        checked_argument("from_hz", from_hz, _NUMBER),
        checked_argument("to_hz", to_hz, _NUMBER),
        checked_argument("seconds", seconds, _NUMBER),
        checked_argument("db", db, _NUMBER),
        checked_argument("repeat", repeat, _NUMBER),
        checked_argument("decay_s", decay_s, _NUMBER),
    )
    rate = checked_argument("rate", rate, RATE)
    return Sound(sweeps.stimulus(sweep, rate), rate, source="stimulus")
