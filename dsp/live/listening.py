"""Listening: playing the source through an output, whose clock then paces the analysis.

source -> ReadAhead -> OutputChain -> OutputQueue -> Player
              `-> the analysis, once the Player says that those frames are sounding
"""

import importlib.util
import time
from collections.abc import Callable

import numpy as np

from dsp.basics.errors import DeviceError, InputError, reason
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.threads import BackgroundThread
from dsp.live.output_chain import OutputChain, downmix_gains
from dsp.live.output_queue import OutputQueue
from dsp.live.pipeline import AnalysisSetup
from dsp.live.read_ahead import ReadAhead
from dsp.live.tone import STALL_CHECK_S
from dsp.sources.devices.playback import PlaybackOutput, Player

QUEUED_S = 1.5  # ready for the output, so that a slow key on the worker does not interrupt it
REFILL_S = 0.25  # read at a time; a long filter costs as much for a short block
PREBUFFER_S = 0.1
LIVE_PREBUFFER_S = 0.7  # a network delivers in bursts
OPENING_WAIT_S = 2  # for which the picture waits for the output, so that no sound is missed
DRAWING_S = 0.025  # the analysis leads the sound by the usual time from a tick to the screen
MIN_RESAMPLER_FRAMES = 4096  # read ahead at any rate, since the resampler holds back as many
MIN_RATE_HZ = 40  # a slower source holds nothing above 20 Hz
MAX_SAMPLES_PER_S = 10**8  # over all channels; reading more ahead would take gigabytes


def _check_rate(info: StreamInfo) -> None:
    highest_hz = MAX_SAMPLES_PER_S / info.channels
    if not MIN_RATE_HZ <= info.rate_hz <= highest_hz:
        raise InputError(
            f"cannot listen at a rate of {info.rate_hz:g} Hz",
            f"Resample it to between {MIN_RATE_HZ} and {highest_hz:.0f} Hz.",
        )


def _check_resampler(rate_hz: float, output_rate_hz: float) -> None:
    """Raise InputError if the rates differ and soxr is missing, as it is on Windows on ARM."""
    if rate_hz != output_rate_hz and not importlib.util.find_spec("soxr"):
        raise InputError(
            f"playing {rate_hz:g} Hz through an output at {output_rate_hz:g} Hz needs soxr",
            "Install it (pip install soxr), or set the output to the source's rate.",
        )


class Listener:
    """Plays what `reader` holds, from its position on. Only the worker thread may call it.

    The output is opened and watched on another thread, which gives `on_failure` a text for the
    user if it fails.
    """

    def __init__(
        self, reader: ReadAhead, settings: Settings, on_failure: Callable[[str], None]
    ) -> None:
        _check_rate(reader.info)
        self._reader, self._settings, self._on_failure = reader, settings, on_failure
        self.has_failed = False
        self.is_sounding = False  # sound is on its way out that the analysis has yet to reach
        self._output: tuple[Player, OutputQueue] | None = None
        self._chain: OutputChain | None = None  # None until sound is due, and after an interruption
        self._chain_position = 0  # of the next frame to go into the chain
        self._chain_index = 0  # of the next frame to come out, as OutputQueue counts
        self._is_chain_flushed = False
        self._wait_until = time.monotonic() + OPENING_WAIT_S
        self._thread = BackgroundThread("listen", self._keep_output_open, self._fail)
        self._thread.start()

    def _keep_output_open(self) -> None:
        output = PlaybackOutput.named(self._settings.play_device, self._settings.play_channel)
        if self._thread.stop_requested.is_set():
            return
        rate_hz = output.device.rate_hz
        _check_resampler(self._reader.info.rate_hz, rate_hz)
        prebuffer_s = LIVE_PREBUFFER_S if self._reader.info.kind.is_live else PREBUFFER_S
        queue = OutputQueue(rate_hz, prebuffer_s)
        player = Player(output, queue, rate_hz)
        self._output = player, queue
        try:
            while not self._thread.stop_requested.wait(STALL_CHECK_S):
                # Twice, because after Ctrl+Z this thread may wake before the output's does.
                if player.has_stalled() and self._stays_stalled(player):
                    cause = f"{output.device.name} stopped taking sound"
                    self._fail(DeviceError(cause, "Press L to try again."))
                    return
        finally:
            player.stop()

    def _stays_stalled(self, player: Player) -> bool:
        return not self._thread.stop_requested.wait(STALL_CHECK_S) and player.has_stalled()

    def _fail(self, error: Exception) -> None:
        self.has_failed = True
        text = reason(error)
        self._on_failure(f"Listening is off: {text}")

    def play(self, setup: AnalysisSetup, *, is_paused: bool) -> int | None:
        """Keep the output supplied, and return how many frames the analysis is behind the sound.

        Returns None if the output is taking long to open, and so cannot set the pace.
        """
        if self._output is None:
            return 0 if time.monotonic() < self._wait_until else None
        player, queue = self._output
        reader, rate_hz = self._reader, self._reader.info.rate_hz
        queue.is_paused = is_paused
        if reader.is_cut_off and reader.end == reader.position:
            self.interrupt()
            return 0 if is_paused else 1  # the analysis passes the gap, or finds the end
        self._supply(setup, queue, player.rate_hz)
        index = queue.index_at(player.sounding_position() + DRAWING_S * player.rate_hz)
        has_caught_up = index == queue.next_index or (index is None and not queue.has_started)
        self.is_sounding = not (queue.is_silent and has_caught_up)
        if queue.is_used_up and has_caught_up:
            return 0 if is_paused else reader.end - reader.position
        if index is None:
            return 0
        return min(round(index * rate_hz / player.rate_hz), reader.end) - reader.position

    def _supply(self, setup: AnalysisSetup, queue: OutputQueue, output_rate_hz: float) -> None:
        """Read ahead, and pass the new sound through the chain to the queue."""
        reader, rate_hz = self._reader, self._reader.info.rate_hz
        gains = downmix_gains(reader.info, setup.settings)
        chain = self._chain
        if not chain or chain.filter_spec != setup.filter or not np.array_equal(chain.gains, gains):
            # It starts at what is sounding now, and so has settled where the queue takes it up.
            self._chain_position, self._is_chain_flushed = reader.position, False
            self._chain_index = round(reader.position * output_rate_hz / rate_hz)
            if chain is None:
                queue.restart(self._chain_index)
            chain = self._chain = OutputChain(gains, setup.filter, rate_hz, output_rate_hz)
        taken_position = round(queue.next_index * rate_hz / output_rate_hz)
        queued_frames = max(round(QUEUED_S * rate_hz), MIN_RESAMPLER_FRAMES)
        stop = taken_position + queued_frames + chain.delay_frames
        if stop - reader.end >= REFILL_S * rate_hz:
            reader.fill(stop)
        blocks = reader.waiting_from(self._chain_position)
        if self._is_chain_flushed or not (blocks or reader.is_cut_off):
            return
        is_last = reader.is_cut_off
        has_sound = reader.end > reader.position
        sound = chain(blocks, is_last=is_last) if has_sound else np.zeros((0, 2))
        queue.write(self._chain_index, sound, is_last=is_last)
        self._chain_position, self._is_chain_flushed = reader.end, is_last
        self._chain_index += len(sound)

    def interrupt(self) -> None:
        """Fade out now. The next `play` starts from wherever the reader then is."""
        if self._output and self._chain:
            self._output[1].restart(0)
        self._chain, self.is_sounding = None, False

    def close(self, wait_s: float) -> None:
        """Fade out and close the output, waiting up to `wait_s` for that."""
        self._thread.stop(wait_s)
