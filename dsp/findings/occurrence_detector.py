"""The base class of the detectors that judge single moments by the sound around them."""

from abc import abstractmethod

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.findings.detector import Detector
from dsp.findings.finding import MAX_TIMES, Finding, Occurrence
from dsp.findings.recent_samples import MIN_RATE_HZ, RecentSamples
from dsp.findings.wording import TIMES_IN_TEXT, joined_with_and

MAX_RATE_HZ = 1_000_000  # no sound is sampled faster, and the buffer grows with the rate


class OccurrenceDetector(Detector):
    """Searches a stream in steps of a fixed length, and counts what it finds on each channel.

    The steps are counted from the start of the stream or from the last lost frames, so blocks
    have no effect on them. Sound on one side of lost frames is never compared with the other.
    """

    kind: str
    plural: str
    cause: str  # a sentence
    step_s: float
    before_s: float  # of sound that a step needs before its start
    after_s: float  # and after its end

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self._is_enabled = info.is_sound and MIN_RATE_HZ <= info.rate_hz <= MAX_RATE_HZ
        rate_hz = info.rate_hz if self._is_enabled else MIN_RATE_HZ
        self.step = round(self.step_s * rate_hz)
        self.before = round(self.before_s * rate_hz)
        self.after = round(self.after_s * rate_hz)
        history = self.before + self.step + self.after
        self._block = history
        self.recent = RecentSamples(info.channels, history, self._block)
        self._step_start = 0
        self._counts = [0] * info.channels
        self._times_s: list[list[float]] = [[] for _ in range(info.channels)]

    @abstractmethod
    def search(self, channel: int, start: int, end: int) -> list[Occurrence]:
        """Return what belongs to the step between two positions, on a channel counted from 0."""

    def add(self, samples: Floats, position: int) -> list[Occurrence]:
        if not self._is_enabled:
            return []
        found = []
        if position != self.recent.end:
            found += self.finish()
            self.recent.restart(position)
            self._step_start = position
        for first in range(0, samples.shape[1], self._block):
            self.recent.append(samples[:, first : first + self._block])
            while self._step_start + self.step + self.after <= self.recent.end:
                found += self._search_step()
        return found

    def finish(self) -> list[Occurrence]:
        found = []
        while self._step_start < self.recent.end:
            found += self._search_step()
        return found

    def _search_step(self) -> list[Occurrence]:
        start = self._step_start
        self._step_start = min(start + self.step, self.recent.end)
        found = []
        for channel, times_s in enumerate(self._times_s):
            for occurrence in self.search(channel, start, self._step_start):
                found.append(occurrence)
                self._counts[channel] += 1
                if len(times_s) < MAX_TIMES:
                    times_s.append(occurrence.position / self.info.rate_hz)
        return found

    def findings(self) -> list[Finding]:
        return [self._finding(channel) for channel, count in enumerate(self._counts) if count]

    def _finding(self, channel: int) -> Finding:
        count = self._counts[channel]
        times_s = tuple(self._times_s[channel])
        what = f"1 {self.kind}" if count == 1 else f"{count} {self.plural}"
        where = f" on channel {channel + 1}" if self.info.channels > 1 else ""
        when = joined_with_and([f"{time_s:.3f}" for time_s in times_s[:TIMES_IN_TEXT]])
        lead = "the first at" if count > TIMES_IN_TEXT else "at"
        text = f"{what}{where}, {lead} {when} s. {self.cause}"
        return Finding(self.kind, True, channel + 1, count, times_s, text=text)
