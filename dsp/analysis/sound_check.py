"""Checking a stream for faults without the spectrum analyzer, and the report of such a check."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsp.analysis.report import FORMAT, to_json_types
from dsp.averaging.ring import new_totals
from dsp.basics import source_kinds
from dsp.basics.arrays import Floats
from dsp.basics.errors import DeviceError
from dsp.basics.messages import Message, python_texts_of, texts_of
from dsp.basics.printing import ShortList, counted, first_few, summary
from dsp.basics.stream import Block, StreamInfo
from dsp.findings.checker import Checker
from dsp.findings.finding import Finding, Occurrence
from dsp.findings.segments import MIN_RATE_HZ
from dsp.transforms import welch_kernels

MIN_CHECKED_S = 0.05  # most detectors say nothing of less sound
NOT_SOUND = Message.note(
    "not-sound", "by its rate or unit this is not sound, and only sound can be checked"
)
DEVICE_FAILED = "device-failed"  # the code of the warning that a check could not be completed


@dataclass(frozen=True)
class CheckReport:
    """What was found in one source. The fields are the keys of `check --json`."""

    format: int
    source: str
    rate_hz: float
    frames: int  # those that were checked
    lost_frames: int
    warnings: list[str]  # the texts of all `messages`, notes too, as worded for Python
    findings: list[Finding]
    messages: list[Message]

    @property
    def has_fault(self) -> bool:
        return any(finding.is_fault for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        """Return what `check --json` prints."""
        return dict(to_json_types(self)) | {"warnings": texts_of(self.messages)}

    def __repr__(self) -> str:
        faults_first = sorted(self.findings, key=lambda finding: not finding.is_fault)
        found = [f"{'fault' if f.is_fault else 'note'}: {f.text}" for f in faults_first]
        heading = (
            f"CheckReport of {self.source}: {counted(self.frames, 'frame')} at "
            f"{self.rate_hz:g} Hz, {counted(len(found), 'finding')}"
        )
        lines = [*first_few(found, "findings"), *first_few(self.warnings, "warnings")]
        return summary(heading, lines)


class SoundCheck:
    """Passes a source's blocks to the detectors, and counts the frames, lost and invalid too.

    Call `feed` with each block, then `finish`, then `report`.
    """

    def __init__(self, info: StreamInfo) -> None:
        self.info = info
        self.checker = Checker(info)
        self.frames = self.lost_frames = 0
        self._end: int | None = None
        self._totals = new_totals(info.channels)

    def feed(self, block: Block) -> list[Occurrence]:
        """Check the next block, and return what has become certain. A jump in position is a gap."""
        frames = len(block.samples)
        if not frames:
            return []
        if self._end is not None:
            self.lost_frames += block.position - self._end
        self._end = block.end
        self.frames += frames
        samples = np.require(block.samples, np.float64, ["C", "W", "A"])  # one compiled signature
        by_channel = np.empty((self.info.channels, frames))
        welch_kernels.ingest(samples, by_channel, 0, self.info.clip_level, self._totals)
        return self.checker.add(by_channel, block.position)

    def finish(self) -> list[Occurrence]:
        return self.checker.finish()

    def _messages(self) -> list[Message]:
        messages = []
        invalid = int(self._totals[:, welch_kernels.INVALID].sum())
        if invalid:
            how_many = "1 sample is" if invalid == 1 else f"{invalid} samples are"
            cause = f"{how_many} NaN or infinite, and taken as zero"
            messages.append(Message.warning("invalid-samples", cause))
        if self.lost_frames and not self.info.table_description:  # a table reports its gaps itself
            cause = f"{self.lost_frames} frames were lost; those gaps are not counted as faults"
            messages.append(Message.warning("frames-lost", cause))
        if not self.info.is_sound or self.info.rate_hz < MIN_RATE_HZ:
            messages.append(NOT_SOUND)
        elif 0 < self.frames < MIN_CHECKED_S * self.info.rate_hz:
            messages.append(Message.note("too-short", "this is too short to show most faults"))
        return messages

    def report(self, source_messages: Sequence[Message]) -> CheckReport:
        """Return the findings, with the source's messages and those of the check."""
        messages = [*source_messages, *self._messages()]
        return CheckReport(
            FORMAT,
            self.info.name,
            self.info.rate_hz,
            self.frames,
            self.lost_frames,
            python_texts_of(messages),
            ShortList(self.checker.findings()),
            messages,
        )


def warm_up(tone: Floats, rate_hz: float) -> None:
    """Compile or load the detectors' kernels on a second of `tone`, so that no test has to wait."""
    check = SoundCheck(StreamInfo("", source_kinds.ARRAY, rate_hz, 2))
    broken = np.delete(tone, len(tone) // 2)
    check.feed(Block(np.column_stack([broken, broken]), 0))
    check.finish()
    check.report(())


def failure_message(failure: DeviceError) -> Message:
    """Return the warning for a check that a failing device cut short."""
    return Message.warning(DEVICE_FAILED, f"the check ended early: {failure.cause}")
