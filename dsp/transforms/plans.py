"""A cache of FFT plans, the precomputed tables for each length, with a bound on its memory."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numpy.typing import NDArray

Plan = TypeVar("Plan", bound=tuple[NDArray[Any], ...])

MAX_PLANS = 256  # a short length's plan is mostly Python's objects, whose bytes are not counted


class PlanCache:
    """A thread-safe cache of plans that evicts the least recently used.

    Threads share the plans, so a plan must hold no work space. A plan larger than the whole cache
    is made again each time.
    """

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes, self._used_bytes = max_bytes, 0
        self._plans: OrderedDict[object, tuple[object, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, make: Callable[[int], Plan], n: int) -> Plan:
        """Return the plan `make(n)`, from the cache if it is there."""
        key = make, n
        with self._lock:
            if key in self._plans:
                self._plans.move_to_end(key)
                return cast(Plan, self._plans[key][0])
        plan = make(n)  # unlocked: a long plan must not hold up the other threads
        size_bytes = sum(table.nbytes for table in plan)
        with self._lock:
            if size_bytes <= self._max_bytes and key not in self._plans:
                self._plans[key] = plan, size_bytes
                self._used_bytes += size_bytes
                while self._used_bytes > self._max_bytes or len(self._plans) > MAX_PLANS:
                    _, (_, evicted_bytes) = self._plans.popitem(last=False)
                    self._used_bytes -= evicted_bytes
        return plan
