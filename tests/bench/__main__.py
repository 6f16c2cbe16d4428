"""`make bench [ARGS="fft monitor"]`. Run nothing else meanwhile."""

import contextlib
import os
import sys
import tempfile
from importlib import import_module

import pytest

from tests.bench import results
from tests.support.tools import ROOT, isolate

PARTS = (
    "fft",
    "headless",
    "check",
    "files",
    "images",
    "tables",
    "logs",
    "responses",
    "eq",
    "start",
    "monitor",
    "keys",
    "pixels",
    "faults",
    "soak",
    "week",
)

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(PARTS)}")
os.environ.setdefault("NUMBA_CACHE_DIR", str(ROOT / ".numba_cache"))
os.environ["FFTOP_PRECOMPILE"] = "0"  # only `start` wants a compiler running beside it
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
for part in sys.argv[1:] or PARTS:
    module = import_module(f"tests.bench.{part}")
    with tempfile.TemporaryDirectory() as home, contextlib.chdir(home):
        isolate(home, pytest.MonkeyPatch())
        print(f"\n{part}: {module.__doc__}", flush=True)
        module.run()
print(f"\nmissed: {', '.join(results.missed) or 'none'}")
