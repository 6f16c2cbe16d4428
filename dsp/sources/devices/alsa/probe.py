"""Asking alsa-lib directly about a device, since PortAudio does not say why it left one out."""

import contextlib
import ctypes
import errno
import functools
from collections.abc import Iterator
from ctypes import byref, c_char_p, c_uint, c_void_p
from dataclasses import dataclass

NONBLOCK = 1
PREFERRED_RATE_HZ = 44100  # PortAudio states the rate nearest to this as a card's own
STRUCT_BYTES = 4096  # ample for alsa-lib's opaque structures, of which the largest has 608
_IGNORE_MESSAGE = ctypes.CFUNCTYPE(None)(lambda: None)


@dataclass(frozen=True)
class Probe:
    """What opening an ALSA device for a moment showed. `channels` is 0 if it did not open."""

    is_busy: bool = False
    channels: int = 0
    rate_hz: int = 0
    address: str | None = None  # of the hardware behind it, as "hw:1,0"
    accepted_rates_hz: tuple[int, ...] = ()  # among those asked about


@functools.cache
def _library() -> ctypes.CDLL | None:
    try:
        library = ctypes.CDLL("libasound.so.2")
    except OSError:
        return None
    for name in ("first", "next", "end", "entry"):
        getattr(library, f"snd_config_iterator_{name}").restype = c_void_p
    library.snd_lib_error_set_local.restype = c_void_p
    return library


@contextlib.contextmanager
def _quietly(library: ctypes.CDLL) -> Iterator[None]:
    """Keep alsa-lib from printing each failure of this thread on the terminal."""
    before = library.snd_lib_error_set_local(_IGNORE_MESSAGE)
    try:
        yield
    finally:
        library.snd_lib_error_set_local(c_void_p(before))


def _address(library: ctypes.CDLL, pcm: c_void_p) -> str | None:
    info = ctypes.create_string_buffer(STRUCT_BYTES)
    if library.snd_pcm_info(pcm, info) < 0 or library.snd_pcm_info_get_card(info) < 0:
        return None
    return f"hw:{library.snd_pcm_info_get_card(info)},{library.snd_pcm_info_get_device(info)}"


def _describe(library: ctypes.CDLL, pcm: c_void_p, rates_hz: tuple[int, ...]) -> Probe:
    params = ctypes.create_string_buffer(STRUCT_BYTES)
    if library.snd_pcm_hw_params_any(pcm, params) < 0:
        return Probe()
    accepted = tuple(
        rate for rate in rates_hz if library.snd_pcm_hw_params_test_rate(pcm, params, rate, 0) == 0
    )
    channels, rate_hz = c_uint(), c_uint(PREFERRED_RATE_HZ)
    library.snd_pcm_hw_params_get_channels_max(params, byref(channels))
    library.snd_pcm_hw_params_set_rate_near(pcm, params, byref(rate_hz), None)
    return Probe(
        channels=channels.value,
        rate_hz=rate_hz.value,
        address=_address(library, pcm),
        accepted_rates_hz=accepted,
    )


def probe(name: str, is_input: bool, rates_hz: tuple[int, ...] = ()) -> Probe:
    """Open the PCM of that ALSA name without waiting, and close it again."""
    library = _library()
    if library is None:
        return Probe()
    pcm = c_void_p()
    with _quietly(library):
        status = library.snd_pcm_open(byref(pcm), name.encode(), int(is_input), NONBLOCK)
        if status < 0:
            return Probe(is_busy=status == -errno.EBUSY)
        try:
            return _describe(library, pcm, rates_hz)
        finally:
            library.snd_pcm_close(pcm)


def configured_names() -> list[str]:
    """Return the PCM names in ALSA's configuration, such as "default", in their order there."""
    library = _library()
    if library is None or library.snd_config_update() < 0:
        return []
    section = c_void_p()
    if library.snd_config_search(c_void_p.in_dll(library, "snd_config"), b"pcm", byref(section)):
        return []
    names = []
    position = library.snd_config_iterator_first(section)
    while position != library.snd_config_iterator_end(section):
        entry = library.snd_config_iterator_entry(c_void_p(position))
        name = c_char_p()
        library.snd_config_get_id(c_void_p(entry), byref(name))
        names.append((name.value or b"").decode(errors="replace"))
        position = library.snd_config_iterator_next(c_void_p(position))
    return names
