"""Lists of channels, times and causes, as the texts of findings write them."""

from collections.abc import Sequence

TIMES_IN_TEXT = 3  # the finding's `times_s` has the others


def joined_with_and(items: Sequence[str]) -> str:
    """Join one or more items, as in "a", "a and b" or "a, b and c"."""
    *earlier, last = items
    return f"{', '.join(earlier)} and {last}" if earlier else last


def name_channels(numbers: Sequence[int]) -> str:
    """Name channels, numbered from 1, as in "channel 2" or "channels 1, 2 and 5"."""
    if len(numbers) == 1:
        return f"channel {numbers[0]}"
    if len(numbers) > 3 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"channels {numbers[0]} to {numbers[-1]}"
    return f"channels {joined_with_and([str(number) for number in numbers])}"
