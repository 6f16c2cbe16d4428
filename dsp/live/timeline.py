"""Moving through a source's time: keeping pace, pausing, seeking, freezing and rewinding."""

from collections.abc import Callable

from dsp.averaging.joins import longest_size
from dsp.averaging.ring import RingBuffer
from dsp.basics.errors import InputError
from dsp.basics.settings import SIZES
from dsp.basics.source import Source, SourceState
from dsp.basics.stream import Block
from dsp.events.captures import MAX_HISTORY_BYTES, history_frames
from dsp.live.listening import Listener
from dsp.live.pacing import Pacer
from dsp.live.pipeline import AnalysisSetup, Pipeline
from dsp.live.read_ahead import ReadAhead
from dsp.live.replay import frames_to_replay
from dsp.live.rewind import FrozenAnalysis
from dsp.measures.frame import Frame
from dsp.storage.calibration import calibration_warnings, load_calibration

MAX_PREROLL_S = 3  # analysed before the position of a seek; more would make the key slow
STEP_S = 1
TABLE_STEPS = 20  # a table moves by this fraction of its length, as its rate can be anything


class Timeline:
    """Reads a source at its proper pace, and decides which position's analysis is shown.

    A file pauses and seeks. A live input is always analysed, and freezing or rewinding shows a
    position in its history instead. A file on a server is rewound in that way too, and is not read
    meanwhile.

    Each block read goes to `on_block`, which must feed it to `pipeline`. `before_restart` is called
    before a seek starts a new pipeline. While there is a `listener`, its output sets the pace.
    """

    def __init__(
        self,
        source: Source,
        setup: AnalysisSetup,
        on_block: Callable[[Block], None],
        before_restart: Callable[[], None],
    ) -> None:
        self.source, self.setup = source, setup
        self._on_block, self._before_restart = on_block, before_restart
        self._calibration = load_calibration(setup.settings, source.info)
        source.messages.extend(calibration_warnings(setup.settings, source.info))
        self._reader = ReadAhead(source)
        self._pacer, self._is_paused = Pacer(self._reader), False
        self.listener: Listener | None = None
        self._frozen: FrozenAnalysis | None = None
        self._restart()

    def _restart(self) -> None:
        """Start a new pipeline at the source's present position."""
        info, settings = self.source.info, self.setup.settings
        # Even with no history wanted, the largest window can fill at once.
        min_frames = min(2 * SIZES[-1], MAX_HISTORY_BYTES // (8 * info.channels))
        self._history_frames = history_frames(info, settings, settings.history)
        self.pipeline = Pipeline(
            info,
            self.setup,
            self._calibration,
            self.source.position,
            max(min_frames, self._history_frames),
        )
        self._freeze_at(None)
        self.has_ended = False

    @property
    def ring(self) -> RingBuffer:
        return self.pipeline.unfiltered.ring

    @property
    def position(self) -> int:
        """The end of what has been analysed. For a listener, the source is read further."""
        return self._reader.position

    @property
    def state(self) -> SourceState:
        """The source's state at `position`."""
        if self.has_ended:
            return "ended"
        return "running" if self._reader.end > self.position else self.source.state

    @property
    def history_start(self) -> int:
        """The first position of the history."""
        return max(self.ring.start, self.ring.end - self._history_frames)

    @property
    def is_held(self) -> bool:
        """Whether a file is paused, or a live input frozen or rewound."""
        is_still_sounding = self.listener is not None and self.listener.is_sounding
        return (self._is_paused and not is_still_sounding) or self._frozen is not None

    @property
    def is_working(self) -> bool:
        """Whether the shown frame still lacks measures that are being computed."""
        return self._frozen is not None and self._frozen.is_working

    def _freeze_at(self, position: int | None, shown: Frame | None = None) -> None:
        """Show the analysis at a position of the history, or with None the live one."""
        if self._frozen:
            self._frozen.cancel()
        self._frozen = None
        if position is not None:
            self._frozen = FrozenAnalysis(self.pipeline, self.setup, position, shown)

    def frame(self) -> Frame:
        return self._frozen.frame if self._frozen else self.pipeline.frame()

    def configure(self, setup: AnalysisSetup) -> None:
        self.pipeline.configure(setup)
        self.setup = setup
        if self._frozen:
            self._frozen.configure(setup)

    def start_listening(self, on_failure: Callable[[str], None]) -> None:
        """Play the source through the output. `on_failure` is told if that stops by itself."""
        self.listener = Listener(self._reader, self.setup.settings, on_failure)

    def stop_listening(self, wait_s: float = 0) -> None:
        listener, self.listener = self.listener, None
        if listener:
            listener.close(wait_s)

    def _frames_due(self) -> int:
        """Return how many frames to analyse now: those that have been heard, or by the clock."""
        if self.listener and self.listener.has_failed:
            self.stop_listening()
        if self.has_ended:
            return 0
        if self.listener and self._frozen:
            self.listener.interrupt()  # a frozen picture is silent, though the input goes on
        elif self.listener:
            due = self.listener.play(self.setup, is_paused=self._is_paused)
            if due is not None:
                self._pacer.restart()
                return min(due, self.source.info.block_frames)
        is_download_paused = self._frozen is not None and self.source.info.kind.is_downloaded
        return 0 if self._is_paused or is_download_paused else self._pacer.frames_due()

    def advance(self, max_frames: int) -> bool:
        """Read one block, if one is due. Return True if the source has still more waiting."""
        due = self._frames_due()
        frames = min(due, max_frames)
        if frames <= 0:
            return False
        if (block := self._reader.read(frames)) is None:
            self.has_ended = True
            self.pipeline.finish()
            return False
        self._on_block(block)
        # The few frames that fell due meanwhile do not count, or the worker would never rest.
        was_cut_short = frames < due or due == self.source.info.block_frames
        return len(block.samples) >= frames and was_cut_short

    @property
    def _can_seek(self) -> bool:
        return self.source.seekable and self.source.info.kind.is_played

    def toggle_held(self, shown: Frame) -> None:
        """Pause or resume a file, or freeze a live input at the frame `shown` or release it.

        A file that has ended plays again from its start.
        """
        if self._can_seek:
            if self.has_ended:
                self._seek(0)
            self._is_paused = not self._is_paused and self.position > 0
            self._pacer.restart()
        elif self._frozen or shown.info is not self.source.info:
            self._freeze_at(None)
            if self.source.info.kind.is_downloaded:
                self._pacer.restart()
        else:
            current = shown if shown.settings == self.setup.settings else None
            self._freeze_at(shown.position, current)

    def _step_frames(self, *, fine: bool) -> int:
        info = self.source.info
        if fine:
            return self.setup.settings.size // 2
        if info.kind.is_shown_whole:
            return max(1, round(self.ring.end / TABLE_STEPS))
        return max(1, round(STEP_S * info.rate_hz))

    def step(self, direction: int, *, fine: bool) -> None:
        """Move back (`direction` -1) or forward (1) by a second, or if `fine` by half a window.

        Raises InputError for a step forward into the part of a file that a server has yet to send.
        """
        size, end = self.setup.settings.size, self.ring.end
        frames = direction * self._step_frames(fine=fine)
        if self._can_seek:
            if direction < 0 or not self.has_ended:
                last = max(end, self.source.info.frames or end + frames)
                first = min(size, end)  # where the first window is full
                self._seek(max(first, min(end + frames, last)))
            return
        now = self._frozen.position if self._frozen else end
        is_past_history = direction > 0 and now == end and not self.has_ended
        if is_past_history and self.source.info.kind.is_downloaded:
            raise InputError("A file on a server cannot skip ahead", "Download it to seek.")
        if self._frozen or direction < 0:
            position = min(end, max(self.history_start + size, now + frames))
            self._freeze_at(position)

    @property
    def first_reachable(self) -> int:
        """The earliest position that can be shown: a file's start, or else the history's."""
        return 0 if self._can_seek else self.history_start

    def hold_at(self, position: int) -> None:
        """Pause a file at `position`, or freeze a live input as near to it as the history goes."""
        if self._can_seek:
            self._is_paused = True
            self._seek(position)
        else:
            self._freeze_at(min(position, self.ring.end))

    def _seek(self, position: int) -> None:
        """Move a file to `position`, analysing the sound just before it to fill the averages."""
        info, settings = self.source.info, self.setup.settings
        preroll_frames = frames_to_replay(info, settings, self.setup.all_measures)
        most_frames = longest_size(settings) + round(MAX_PREROLL_S * info.rate_hz)
        preroll_frames = min(preroll_frames, most_frames)
        if self.listener:
            self.listener.interrupt()
        self._before_restart()
        earlier_limits = self.pipeline.limits
        self._reader.seek(max(0, position - preroll_frames))
        self._restart()
        if earlier_limits and self.pipeline.limits:
            self.pipeline.limits.copy_breaches_from(earlier_limits)
        while (wanted := min(info.block_frames, position - self.source.position)) > 0:
            if (block := self.source.read(wanted)) is None:
                break
            self._on_block(block)
        self._pacer.restart()
