"""Measuring a response live: playing a sweep while recording the input."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dsp.averaging.calibration import Calibration
from dsp.basics.arrays import Floats
from dsp.basics.errors import DeviceError, InputError
from dsp.basics.messages import Message
from dsp.basics.stream import Block, StreamInfo
from dsp.responses.analysis import response
from dsp.responses.result import SUMMARY, Response
from dsp.responses.stimulus import Sweep, played_hz, stimulus
from dsp.sources.devices.playback import DRAIN_S, PlaybackOutput, Player

LATENCY_S = 0.5  # recorded after the output is done: a wireless speaker is this late
INPUT_TIMEOUT_S = 4  # without a block, after which the input is taken to be gone
DROPOUT_REMEDY = "Close what else is busy, and measure again."
DELAY_INCLUDES_LATENCY = Message.note(
    "delay-includes-latency",
    "the delay includes the sound system's own, which varies",
    "wire an output to a spare input and give --loop-channel",
).about(SUMMARY)

Progress = Callable[[float, float | None], object]  # the fraction done, and the Hz being played


class StoppedError(Exception):
    """The user ended the sweep."""


@dataclass(frozen=True)
class SweepPlan:
    """The sweep to play, where to play it, and the input channels to use, counted from 1.

    `loop_channel` is an input wired straight to the output, as a reference.
    """

    sweep: Sweep
    output: PlaybackOutput
    rate_hz: float  # of what is played
    channel: int = 1
    loop_channel: int | None = None

    def check(self, input_info: StreamInfo) -> None:
        """Raise an InputError if the channels do not suit the input. Call this before playing."""
        if self.channel == self.loop_channel:
            raise InputError(
                f"channel {self.channel} cannot be both measured and the loop",
                "Give --channel and --loop-channel two different inputs.",
            )
        if (highest := max(self.channel, self.loop_channel or 1)) > input_info.channels:
            raise InputError(
                f"{input_info.name} has no channel {highest}", f"It has {input_info.channels}."
            )


@dataclass(frozen=True, eq=False)
class RecordedSweep:
    """What the input heard of a sweep, which can be analysed more than once."""

    plan: SweepPlan
    input_info: StreamInfo
    samples: Floats  # shape (frames, channels)

    def analyse(
        self,
        calibration: Calibration,
        *,
        smooth: int | None,
        gate_ms: float | None = None,
        bands: int = 1,
    ) -> Response:
        """Return the response of the plan's channel."""
        plan = self.plan
        result = response(
            self.samples,
            self.input_info.rate_hz,
            stimulus(plan.sweep, plan.rate_hz),
            stimulus_rate=plan.rate_hz,
            loop=self.samples[:, plan.loop_channel - 1] if plan.loop_channel else None,
            channel=plan.channel,
            smooth=smooth,
            gate_ms=gate_ms,
            bands=bands,
            calibration=calibration,
            clip_level=self.input_info.clip_level,
            source=self.input_info.name,
        )
        if plan.loop_channel:
            return result
        return replace(result, messages=[*result.messages, DELAY_INCLUDES_LATENCY])


def record_sweep(
    plan: SweepPlan,
    input_info: StreamInfo,
    read_block: Callable[[], Block | None],
    is_stopped: Callable[[], bool],
    progress: Progress,
) -> RecordedSweep:
    """Play the plan's sweep, and record the input.

    `read_block` returns the input's next block, or None after a short wait. Raises StoppedError
    once `is_stopped` returns True, and DeviceError after a dropout.
    """
    plan.check(input_info)
    played = stimulus(plan.sweep, plan.rate_hz)
    samples = _record(plan, played, _GaplessRecording(input_info), read_block, is_stopped, progress)
    progress(1, None)
    return RecordedSweep(plan, input_info, samples)


def measure_response(
    plan: SweepPlan,
    input_info: StreamInfo,
    read_block: Callable[[], Block | None],
    is_stopped: Callable[[], bool],
    progress: Progress,
    calibration: Calibration,
    *,
    smooth: int | None,
    gate_ms: float | None = None,
    bands: int = 1,
) -> Response:
    """Record a sweep with `record_sweep`, and return its response."""
    recorded = record_sweep(plan, input_info, read_block, is_stopped, progress)
    return recorded.analyse(calibration, smooth=smooth, gate_ms=gate_ms, bands=bands)


class _GaplessRecording:
    """Collects the input's blocks, and raises a DeviceError if they stop or have a gap."""

    def __init__(self, input_info: StreamInfo) -> None:
        self._name, self._end = input_info.name, 0
        self._deadline = time.monotonic() + INPUT_TIMEOUT_S
        self.parts: list[Floats] = []

    def add(self, block: Block | None) -> None:
        if block is None or not len(block.samples):
            if time.monotonic() > self._deadline:
                raise DeviceError(
                    f"{self._name} stopped delivering sound", "Check that it is connected."
                )
            return
        if self.parts and block.position != self._end:
            raise DeviceError("a dropout: the input lost sound during the sweep", DROPOUT_REMEDY)
        self.parts.append(block.samples.copy())
        self._end, self._deadline = block.end, time.monotonic() + INPUT_TIMEOUT_S


def _record(
    plan: SweepPlan,
    played: Floats,
    recording: _GaplessRecording,
    read_block: Callable[[], Block | None],
    is_stopped: Callable[[], bool],
    progress: Progress,
) -> Floats:
    """Play `played`, and return the input meanwhile as an array of shape (frames, channels)."""

    def wave(position: int, frames: int) -> Floats:
        part = played[position : position + frames]
        return np.pad(part, (0, frames - len(part)))

    def record_block() -> None:
        if is_stopped():
            raise StoppedError
        recording.add(read_block())

    while not recording.parts:  # nothing sounds until the input is known to work
        record_block()
    first, last = np.flatnonzero(played)[[0, -1]]
    player = Player(plan.output, wave, plan.rate_hz, len(played))
    try:
        while not player.finished.is_set():
            record_block()
            if player.has_stalled():
                raise DeviceError("the output stopped taking sound", "Check that it is connected.")
            if first < (player.underrun_position or 0) < last:
                raise DeviceError("a dropout: the output ran dry during the sweep", DROPOUT_REMEDY)
            sounding_s = max(0, player.position / plan.rate_hz - DRAIN_S / 2)
            fraction = min(1, sounding_s * plan.rate_hz / len(played))
            progress(fraction, played_hz(plan.sweep, plan.rate_hz, sounding_s))
        until = time.monotonic() + LATENCY_S
        while time.monotonic() < until:
            record_block()
    finally:
        player.stop()
    return np.concatenate(recording.parts)
