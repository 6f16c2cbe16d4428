"""The main program of the process that compiles kernels ahead of their use.

Its arguments are a part of the workload, and the path of the record to write. It ends when its
stdin closes, which happens however the monitor ends. Each kernel is saved at once, so the next
start goes on from there.
"""

import gc
import os
import sys
from pathlib import Path
from typing import NoReturn

from dsp.basics.threads import BackgroundThread
from tui.console.interpreter import OBJECTS_BETWEEN_COLLECTIONS

LOWEST_PRIORITY = 19  # as a nice value


def _end_with_parent() -> None:
    """Arrange to exit as soon as stdin closes."""
    # On Windows, loading a library can hang while another thread is reading stdin itself.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(1)

    BackgroundThread("parent", wait).start()


def fill_cache(part: str, record: Path) -> bool:
    """Run a part of the workload and write its record. Return False if a kernel was not saved."""
    from dsp.transforms.compiled import used_files
    from tui.precompile.record import save_record
    from tui.precompile.workload import STEPS_OF_PART

    gc.freeze()  # or each collection of the compiler's garbage would walk the libraries
    for step in STEPS_OF_PART[part]():
        step()
        if not all(path.exists() for path in used_files.copy()):
            return False
    save_record(record, used_files)
    return True


def main() -> NoReturn:
    _end_with_parent()
    if sys.platform != "win32":  # where the parent has set the priority
        os.nice(LOWEST_PRIORITY)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    part, record = sys.argv[1:]
    os._exit(0 if fill_cache(part, Path(record)) else 1)
