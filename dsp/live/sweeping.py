"""Playing a sweep while recording what comes back."""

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
from dsp.responses.result import Response
from dsp.responses.stimulus import Sweep, played_hz, stimulus
from dsp.sources.devices.playback import DRAIN_S, Output, Player

LATENCY_S = 0.5  # listened for after the output is done: a wireless speaker is this late
SILENT_INPUT_S = 4  # without a block, after which the input is taken to be gone
AGAIN = "Close what else is busy, and measure again."
UNWIRED_DELAY = Message.warning(
    "delay-includes-latency",
    "the delay includes the sound system's own, which differs from run to run; "
    "wire an output to a spare input and give --loop-channel",
)

Progress = Callable[[float, float | None], object]  # the share done, and the Hz being played


class StoppedError(Exception):
    """The user ended the sweep."""


@dataclass(frozen=True)
class Plan:
    """Channels count from 1."""

    sweep: Sweep
    output: Output
    rate_hz: float  # of what is played
    channel: int = 1
    loop_channel: int | None = None

    def check(self, heard: StreamInfo) -> None:
        """Before anything sounds."""
        if self.channel == self.loop_channel:
            raise InputError(
                f"channel {self.channel} cannot be both measured and the loop",
                "Give --channel and --loop-channel two different inputs.",
            )
        if (highest := max(self.channel, self.loop_channel or 1)) > heard.channels:
            raise InputError(f"{heard.name} has no channel {highest}", f"It has {heard.channels}.")


def measure(
    plan: Plan,
    heard: StreamInfo,
    listen: Callable[[], Block | None],
    is_stopped: Callable[[], bool],
    progress: Progress,
    calibration: Calibration,
    *,
    smooth: int | None,
    gate_ms: float | None = None,
    bands: int = 1,
) -> Response:
    """`listen` gives the input's next block, or None after a short wait."""
    plan.check(heard)
    played = stimulus(plan.sweep, plan.rate_hz)
    recorded = _record(plan, played, _Take(heard), listen, is_stopped, progress)
    progress(1, None)
    found = response(
        recorded,
        heard.rate_hz,
        played,
        stimulus_rate=plan.rate_hz,
        loop=recorded[:, plan.loop_channel - 1] if plan.loop_channel else None,
        channel=plan.channel,
        smooth=smooth,
        gate_ms=gate_ms,
        bands=bands,
        calibration=calibration,
        clip_level=heard.clip_level,
        source=heard.name,
    )
    return found if plan.loop_channel else replace(found, messages=[*found.messages, UNWIRED_DELAY])


class _Take:
    """The input's blocks, which must follow one another."""

    def __init__(self, heard: StreamInfo) -> None:
        self._name, self._end = heard.name, 0
        self._due = time.monotonic() + SILENT_INPUT_S
        self.parts: list[Floats] = []

    def add(self, block: Block | None) -> None:
        if block is None or not len(block.samples):
            if time.monotonic() > self._due:
                raise DeviceError(
                    f"{self._name} stopped delivering sound", "Check that it is connected."
                )
            return
        if self.parts and block.position != self._end:
            raise DeviceError("a dropout: the input lost sound during the sweep", AGAIN)
        self.parts.append(block.samples.copy())
        self._end, self._due = block.end, time.monotonic() + SILENT_INPUT_S


def _record(
    plan: Plan,
    played: Floats,
    take: _Take,
    listen: Callable[[], Block | None],
    is_stopped: Callable[[], bool],
    progress: Progress,
) -> Floats:
    def wave(position: int, frames: int) -> Floats:
        part = played[position : position + frames]
        return np.pad(part, (0, frames - len(part)))

    def listen_once() -> None:
        if is_stopped():
            raise StoppedError
        take.add(listen())

    while not take.parts:  # nothing sounds until the input is known to work
        listen_once()
    first, last = np.flatnonzero(played)[[0, -1]]
    player = Player(plan.output, wave, plan.rate_hz, len(played))
    try:
        while not player.finished.is_set():
            listen_once()
            if player.has_stalled():
                raise DeviceError("the output stopped taking sound", "Check that it is connected.")
            if first < (player.ran_dry_at or 0) < last:
                raise DeviceError("a dropout: the output ran dry during the sweep", AGAIN)
            sounding_s = max(0, player.position / plan.rate_hz - DRAIN_S / 2)
            share = min(1, sounding_s * plan.rate_hz / len(played))
            progress(share, played_hz(plan.sweep, plan.rate_hz, sounding_s))
        until = time.monotonic() + LATENCY_S
        while time.monotonic() < until:
            listen_once()
    finally:
        player.stop()
    return np.concatenate(take.parts)
