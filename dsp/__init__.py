"""fftop's signal library. The names in `__all__` are stable; submodules are not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dsp.basics.settings import Settings
    from dsp.offline.analyze import analyze
    from dsp.offline.check import check
    from dsp.offline.editing import apply_filter, write
    from dsp.offline.equalize import equalize
    from dsp.offline.live_frames import intervals, listen
    from dsp.offline.loading import read
    from dsp.offline.recording import record
    from dsp.offline.response import response
    from dsp.offline.signals import generate, stimulus
    from dsp.offline.sound import Sound
    from dsp.transforms.direct import dft, idft, probe
    from dsp.transforms.fourier import RealFFT, fft, ifft, irfft, rfft
    from dsp.transforms.haar import haar, ihaar

__all__ = [
    "RealFFT",
    "Settings",
    "Sound",
    "analyze",
    "apply_filter",
    "check",
    "dft",
    "equalize",
    "fft",
    "generate",
    "haar",
    "idft",
    "ifft",
    "ihaar",
    "intervals",
    "irfft",
    "listen",
    "probe",
    "read",
    "record",
    "response",
    "rfft",
    "stimulus",
    "write",
]

# Loaded on first use, so that `fftop --help` does not pay for numba.
_NAMES_BY_MODULE = {
    "offline.sound": ("Sound",),
    "offline.loading": ("read",),
    "offline.signals": ("generate", "stimulus"),
    "offline.analyze": ("analyze",),
    "offline.check": ("check",),
    "offline.editing": ("apply_filter", "write"),
    "offline.live_frames": ("intervals", "listen"),
    "offline.recording": ("record",),
    "offline.response": ("response",),
    "offline.equalize": ("equalize",),
    "basics.settings": ("Settings",),
    "transforms.direct": ("dft", "idft", "probe"),
    "transforms.fourier": ("RealFFT", "fft", "ifft", "irfft", "rfft"),
    "transforms.haar": ("haar", "ihaar"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            globals()[name] = getattr(import_module(f"dsp.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'dsp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
