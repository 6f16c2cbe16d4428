"""Stepping through a list of choices, as a key does."""

from collections.abc import Sequence
from typing import TypeVar

Value = TypeVar("Value")


def next_choice(choices: Sequence[Value], value: Value) -> Value:
    """Return the choice after `value`, and after the last the first."""
    return choices[(choices.index(value) + 1) % len(choices)]


def step_choice(choices: Sequence[Value], value: Value, step: int) -> Value:
    """Return the choice `step` places from `value`, stopping at either end."""
    index = choices.index(value) + step
    return choices[min(len(choices) - 1, max(0, index))]
