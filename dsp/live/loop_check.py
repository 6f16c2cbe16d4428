"""`fftop check --play`: playing the test tone, and checking what comes back at the input."""

import time
from collections.abc import Callable

from dsp.analysis.loop_judge import LoopJudge, OwnCause
from dsp.basics.arrays import Floats
from dsp.basics.errors import DeviceError
from dsp.basics.source import Source
from dsp.basics.stream import Block
from dsp.sources.devices.host_options import BUFFER_S
from dsp.sources.devices.playback import PlaybackOutput, Player
from dsp.sources.signals.waves import Wave

RECOVERY_S = 5  # after fftop was held up, a device may seem lost for this long while it reopens
UNDERRUN_REPORT_S = 0.5  # from the end of a stall until the output has reported its underrun
CONNECT_REMEDY = "Check that it is connected."


class _TimedWave:
    """A wave that notes how long the output has had to wait between its blocks."""

    def __init__(self, wave: Wave) -> None:
        self._wave = wave
        self._called_at = time.monotonic()
        self._longest_wait_s = 0.0

    def __call__(self, position: int, frames: int) -> Floats:
        now = time.monotonic()
        self._longest_wait_s = max(self._longest_wait_s, now - self._called_at)
        self._called_at = now
        return self._wave(position, frames)

    def take_longest_wait_s(self) -> float:
        """Return the longest wait since the last call, including the one that still lasts."""
        longest_s = max(self._longest_wait_s, time.monotonic() - self._called_at)
        self._longest_wait_s = 0.0
        return longest_s


def _read(source: Source) -> Block:
    block = source.read(source.info.block_frames)
    assert block is not None  # a device has no end
    return block


def _input_lost(source: Source) -> DeviceError:
    return DeviceError(f"{source.info.name} stopped delivering sound", CONNECT_REMEDY)


def play_and_listen(
    source: Source,
    output: PlaybackOutput,
    wave: Wave,
    judge: LoopJudge,
    is_stopped: Callable[[], bool],
    progress: Callable[[int], None],
) -> None:
    """Play `wave` at the output's own rate, and feed the input to `judge` until that is done.

    Listening ends before the tone does. Raises DeviceError if either device stops working.
    """
    while not len(_read(source).samples):  # nothing sounds until the input is known to work
        if source.state == "lost":
            raise _input_lost(source)
        if is_stopped():
            return
    timed_wave = _TimedWave(wave)
    player = Player(output, timed_wave, output.device.rate_hz)
    try:
        underrun_position, turn_began = None, time.monotonic()
        recovering_until = system_stalled_until = 0.0
        while not judge.is_done and not is_stopped():
            position = source.position
            block = _read(source)
            now = time.monotonic()
            turn_s, turn_began = now - turn_began, now
            # Not every output reports its underruns. If this loop waited as well as the output,
            # the whole process was held up, and the device is not to blame.
            has_output_waited = timed_wave.take_longest_wait_s() > BUFFER_S
            if has_output_waited and turn_s > BUFFER_S:
                judge.excuse(OwnCause.HELD_UP, position, turn_s)
                recovering_until = now + RECOVERY_S
            elif has_output_waited and now > recovering_until:
                # fftop was ready and was not asked for sound, so this underrun is not its own.
                system_stalled_until = now + UNDERRUN_REPORT_S
            if player.underrun_position != underrun_position:
                underrun_position = player.underrun_position
                if now > system_stalled_until:
                    judge.excuse(OwnCause.UNDERRUN, position, turn_s)
            if now > recovering_until:
                if source.state == "lost":
                    raise _input_lost(source)
                if player.has_stalled():
                    raise DeviceError("the output stopped taking sound", CONNECT_REMEDY)
            judge.feed(block)
            progress(judge.listened_frames)
    finally:
        judge.finish()
        player.stop()
