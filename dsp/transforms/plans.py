"""The tables of the lengths last transformed, within a bound on their memory."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numpy.typing import NDArray

Plan = TypeVar("Plan", bound=tuple[NDArray[Any], ...])

MOST_PLANS = 256  # a short length's plan is mostly Python's objects, whose bytes are not counted


class PlanCache:
    """Threads share the plans, so a plan holds no work space. One too large is made each time."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._held_bytes = most_bytes, 0
        self._plans: OrderedDict[object, tuple[object, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, make: Callable[[int], Plan], n: int) -> Plan:
        key = make, n
        with self._lock:
            if key in self._plans:
                self._plans.move_to_end(key)
                return cast(Plan, self._plans[key][0])
        plan = make(n)  # unlocked: a long plan must not hold up the other threads
        size_bytes = sum(table.nbytes for table in plan)
        with self._lock:
            if size_bytes <= self._most_bytes and key not in self._plans:
                self._plans[key] = plan, size_bytes
                self._held_bytes += size_bytes
                while self._held_bytes > self._most_bytes or len(self._plans) > MOST_PLANS:
                    self._held_bytes -= self._plans.popitem(last=False)[1][1]
        return plan
