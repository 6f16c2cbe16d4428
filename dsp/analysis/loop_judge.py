"""Judging the test tone that comes back in `fftop check --play`. It has no clock, thread or I/O."""

import enum
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dsp.analysis.sound_check import CheckReport, SoundCheck
from dsp.basics.messages import Message
from dsp.basics.stream import Block, StreamInfo
from dsp.findings.checker import in_listed_order
from dsp.findings.finding import MAX_TIMES, Finding, Occurrence
from dsp.findings.test_tone import FREQUENCY_HZ
from dsp.findings.tone_presence import WINDOW_S, TonePresence
from dsp.findings.wording import TIMES_IN_TEXT, joined_with_and

ARRIVAL_TIMEOUT_S = 4  # a wireless or network link may take this long to start
# When fftop falls behind, the harm may lie this long before the moment at which it notices...
HARM_BEFORE_S = 0.3
HARM_AFTER_S = 1.0  # ...or this long after: the output's buffer, and the delay of the link
MIN_CHECKED_SHARE = 0.5  # of the time listened, for a verdict
MIN_ABOVE_NOISE_DB = 32  # in more noise, the glitch detector does not take it for a steady tone
GOOD_ABOVE_NOISE_DB = 40  # in more noise, it misses small glitches
# These describe the tone that is played, and say nothing about the link.
KINDS_OF_THE_TONE = ("identical", "cutoff")


class OwnCause(enum.Enum):
    """A way in which fftop itself breaks the tone."""

    HELD_UP = "was held up"
    LOST_FRAMES = "lost input frames"
    UNDERRUN = "let the output run dry"


def _listed(times_s: Sequence[float], count: int) -> str:
    more = ", ..." if count > TIMES_IN_TEXT else ""
    return ", ".join(f"{time_s:.1f} s" for time_s in times_s[:TIMES_IN_TEXT]) + more


