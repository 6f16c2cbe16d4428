"""Decorators that compile functions with numba, with a disk cache that is safe against damage.

numba's own cache raises when its folder is read-only, trusts damaged files, and misses changes
in functions inlined from other files. Ours is in a folder named by a hash of every source file
of this package. A file there is named by a hash of the code and the constants that its kernel
uses, and carries a checksum. Each failure means "compile again".
"""

import functools
import hashlib
import os
import pickle
import sys
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import caching, serialize

from dsp.transforms.cache_files import load_code, remove_unused, save_code
from dsp.transforms.simd import LANES

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they go without numba's runtime and its reference counting.
OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Called before each compilation, so that a front end can explain the pause.
before_compiling: list[Callable[[], None]] = []
# The cache's files for all the code that this process has loaded or compiled so far.
used_files: set[Path] = set()


@functools.cache
def cache_folder() -> Path:
    """Return the cache folder for this Python, numba, SIMD width and source of this package."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {LANES}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("fftop", False)
    return Path(root) / digest.hexdigest()[:16]


def processor() -> str:
    """Return the name and features of the processor that numba compiles for."""
    return str(numba.core.registry.cpu_target.target_context.codegen().magic_tuple())


def _names_in(code: types.CodeType) -> set[str]:
    """Return the globals and attributes that `code` and the functions inside it refer to."""
    inner = [_names_in(part) for part in code.co_consts if isinstance(part, types.CodeType)]
    return set(code.co_names).union(*inner)


def _dependencies(value: Any, names: list[str], seen: set[object]) -> Iterator[bytes]:
    """Yield the sources and constants, from any file, that numba builds into code using `value`.

    `names` are those in the code that uses the value; `seen` holds the functions already met.
    """
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        value = value.py_func
    if isinstance(value, types.FunctionType) and value not in seen:
        seen.add(value)
        yield _source_digest(value.__code__.co_filename)
        names = sorted(_names_in(value.__code__))
        for name in names:
            yield from _dependencies(value.__globals__.get(name), names, seen)
    elif isinstance(value, types.ModuleType) and value not in (np, numba):
        for name in names:
            if not isinstance(attribute := vars(value).get(name), types.ModuleType):
                yield from _dependencies(attribute, names, seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _dependencies(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape}".encode() + value.tobytes()
    elif isinstance(value, int | float | complex | str | bytes | np.generic):
        yield repr(value).encode()


@functools.cache
def _source_digest(filename: str) -> bytes:
    try:
        return hashlib.sha256(Path(filename).read_bytes()).digest()
    except OSError:  # a library's function need not have a file
        return b""


class _CheckedCache(caching.NullCache):  # type: ignore[misc]
    """A numba cache with one checksummed file per function, signature and CPU."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        _source_digest(function.__code__.co_filename)  # now: an upgrade may replace the file

    def _path(self, signature: object, codegen: Any) -> Path:
        # Compiled code names its module, so it cannot be loaded once the kernel has moved.
        module = self._function.__module__
        digest = hashlib.sha256(f"{module} {signature} {codegen.magic_tuple()}".encode())
        digest.update(b" ".join(_dependencies(self._function, [], set())))
        return cache_folder() / f"{self._function.__name__}-{digest.hexdigest()[:16]}"

    def load_overload(self, signature: object, context: Any) -> Any:
        path = self._path(signature, context.codegen())
        used_files.add(path)
        if code := load_code(path):
            return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(code))
        for announce in before_compiling:
            announce()
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        save_code(self._path(signature, result.codegen), serialize.dumps(result._reduce()))
        remove_unused(cache_folder(), self._function.__name__)


def _cached(function: Function, fastmath_flags: set[str]) -> Function:
    dispatcher = numba.njit(fastmath=fastmath_flags, **OPTIONS)(function)
    dispatcher._cache = _CheckedCache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and cache the code. It runs without the GIL."""
    return _cached(function, {"contract"})


def summing_kernel(function: Function) -> Function:
    """Compile like `kernel`, but let additions be reordered, so that sums can use SIMD."""
    return _cached(function, {"contract", "reassoc"})


def subroutine(function: Function) -> Function:
    """Compile a function that only other compiled code can call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile like `subroutine`, but always inline, so that SIMD values stay in registers."""
    compile_ = numba.njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)
    return cast(Function, compile_(function))
