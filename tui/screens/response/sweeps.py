"""Running sweeps for the response screen, and keeping their results up to date."""

import concurrent.futures
import contextlib
import queue
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from dsp.basics.errors import InputError
from dsp.basics.settings import BANDS
from dsp.basics.stream import Block
from dsp.basics.threads import BackgroundThread, call_in_background
from dsp.live.choices import next_choice, step_choice
from dsp.live.commands import TapInput
from dsp.live.monitor import Monitor
from dsp.live.sweep_measurement import StoppedError, SweepPlan, record_sweep
from dsp.measures.frame import Frame
from dsp.responses.analysis import with_smoothing
from dsp.responses.result import Response
from dsp.responses.stimulus import Sweep
from dsp.sources.devices.playback import PlaybackOutput
from tui.screens.response.fitting import FilterFitter
from tui.screens.response.results import KeptPositions, SweepResult, problem_text

LEVEL_STEP_DB, LEVELS_DB = 5, (-60, 0)
LENGTHS_S = (1, 2, 5, 10, 20, 60)
DECAYS_S: tuple[float, ...] = (1, 2, 3, 5, 10, 20, 30)
GATES_MS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 50, 100, 500, None)
MAX_FREQUENCY_RATIO = 0.45  # of the lower of the two sample rates, to stay below Nyquist
READ_TIMEOUT_S = 0.05
STOP_S = 0.8  # to wait for the sound to fade out