class LoopJudge:
    """Waits for the test tone to come back, then checks `seconds` of the input for faults.

    The detectors never see the tone's start and end, nor the sound around a moment at which fftop
    itself fell behind. Those moments are counted apart. `expected_channels` is how many inputs
    should carry the tone.
    """

    def __init__(self, info: StreamInfo, seconds: float, expected_channels: int) -> None:
        self.info, self._expected_channels = info, expected_channels
        self._check = SoundCheck(info)
        self._presence = TonePresence(FREQUENCY_HZ, info.rate_hz, info.channels)
        self._wanted_frames = max(1, self._frames(seconds))
        self._first: int | None = None  # the position of the first frame of all
        self._start: int | None = None  # the position by which the tone had arrived
        self._end = self._lost_frames = 0
        self._waiting: deque[Block] = deque()  # until no excuse can reach back to them
        self._excused: deque[tuple[int, int]] = deque()  # starts and stops, in order
        self._excused_until = -1
        self._own_causes: set[OwnCause] = set()
        self._own_count = 0
        self._own_times_s: list[float] = []
        self._dropouts: list[list[tuple[int, int]]] = [[] for _ in range(info.channels)]

    def _frames(self, seconds: float) -> int:
        return round(seconds * self.info.rate_hz)

    @property
    def listened_frames(self) -> int:
        """How long the input has been followed since the tone arrived."""
        return 0 if self._start is None else min(self._end - self._start, self._wanted_frames)

    @property
    def has_timed_out(self) -> bool:
        if self._first is None or self._start is not None:
            return False
        return self._end - self._first >= self._frames(ARRIVAL_TIMEOUT_S)

    @property
    def is_done(self) -> bool:
        if self._start is None:
            return self.has_timed_out
        return self._end - self._start >= self._wanted_frames + self._frames(HARM_BEFORE_S)

    def excuse(self, cause: OwnCause, position: int, duration_s: float) -> None:
        """Leave out the sound that fftop may have harmed by falling behind at `position`."""
        if self._start is None:  # an output often runs dry as it starts
            return
        start = position - self._frames(HARM_BEFORE_S)
        if start > self._excused_until:
            self._own_count += 1
            if len(self._own_times_s) < MAX_TIMES:
                self._own_times_s.append(position / self.info.rate_hz)
        stop = position + self._frames(duration_s + HARM_AFTER_S)
        self._own_causes.add(cause)
        self._excused.append((start, stop))
        self._excused_until = max(self._excused_until, stop)

    def feed(self, block: Block) -> None:
        """Take the input's next block. A jump in its position is a gap."""
        if not len(block.samples):
            return
        if self._first is None:
            self._first = self._end = block.position
        previous_end, self._end = self._end, block.end
        lost_frames = block.position - previous_end
        if self._start is None:
            self._listen_for_tone(block)
            if self._presence.channels:
                self._start = block.end
            return
        if lost_frames:
            self._lost_frames += lost_frames
            self.excuse(OwnCause.LOST_FRAMES, previous_end, lost_frames / self.info.rate_hz)
        self._waiting.append(block)
        while self._waiting[0].end < self._end - self._frames(HARM_BEFORE_S):
            self._judge(self._waiting.popleft())

    def finish(self) -> None:
        while self._waiting:
            self._judge(self._waiting.popleft())
        self._note_dropouts(self._check.finish())

    def _listen_for_tone(self, block: Block) -> None:
        finite = np.nan_to_num(block.samples.T, posinf=0, neginf=0)
        self._presence.add(finite, block.position)

    def _judge(self, block: Block) -> None:
        """Check the parts of a block that are neither excused nor past the end of the test."""
        assert self._start is not None
        first, end = block.position, min(block.end, self._start + self._wanted_frames)
        while first < end:
            while self._excused and self._excused[0][1] <= first:
                self._excused.popleft()
            excused_start, excused_stop = self._excused[0] if self._excused else (end, end)
            last = min(excused_start, end)
            if first < last:
                part = Block(block.samples[first - block.position : last - block.position], first)
                self._listen_for_tone(part)
                self._note_dropouts(self._check.feed(part))
            first = excused_stop

    def _note_dropouts(self, occurrences: Sequence[Occurrence]) -> None:
        for found in occurrences:
            stretches = self._dropouts[found.channel - 1]
            if found.kind == "dropout" and len(stretches) < MAX_TIMES:
                stretches.append((found.position, found.position + found.frames))

    def _is_in_dropout(self, channel: int, position: int) -> bool:
        margin = self._frames(2 * WINDOW_S)
        return any(start - margin <= position < stop for start, stop in self._dropouts[channel])

    def _tone_findings(self) -> Iterator[Finding]:
        """Yield whether and where the tone was heard, and when it went missing."""
        presence = self._presence
        if not presence.channels:
            text = (
                "The tone was not heard. Connect the output to this input and turn both up, "
                "or name others with --play-device and --device."
            )
            yield Finding("no-tone", True, None, text=text)
        elif len(presence.channels) < self._expected_channels:
            text = (
                f"The tone was played on two channels and heard only on channel "
                f"{presence.channels[0] + 1}. If only one is connected, give --play-channel."
            )
            yield Finding("no-tone", True, None, text=text)
        for channel in presence.channels:
            yield self._level_finding(channel)
            yield from self._missing_finding(channel)

    def _level_finding(self, channel: int) -> Finding:
        """Return the tone's level: a note, or a fault if noise would hide every glitch."""
        level_db = self._presence.level_db(channel)
        above_noise_db = self._presence.above_noise_db(channel)
        text = f"The tone was heard on channel {channel + 1} at {level_db:.1f} dBFS"
        is_too_noisy = above_noise_db < MIN_ABOVE_NOISE_DB
        if is_too_noisy:
            text += (
                f", only {above_noise_db:.0f} dB above noise and distortion. "
                "Glitches cannot be found in that; use a cable, and check the levels"
            )
        return Finding("tone", is_too_noisy, channel + 1, level_db=level_db, text=f"{text}.")

    def _missing_finding(self, channel: int) -> Iterator[Finding]:
        """Yield the times at which the tone stopped, but for those that are dropouts already."""
        positions = self._presence.missing_positions[channel]
        others = [at for at in positions if not self._is_in_dropout(channel, at)]
        count = self._presence.missing_counts[channel] - (len(positions) - len(others))
        if not others:
            return
        times_s = tuple(position / self.info.rate_hz for position in others)
        ending = ", and did not come back" if self._presence.is_missing(channel) else ""
        text = (
            f"The tone stopped arriving on channel {channel + 1} at {_listed(times_s, count)}"
            f"{ending}. The link was broken or muted, or other sound covered it."
        )
        yield Finding("no-tone", True, channel + 1, count, times_s, text=text)

    def _own_findings(self) -> Iterator[Finding]:
        if not self._own_count:
            return
        causes = joined_with_and([cause.value for cause in OwnCause if cause in self._own_causes])
        noun = "glitch" if self._own_count == 1 else "glitches"
        text = (
            f"{self._own_count} {noun} of fftop's own, near "
            f"{_listed(self._own_times_s, self._own_count)}. It {causes}, "
            "which is no fault of the link."
        )
        is_too_much = self._check.frames < MIN_CHECKED_SHARE * self.listened_frames
        if is_too_much:
            text += " Too little is left for a verdict."
        times_s = tuple(self._own_times_s)
        yield Finding("own-glitch", is_too_much, None, self._own_count, times_s, text=text)

    def _messages(self) -> Iterator[Message]:
        if self._own_count:
            left_out_s = (self.listened_frames - self._check.frames) / self.info.rate_hz
            cause = f"fftop fell behind, so {left_out_s:.1f} s were not checked"
            yield Message.warning("fell-behind", cause, "close what else is busy")
        margins_db = [self._presence.above_noise_db(channel) for channel in self._presence.channels]
        if margins_db and MIN_ABOVE_NOISE_DB <= min(margins_db) < GOOD_ABOVE_NOISE_DB:
            cause = (
                f"the tone is only {min(margins_db):.0f} dB above noise and distortion, "
                "so small glitches may be missed"
            )
            yield Message.warning("tone-in-noise", cause)

    def _is_about_the_link(self, finding: Finding) -> bool:
        if finding.kind in KINDS_OF_THE_TONE:
            return False
        return finding.channel is None or finding.channel - 1 in self._presence.channels

    def report(self, source_messages: Sequence[Message]) -> CheckReport:
        """Return the findings of the channels that carry the tone. Call `finish` first."""
        self._check.lost_frames = 0  # it takes the excused sound for lost
        report = self._check.report([*source_messages, *self._messages()])
        findings = [
            *filter(self._is_about_the_link, report.findings),
            *self._tone_findings(),
            *self._own_findings(),
        ]
        return replace(report, lost_frames=self._lost_frames, findings=in_listed_order(findings))
