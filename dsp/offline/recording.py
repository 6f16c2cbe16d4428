"""`dsp.record`, and the choice of a live input from a call's arguments."""

from collections.abc import Sequence

from dsp.basics.errors import ArgumentTypeError, InputError
from dsp.basics.settings import CHANNELS, RATE, SECONDS, checked_argument
from dsp.offline.loading import read_span
from dsp.offline.sound import Sound
from dsp.sources.choice import SourceChoice, open_source
from dsp.sources.network.address import is_address
from dsp.sources.signals.generator import checked_specs


def live_choice(
    device: str | int | None,
    signal: str | Sequence[str] | None,
    rate: float | None,
    channels: int | None,
) -> SourceChoice:
    """Return the device, program, stream or signal that a call's arguments name."""
    if device is not None and signal is not None:
        raise InputError("device and signal are different sources", "Give one of them.")
    if isinstance(device, bool) or not isinstance(device, str | int | None):
        raise ArgumentTypeError(
            f"device is of type {type(device).__name__}",
            "Give a name, an index or an address. For a file, use dsp.read.",
        )
    name = None if device is None else str(device)
    is_stream = name is not None and is_address(name)
    return SourceChoice(
        path=name if is_stream else None,
        device=None if is_stream else name,
        signal=() if signal is None else checked_specs("signal", signal),
        rate=checked_argument("rate", rate, RATE, is_optional=True),
        channels=checked_argument("channels", channels, CHANNELS, is_optional=True),
    )


def record(
    device: str | int | None = None,
    *,
    seconds: float,
    signal: str | Sequence[str] | None = None,
    rate: float | None = None,
    channels: int | None = None,
) -> Sound:
    """Record from an input, and return the sound once it is complete.

    Parameters
    ----------
    device : str or int, optional
        An index or part of a name from `fftop devices`, "monitor" for what is playing, "app:NAME"
        for one program's sound, or a stream's address. The default is the default input.
    seconds : float
        The length, in seconds.
    signal : str or sequence of str, optional
        A signal as for `generate`, in place of a device.
    rate : float, optional
        The sample rate, in Hz. The default is the device's own.
    channels : int, optional
        The number of channels to open.

    Returns
    -------
    Sound
        Its `gaps` say where sound was lost.

    Raises
    ------
    ValueError
        If an argument is invalid, or no input has that name. The message gives the remedy.

    Examples
    --------
    >>> import dsp
    >>> sound = dsp.record(signal="pink", seconds=0.5)  # or device="usb"
    >>> sound.samples.shape
    (24000, 1)
    """
    seconds = checked_argument("seconds", seconds, SECONDS)
    with open_source(live_choice(device, signal, rate, channels)) as source:
        return read_span(source, 0, seconds)
