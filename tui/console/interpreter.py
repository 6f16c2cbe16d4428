"""Settings of the Python interpreter that make a short command start sooner."""

import contextlib
import gc
import sys
from collections.abc import Iterator

# Imports make objects by the 100,000 and hardly any garbage, yet by default Python collects
# garbage after every 700.
OBJECTS_BETWEEN_COLLECTIONS = 200_000
# After each compiled kernel the analysis waits this long for the GIL, if another thread is
# importing. Python's default of 5 ms would starve the analysis.
THREAD_SWITCH_INTERVAL_S = 5e-5


@contextlib.contextmanager
def tuned_interpreter() -> Iterator[None]:
    """Tune garbage collection and thread switching for a short run with many imports."""
    thresholds, switch_interval_s = gc.get_threshold(), sys.getswitchinterval()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(THREAD_SWITCH_INTERVAL_S)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        sys.setswitchinterval(switch_interval_s)
