"""Moving through a source's time: keeping pace, pausing, seeking, freezing and rewinding."""

from collections.abc import Callable

from dsp.averaging.ring import Ring
from dsp.basics.settings import SIZES
from dsp.basics.stream import Block
from dsp.events.captures import MAX_HISTORY_BYTES, history_frames
from dsp.live.pacing import Pacer
from dsp.live.pipeline import Pipeline, Setup
from dsp.live.replay import looks_back_frames
from dsp.live.rewind import Moment
from dsp.measures.frame import Frame
from dsp.sources.base import Source
from dsp.storage.calibration import calibration_warnings, load_calibration

MAX_PREROLL_S = 3  # heard before a place that is sought; more would make the key slow
STEP_S = 1
TABLE_STEPS = 20  # through a table, whose second may be anything


class Timeline:
    """Its owner takes each block that is read, and feeds it to `pipeline`."""

    def __init__(
        self, source: Source, setup: Setup, take: Callable[[Block], None], leave: Callable[[], None]
    ) -> None:
        """`leave` is called before the stream's positions start again."""
        self.source, self.setup, self._take, self._leave = source, setup, take, leave
        self._calibration = load_calibration(setup.settings, source.info)
        source.messages.extend(calibration_warnings(setup.settings, source.info))
        self._pacer, self._is_paused = Pacer(source), False
        self._moment: Moment | None = None
        self._restart()

    def _restart(self) -> None:
        info, settings = self.source.info, self.setup.settings
        # Even with no history wanted, the largest window can fill at once.
        least = min(2 * SIZES[-1], MAX_HISTORY_BYTES // (8 * info.channels))
        self._history = history_frames(info, settings, settings.history)
        self.pipeline = Pipeline(
            info, self.setup, self._calibration, self.source.position, max(least, self._history)
        )
        self._hold_at(None)
        self.has_ended = False

    @property
    def ring(self) -> Ring:
        return self.pipeline.heard.ring

    @property
    def oldest(self) -> int:
        """The first position of the history."""
        return max(self.ring.start, self.ring.end - self._history)

    @property
    def is_held(self) -> bool:
        return self._is_paused or self._moment is not None

    @property
    def is_working(self) -> bool:
        """Whether the frame still lacks measures that are on their way."""
        return self._moment is not None and self._moment.is_working

    def _hold_at(self, position: int | None, shown: Frame | None = None) -> None:
        if self._moment:
            self._moment.abandon()
        self._moment = None
        if position is not None:
            self._moment = Moment(self.pipeline, self.setup, position, shown)

    def frame(self) -> Frame:
        return self._moment.frame if self._moment else self.pipeline.frame()

    def configure(self, setup: Setup) -> None:
        self.pipeline.configure(setup)
        self.setup = setup
        if self._moment:
            self._moment.configure(setup)

    def advance(self, most_frames: int) -> bool:
        """Read one block, if one is due. True if that did not catch up with the source."""
        due = 0 if self._is_paused or self.has_ended else self._pacer.frames_due()
        if (frames := min(due, most_frames)) <= 0:
            return False
        if (block := self.source.read(frames, 0)) is None:
            self.has_ended = True
            self.pipeline.finish()
            return False
        self._take(block)
        # The few frames that fell due meanwhile do not count, or the worker would never rest.
        was_cut_short = frames < due or due == self.source.info.block_frames
        return len(block.samples) >= frames and was_cut_short

    @property
    def _can_seek(self) -> bool:
        return self.source.seekable and self.source.info.kind.is_played

    def toggle_held(self, shown: Frame) -> None:
        if self._can_seek:
            if self.has_ended:
                self._seek(0)
            self._is_paused = not self._is_paused and self.source.position > 0
            self._pacer.restart()
        elif self._moment or shown.info is not self.source.info:
            self._hold_at(None)
        else:
            current = shown if shown.settings == self.setup.settings else None
            self._hold_at(shown.position, current)

    def _step_frames(self, *, fine: bool) -> int:
        info = self.source.info
        if fine:
            return self.setup.settings.size // 2
        if info.kind.is_shown_whole:
            return max(1, round(self.ring.end / TABLE_STEPS))
        return max(1, round(STEP_S * info.rate_hz))

    def step(self, direction: int, *, fine: bool) -> None:
        """By a second, or by half a window."""
        size, end = self.setup.settings.size, self.ring.end
        frames = direction * self._step_frames(fine=fine)
        if self._can_seek:
            if direction < 0 or not self.has_ended:
                last = max(end, self.source.info.frames or end + frames)
                self._seek(max(min(size, end), min(end + frames, last)))
        elif self._moment or direction < 0:
            now = self._moment.position if self._moment else end
            position = min(end, max(self.oldest + size, now + frames))
            self._hold_at(position)

    def _seek(self, position: int) -> None:
        info, settings = self.source.info, self.setup.settings
        back = looks_back_frames(info, settings, self.setup.measures)
        back = min(back, settings.size + round(MAX_PREROLL_S * info.rate_hz))
        self._leave()
        earlier = self.pipeline.limits
        self.source.seek(max(0, position - back))
        self._restart()
        if earlier and self.pipeline.limits:
            self.pipeline.limits.know_breaches_of(earlier)
        while (wanted := min(info.block_frames, position - self.source.position)) > 0:
            if (block := self.source.read(wanted)) is None:
                break
            self._take(block)
        self._pacer.restart()