class SweepRunner:
    """The sweep's settings, the sweep in progress, the last two results and the kept positions.

    It outlives the response screen. A sweep runs on a background thread, which replaces attributes
    whole, so the screen can read them without a lock. The gate and the smoothing hold for every
    result, so that curves which are compared or averaged are always analysed alike.
    """

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self.sweep = Sweep()
        self.smooth: int | None = BANDS[-1]
        self.gate_ms: float | None = None
        self.loop_channel: int | None = None
        self.last: SweepResult | None = None
        self.earlier: SweepResult | None = None
        self.positions = KeptPositions()
        self.fitter = FilterFitter()
        self.progress: tuple[float, float | None] = 0, None  # 0 to 1, and the Hz being played
        self.problem = ""
        self._thread: BackgroundThread | None = None
        self._gating: tuple[SweepResult, float | None, Future[Response]] | None = None
        self.is_running = False

    def change_level(self, step: int) -> None:
        db = min(LEVELS_DB[1], max(LEVELS_DB[0], self.sweep.db + step * LEVEL_STEP_DB))
        self.sweep = replace(self.sweep, db=db)

    def change_length(self, step: int) -> None:
        seconds = step_choice(LENGTHS_S, round(self.sweep.seconds), step)
        self.sweep = replace(self.sweep, seconds=seconds)

    def cycle_decay(self) -> None:
        self.sweep = replace(self.sweep, decay_s=next_choice(DECAYS_S, self.sweep.decay_s))

    def change_gate(self, step: int) -> None:
        """Shorten (`step` -1) or lengthen (1) the gate. `update` applies it to the results."""
        self.gate_ms = step_choice(GATES_MS, self.gate_ms, step)

    def cycle_loop_channel(self) -> None:
        """Make the next input, other than the one measured, the loop channel of the next sweep."""
        frame = self._monitor.view.frame
        others = [n for n in range(1, frame.info.channels + 1) if n != frame.settings.channel]
        if not others and self.loop_channel is None:
            raise InputError(f"{frame.info.name} has one channel", "A loop needs a second.")
        self.loop_channel = next((n for n in others if n > (self.loop_channel or 0)), None)

    def cycle_smoothing(self) -> None:
        """Step to the next coarser smoothing. `update` applies it to the results."""
        self.smooth = next_choice(BANDS[::-1], self.smooth)

    @property
    def _results(self) -> list[SweepResult]:
        return [one for one in (self.last, self.earlier, *self.positions.results) if one]

    @property
    def is_gating(self) -> bool:
        """Whether a result has yet to be analysed with the present gate."""
        return any(result.gate_ms != self.gate_ms for result in self._results)

    def update(self) -> bool:
        """Take the results a step towards the present settings, and return whether any changed.

        Call this often, on the screen's thread. A new gate takes about as long as a new sweep's
        analysis, so that is done in the background, for one result at a time.
        """
        has_changed = self._take_gated()
        for result in self._results:
            if result.response.smooth != self.smooth:
                result.response = with_smoothing(result.response, self.smooth)
                has_changed = True
        stale = [result for result in self._results if result.gate_ms != self.gate_ms]
        if stale and not self._gating and not self.is_running:
            analyse = partial(stale[0].analysed, self.smooth, self.gate_ms)
            self._gating = stale[0], self.gate_ms, call_in_background(analyse)
        return has_changed

    def _take_gated(self) -> bool:
        """Store the analysis with a new gate if it has ended, and return whether it has."""
        if self._gating is None or not self._gating[2].done():
            return False
        result, gate_ms, future = self._gating
        self._gating = None
        if error := future.exception():
            self.problem, self.gate_ms = problem_text(error), result.gate_ms
        else:
            result.response, result.gate_ms = future.result(), gate_ms
        return True

    def start(self, on_update: Callable[[], object]) -> None:
        """Start a sweep, unless one is running. Its thread calls `on_update` at each change."""
        if self.is_running:
            return
        self.is_running, self.problem, self.progress = True, "", (0, None)
        self._thread = BackgroundThread("sweep", lambda: self._run(on_update))
        self._thread.start()

    def stop(self, *, wait: bool = False) -> None:
        if self._thread:
            self._thread.stop(STOP_S if wait else 0)

    def _is_stopped(self) -> bool:
        return self._thread is not None and self._thread.stop_requested.is_set()

    def _run(self, on_update: Callable[[], object]) -> None:
        def progress(fraction: float, hz: float | None) -> None:
            self.progress = fraction, hz
            on_update()

        # Work that is under way ends first: it could make the output run dry.
        if gating := self._gating:
            concurrent.futures.wait([gating[2]])
        if fitting := self.fitter.job:
            concurrent.futures.wait([fitting])
        try:
            result = self._measure(self._monitor.view.frame, progress)
            self.earlier, self.last = self.last, result
        except StoppedError:
            self.problem = "Stopped."
        except Exception as error:  # it must be seen, and must not end a monitor left running
            self.problem = problem_text(error)
        self.is_running = False
        on_update()

    def _measure(
        self, frame: Frame, progress: Callable[[float, float | None], None]
    ) -> SweepResult:
        """Play the sweep, record it from the monitor's input, and compute the response."""
        info, settings, calibration = frame.info, frame.settings, frame.grid.calibration
        if not info.kind.is_live:
            raise InputError("A sweep needs a live input", "Go back, and press i to pick one.")
        loop_channel = self.loop_channel
        if loop_channel and (loop_channel == settings.channel or loop_channel > info.channels):
            raise InputError(
                f"Channel {loop_channel} cannot be the loop any more", "Press l to change it."
            )
        output = PlaybackOutput.named(settings.play_device, settings.play_channel)
        top_hz = MAX_FREQUENCY_RATIO * min(info.rate_hz, output.device.rate_hz)
        sweep = replace(self.sweep, to_hz=min(self.sweep.to_hz, top_hz))
        plan = SweepPlan(sweep, output, output.device.rate_hz, settings.channel, loop_channel)
        blocks: queue.SimpleQueue[Block] = queue.SimpleQueue()

        def read_block() -> Block | None:
            with contextlib.suppress(queue.Empty):
                return blocks.get(timeout=READ_TIMEOUT_S)
            return None

        self._monitor.submit(TapInput(blocks.put))
        try:
            recorded = record_sweep(plan, info, read_block, self._is_stopped, progress)
        finally:
            self._monitor.submit(TapInput(None))
        gate_ms = self.gate_ms
        response = recorded.analyse(calibration, smooth=self.smooth, gate_ms=gate_ms)
        return SweepResult(recorded, calibration, response, gate_ms)
