"""`@kernel`: numba compilation with a cache that cannot crash us or go stale.

numba's own cache raises when its folder is read-only, trusts damaged files, and misses changes
in functions inlined from other files. Ours is in a folder named by a hash of every source file
that holds compiled code, carries a checksum, and treats each failure as "compile again".
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, serialize

from dsp.transforms.vectors import LANES

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they go without numba's runtime and its reference counting.
OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Called before each compilation, so that a front end can explain the pause.
before_compiling: list[Callable[[], None]] = []


@functools.cache
def cache_folder() -> Path:
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {LANES}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("fftop", False)
    return Path(root) / digest.hexdigest()[:16]


class _CheckedCache(caching.NullCache):  # type: ignore[misc]
    """One file per function, signature and CPU: a CRC-32, then the pickled machine code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        self._source = zlib.crc32(Path(function.__code__.co_filename).read_bytes())

    def _path(self, signature: object, codegen: Any) -> Path:
        key = hashlib.sha256(
            f"{signature} {codegen.magic_tuple()} {self._source}".encode()
        ).hexdigest()[:16]
        return cache_folder() / f"{self._name}-{key}"

    def load_overload(self, signature: object, context: Any) -> Any:
        with contextlib.suppress(OSError):
            stored = self._path(signature, context.codegen()).read_bytes()
            if stored[4:] and stored[:4] == zlib.crc32(stored[4:]).to_bytes(4):
                return numba.core.compiler.CompileResult._rebuild(
                    context, *pickle.loads(stored[4:])
                )
        for announce in before_compiling:
            announce()
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        code = serialize.dumps(result._reduce())
        path = self._path(signature, result.codegen)
        partial = path.with_suffix(f".{os.getpid()}")
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(zlib.crc32(code).to_bytes(4) + code)
            partial.replace(path)


def _cached(function: Function, liberties: set[str]) -> Function:
    dispatcher = numba.njit(fastmath=liberties, **OPTIONS)(function)
    dispatcher._cache = _CheckedCache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL. It may call what this package or file holds."""
    return _cached(function, {"contract"})


def summing_kernel(function: Function) -> Function:
    """A kernel that may add in any order, so that its sums fill the vector lanes."""
    return _cached(function, {"contract", "reassoc"})


def subroutine(function: Function) -> Function:
    """A part of a kernel, which only compiled code can call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A subroutine whose values must stay in registers."""
    compile_ = numba.njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)
    return cast(Function, compile_(function))
