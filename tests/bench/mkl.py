"""MKL's real FFT from PyPI's `mkl`, on one thread, repeated in compiled code."""

import ctypes
import functools
import os
from importlib import metadata

import numba

# From mkl_dfti.h.
CONJUGATE_EVEN_STORAGE, PLACEMENT, REAL, COMPLEX_COMPLEX, NOT_INPLACE = 10, 11, 33, 39, 44


@functools.cache
def library():
    """None where it is not installed."""
    try:
        files = metadata.files("mkl")
    except metadata.PackageNotFoundError:
        return None
    os.environ["MKL_THREADING_LAYER"] = "SEQUENTIAL"
    return ctypes.CDLL(str(next(f for f in files if f.name.startswith("libmkl_rt.so")).locate()))


def version():
    """With the processors that the code it chose is meant for."""

    class Version(ctypes.Structure):
        _fields_ = [("numbers", ctypes.c_int * 4), ("texts", ctypes.c_char_p * 4)]

    found = Version()
    library().MKL_Get_Version(ctypes.byref(found))
    return f"{metadata.version('mkl')}, for {found.texts[2].decode()}"


@functools.cache
def _loop():
    forward = library().DftiComputeForward
    forward.argtypes, forward.restype = [ctypes.c_size_t] * 3, ctypes.c_long

    @numba.njit
    def loop(plan, samples, bins, count):
        for _ in range(count):
            forward(plan, samples.ctypes.data, bins.ctypes.data)

    return loop


def repeated(samples, bins):
    mkl, plan = library(), ctypes.c_void_p()
    assert not mkl.DftiCreateDescriptor_d_1d(ctypes.byref(plan), REAL, ctypes.c_long(len(samples)))
    assert not mkl.DftiSetValue(plan, PLACEMENT, NOT_INPLACE)
    assert not mkl.DftiSetValue(plan, CONJUGATE_EVEN_STORAGE, COMPLEX_COMPLEX)
    assert not mkl.DftiCommitDescriptor(plan)
    return functools.partial(_loop(), plan.value, samples, bins)
