"""The sweeps of one run of the monitor: the one in progress, the last, and the one before."""

import contextlib
import queue
from collections.abc import Callable
from dataclasses import dataclass, replace

from dsp.basics.errors import FftopError, InputError
from dsp.basics.settings import BANDS
from dsp.basics.stream import Block
from dsp.basics.threads import BackgroundThread
from dsp.live.monitor import Monitor
from dsp.live.sweeping import Plan, StoppedError, measure
from dsp.measures.frame import Frame
from dsp.responses.analysis import with_smoothing
from dsp.responses.result import Response
from dsp.responses.stimulus import Sweep
from dsp.sources.devices.playback import Output
from tui.panes.response_plots import caption_of_response
from tui.panes.response_text import sweep_text

LEVEL_STEP_DB, LEVELS_DB = 5, (-60, 0)
LENGTHS_S = (1, 2, 5, 10, 20, 60)
TOP_SHARE = 0.45  # of the rate: the highest that a slow input can be swept to
LISTEN_S = 0.05
STOP_S = 0.8  # for the sound to fade


@dataclass(frozen=True)
class Result:
    response: Response
    caption: list[str]


class Bench:
    """Its fields are replaced whole by the sweep's thread, and only read by the screen's."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self.sweep = Sweep()
        self.smooth: int | None = BANDS[-1]
        self.last: Result | None = None
        self.earlier: Result | None = None
        self.progress: tuple[float, float | None] = 0, None  # the share, and the Hz being played
        self.problem = ""
        self._thread: BackgroundThread | None = None
        self.is_running = False

    def change_level(self, step: int) -> None:
        db = min(LEVELS_DB[1], max(LEVELS_DB[0], self.sweep.db + step * LEVEL_STEP_DB))
        self.sweep = replace(self.sweep, db=db)

    def change_length(self, step: int) -> None:
        place = LENGTHS_S.index(round(self.sweep.seconds)) + step
        self.sweep = replace(self.sweep, seconds=LENGTHS_S[min(len(LENGTHS_S) - 1, max(0, place))])

    def cycle_smoothing(self) -> None:
        self.smooth = BANDS[BANDS.index(self.smooth) - 1]
        self.last, self.earlier = (
            result and replace(result, response=with_smoothing(result.response, self.smooth))
            for result in (self.last, self.earlier)
        )

    def start(self, on_news: Callable[[], object]) -> None:
        if self.is_running:
            return
        self.is_running, self.problem, self.progress = True, "", (0, None)
        self._thread = BackgroundThread("sweep", lambda: self._run(on_news))
        self._thread.start()

    def stop(self, *, wait: bool = False) -> None:
        if self._thread:
            self._thread.stop(STOP_S if wait else 0)

    def _is_stopped(self) -> bool:
        return self._thread is not None and self._thread.stop_requested.is_set()

    def _run(self, on_news: Callable[[], object]) -> None:
        def progress(share: float, hz: float | None) -> None:
            self.progress = share, hz
            on_news()

        try:
            self.earlier, self.last = self.last, self._measure(self._monitor.view.frame, progress)
        except StoppedError:
            self.problem = "Stopped."
        except FftopError as error:
            self.problem = str(error)
        except Exception as error:  # it must be seen, and must not end a monitor left running
            self.problem = f"Internal error: {error!r}. `fftop sweep --debug` tells more."
        self.is_running = False
        on_news()

    def _measure(self, frame: Frame, progress: Callable[[float, float | None], None]) -> Result:
        info, settings, calibration = frame.info, frame.settings, frame.grid.calibration
        if not info.kind.is_live:
            raise InputError("A sweep needs a live input", "Go back, and press i to pick one.")
        output = Output.named(settings.play_device, settings.play_channel)
        top_hz = TOP_SHARE * min(info.rate_hz, output.device.rate_hz)
        sweep = replace(self.sweep, to_hz=min(self.sweep.to_hz, top_hz))
        plan = Plan(sweep, output, output.device.rate_hz, settings.channel)
        blocks: queue.SimpleQueue[Block] = queue.SimpleQueue()

        def listen() -> Block | None:
            with contextlib.suppress(queue.Empty):
                return blocks.get(timeout=LISTEN_S)
            return None

        self._monitor.submit(lambda session: session.lend_input(blocks.put))
        try:
            found = measure(
                plan, info, listen, self._is_stopped, progress, calibration, smooth=self.smooth
            )
        finally:
            self._monitor.submit(lambda session: session.lend_input(None))
        how = sweep_text(sweep)
        return Result(found, caption_of_response(found, info.name, how, calibration.describe()))
