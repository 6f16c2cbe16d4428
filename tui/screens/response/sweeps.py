"""Running sweeps for the response screen, and keeping the last two results."""

import contextlib
import queue
from collections.abc import Callable
from dataclasses import dataclass, replace

from dsp.basics.errors import FftopError, InputError
from dsp.basics.settings import BANDS
from dsp.basics.stream import Block
from dsp.basics.threads import BackgroundThread
from dsp.live.choices import next_choice, step_choice
from dsp.live.commands import TapInput
from dsp.live.monitor import Monitor
from dsp.live.sweep_measurement import StoppedError, SweepPlan, measure_response
from dsp.measures.frame import Frame
from dsp.responses.analysis import with_smoothing
from dsp.responses.result import Response
from dsp.responses.stimulus import Sweep
from dsp.sources.devices.playback import PlaybackOutput
from tui.panes.response_plots import caption_of_response
from tui.panes.response_text import sweep_text

LEVEL_STEP_DB, LEVELS_DB = 5, (-60, 0)
LENGTHS_S = (1, 2, 5, 10, 20, 60)
MAX_FREQUENCY_RATIO = 0.45  # of the lower of the two sample rates, to stay below Nyquist
READ_TIMEOUT_S = 0.05
STOP_S = 0.8  # to wait for the sound to fade out


@dataclass(frozen=True)
class SweepResult:
    """A measured response, and the caption for an image of it."""

    response: Response
    caption: list[str]


class SweepRunner:
    """The sweep's settings, the sweep in progress and the last two results.

    It outlives the response screen. A sweep runs on a background thread, which replaces attributes
    whole, so the screen can read them without a lock.
    """

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self.sweep = Sweep()
        self.smooth: int | None = BANDS[-1]
        self.last: SweepResult | None = None
        self.earlier: SweepResult | None = None
        self.progress: tuple[float, float | None] = 0, None  # 0 to 1, and the Hz being played
        self.problem = ""
        self._thread: BackgroundThread | None = None
        self.is_running = False

    def change_level(self, step: int) -> None:
        db = min(LEVELS_DB[1], max(LEVELS_DB[0], self.sweep.db + step * LEVEL_STEP_DB))
        self.sweep = replace(self.sweep, db=db)

    def change_length(self, step: int) -> None:
        seconds = step_choice(LENGTHS_S, round(self.sweep.seconds), step)
        self.sweep = replace(self.sweep, seconds=seconds)

    def cycle_smoothing(self) -> None:
        """Step to the next coarser smoothing, and apply it to both results."""
        self.smooth = next_choice(BANDS[::-1], self.smooth)
        self.last, self.earlier = self._smoothed(self.last), self._smoothed(self.earlier)

    def _smoothed(self, result: SweepResult | None) -> SweepResult | None:
        if result is None:
            return None
        return replace(result, response=with_smoothing(result.response, self.smooth))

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

        try:
            self.earlier, self.last = self.last, self._measure(self._monitor.view.frame, progress)
        except StoppedError:
            self.problem = "Stopped."
        except FftopError as error:
            self.problem = str(error)
        except Exception as error:  # it must be seen, and must not end a monitor left running
            self.problem = f"Internal error: {error!r}. `fftop sweep --debug` tells more."
        self.is_running = False
        on_update()

    def _measure(
        self, frame: Frame, progress: Callable[[float, float | None], None]
    ) -> SweepResult:
        """Play the sweep, record it from the monitor's input, and compute the response."""
        info, settings, calibration = frame.info, frame.settings, frame.grid.calibration
        if not info.kind.is_live:
            raise InputError("A sweep needs a live input", "Go back, and press i to pick one.")
        output = PlaybackOutput.named(settings.play_device, settings.play_channel)
        top_hz = MAX_FREQUENCY_RATIO * min(info.rate_hz, output.device.rate_hz)
        sweep = replace(self.sweep, to_hz=min(self.sweep.to_hz, top_hz))
        plan = SweepPlan(sweep, output, output.device.rate_hz, settings.channel)
        blocks: queue.SimpleQueue[Block] = queue.SimpleQueue()

        def read_block() -> Block | None:
            with contextlib.suppress(queue.Empty):
                return blocks.get(timeout=READ_TIMEOUT_S)
            return None

        self._monitor.submit(TapInput(blocks.put))
        try:
            response = measure_response(
                plan, info, read_block, self._is_stopped, progress, calibration, smooth=self.smooth
            )
        finally:
            self._monitor.submit(TapInput(None))
        description = sweep_text(sweep)
        return SweepResult(
            response, caption_of_response(response, info.name, description, calibration.describe())
        )
