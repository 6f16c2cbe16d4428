"""The monitor's list and running count of findings, which outlast a seek or a closed pane."""

import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.findings.checker import in_listed_order
from dsp.findings.finding import Finding, Occurrence
from dsp.measures.findings import FindingsMeter

LISTED_KINDS = ("glitch", "dropout", "clipping")  # those that have occurrences
MAX_LISTED = 1000  # of each kind, so that much clipping pushes out no glitch
SAME_MOMENT_S = 0.002  # the detectors' accuracy in time
EDGE_S = 1  # so near to where checking began or stopped, an occurrence may have been missed
SETTLING_S = 10  # of sound that a restarted measure needs before its other findings stand alone

PositionRange = tuple[float, float]


@dataclass(frozen=True, order=True)
class ListedOccurrence:
    """A glitch, dropout or stretch of clipping, with all the channels that had it at once."""

    position: int
    kind: str
    channels: tuple[int, ...]  # from 1
    frames: int


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A copy of the sound around the occurrence that the user has gone back to."""

    occurrence: ListedOccurrence
    samples: Floats  # channels by time
    position: int  # of the first sample
    length: int  # in frames, of a dropout that is held whole; else 0, and its start is the middle


@dataclass(frozen=True)
class FindingsView:
    """What the findings pane shows: all since the start or the last reset."""

    counts: Mapping[tuple[str, int], int]  # by kind and channel
    listed: tuple[ListedOccurrence, ...]  # the latest, oldest first
    others: tuple[Finding, ...]  # of the kinds that have no occurrences, such as hum
    checked_s: float


def _merged(ranges: Iterable[PositionRange]) -> list[PositionRange]:
    """Return the union of ranges, as separate ranges in order."""
    merged: list[PositionRange] = []
    for start, stop in sorted(ranges):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], stop)
        elif start < stop:
            merged.append((start, stop))
    return merged


class FindingsHistory:
    """Gathers what one `FindingsMeter` after another finds in a source, and counts each once.

    A seek starts a new meter, which hears again some sound that has been checked. Occurrences
    that are new are also passed to `on_new`.
    """

    def __init__(self, info: StreamInfo, on_new: Callable[[list[Occurrence]], None]) -> None:
        self._info, self._on_new = info, on_new
        self._meter: FindingsMeter | None = None
        self.reset(0)

    def reset(self, position: int) -> None:
        """Forget everything, and count from `position` on. The meter must be replaced too."""
        self._meter, self._counted_from = None, position
        self._counts: Counter[tuple[str, int]] = Counter()
        self._listed: dict[str, list[ListedOccurrence]] = defaultdict(list)
        self._in_time_order: tuple[ListedOccurrence, ...] | None = None
        # Of earlier meters: the sound that they heard, and the part that they could judge.
        self._heard: list[PositionRange] = []
        self._judged: list[PositionRange] = []
        self._earlier_others: tuple[Finding, ...] = ()

    def play_from(self, position: int) -> None:
        """Note a seek, so that sound from before a reset counts if it is played again."""
        self._counted_from = min(self._counted_from, position)

    def follow(self, meter: FindingsMeter | None) -> None:
        """Take occurrences from this meter, which may be the same as before, or from none."""
        if meter is self._meter:
            return
        if self._meter and (heard := self._meter.heard):
            edge = EDGE_S * self._info.rate_hz
            start = heard.start + edge if heard.start else 0  # nothing precedes the first sample
            start = max(start, self._counted_from)
            self._judged = _merged([*self._judged, (start, heard.stop - edge)])
            self._heard, self._earlier_others = self._all_heard(), self._others()
        self._meter = meter
        if meter:  # it may have been fed the history already
            self._add([numbered.occurrence for numbered in meter.reading().latest])
            meter.listeners.append(self._add)

    def _add(self, occurrences: list[Occurrence]) -> None:
        new = []
        for found in occurrences:
            was_judged = any(start <= found.position < stop for start, stop in self._judged)
            if found.position >= self._counted_from and not was_judged and self._list(found):
                self._counts[found.kind, found.channel] += 1
                new.append(found)
        self._on_new(new)

    def _list(self, found: Occurrence) -> bool:
        """Put an occurrence in the list. Return False if an earlier meter found the same."""
        listed, reach = self._listed[found.kind], SAME_MOMENT_S * self._info.rate_hz
        first = bisect.bisect_left(listed, found.position - reach, key=lambda item: item.position)
        last = bisect.bisect_right(listed, found.position + reach, key=lambda item: item.position)
        was_heard = any(start <= found.position < stop for start, stop in self._heard)
        if was_heard and any(found.channel in item.channels for item in listed[first:last]):
            return False
        self._in_time_order = None
        for index in range(first, last):
            if found.channel not in listed[index].channels:
                channels = tuple(sorted((*listed[index].channels, found.channel)))
                listed[index] = replace(listed[index], channels=channels)
                return True
        item = ListedOccurrence(found.position, found.kind, (found.channel,), found.frames)
        bisect.insort(listed, item)
        del listed[:-MAX_LISTED]
        return True

    @property
    def listed(self) -> tuple[ListedOccurrence, ...]:
        """The latest occurrences of all kinds, oldest first."""
        if self._in_time_order is None:
            items = (item for listed in self._listed.values() for item in listed)
            self._in_time_order = tuple(sorted(items, key=lambda item: (item.position, item.kind)))
        return self._in_time_order

    def _all_heard(self) -> list[PositionRange]:
        heard = self._meter.heard if self._meter else range(0)
        return _merged([*self._heard, (max(heard.start, self._counted_from), heard.stop)])

    def _others(self) -> tuple[Finding, ...]:
        """Return the meter's findings without occurrences, and until it settles earlier ones."""
        findings = self._meter.reading().findings if self._meter else ()
        if not self._meter or len(self._meter.heard) < SETTLING_S * self._info.rate_hz:
            findings = (*self._earlier_others, *findings)
        newest = {(found.kind, found.channel): found for found in findings}
        return tuple(in_listed_order(f for f in newest.values() if f.kind not in LISTED_KINDS))

    def view(self) -> FindingsView | None:
        """Return what the pane shows, or None while no meter runs."""
        if self._meter is None:
            return None
        checked_s = sum(stop - start for start, stop in self._all_heard()) / self._info.rate_hz
        return FindingsView(dict(self._counts), self.listed, self._others(), checked_s)
