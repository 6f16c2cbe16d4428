"""The worker thread: it analyses every hop, and leaves the newest View for the screen."""

import contextlib
import itertools
import math
import queue
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from dsp.basics.errors import FftopError
from dsp.basics.messages import Message
from dsp.basics.threads import BackgroundThread
from dsp.live.schedule import Schedule
from dsp.live.session import Session
from dsp.live.view import View
from dsp.measures.base import MeasureType

Command = Callable[[Session], object]

COMMANDS_S = 0.1  # of one command after another, before the input has its turn
CATCH_UP_S = 5  # that the input may then keep it
FADED_POWER = 1e-16  # -160 dB: nothing on the screen is still moving


class Monitor:
    """Other threads read `view` and `submit` commands; only the worker touches the Session."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.view = session.view()
        self.messages = session.messages
        self.on_view: Callable[[], object] = lambda: None
        self.failure: Exception | None = None
        self._commands: queue.SimpleQueue[Command] = queue.SimpleQueue()
        self._numbers = itertools.count(1)
        self._sent_commands = self._obeyed_commands = self._shown_commands = 0
        self._behind_since: float | None = None
        self._asked_saves: deque[str] = deque()
        self._thread = BackgroundThread("worker", self._run, self._fail)

    def start(self) -> None:
        self._thread.start()

    @property
    def is_busy(self) -> bool:
        """Whether a command has yet to show in `view`."""
        return self._shown_commands < self._sent_commands

    def submit(self, command: Command) -> None:
        self._sent_commands = next(self._numbers)
        self._commands.put(command)

    def save(self, what: str, command: Command) -> None:
        """A command that saves something, and that leaving therefore waits for."""

        def obey(session: Session) -> None:
            try:
                command(session)
            finally:
                self._asked_saves.popleft()

        self._asked_saves.append(what)
        self.submit(obey)

    def want(self, measures: frozenset[MeasureType]) -> None:
        """Run these and no others."""
        self.submit(lambda s: s.timeline.configure(replace(s.setup, measures=measures)))

    def close(self, wait_s: float) -> None:
        self._thread.stop()
        self.submit(lambda _: None)
        self._thread.stop(wait_s)

    @property
    def unsaved(self) -> list[str]:
        """What is still to be written."""
        return (
            [*self._asked_saves.copy(), *self._session.keeper.unsaved]
            if self._thread.is_running
            else []
        )

    def abandon(self) -> None:
        self._session.keeper.abandon()

    @property
    def events(self) -> int:
        return self._session.events

    def _run(self) -> None:
        with contextlib.closing(self._session):
            self._loop()

    def _fail(self, error: Exception) -> None:
        """The screen must show a failure, and not just stop moving."""
        self.failure = error
        self.on_view()

    def _loop(self) -> None:
        schedule = Schedule(self._session.setup.settings.fps, time.monotonic())
        while not self._thread.stop_requested.is_set():
            wait_s = schedule.tick_due - time.monotonic()
            commanded = not self._must_catch_up() and self._obey(wait_s, COMMANDS_S)
            now = time.monotonic()
            if (
                not commanded
                and schedule.may_rest(now)
                and self._session.source.holds_only_silence()
            ):
                schedule.rest(now)
            else:
                self._tick(schedule, commanded=commanded)
        self._obey(0, math.inf)  # a snapshot asked for just before quitting

    def _must_catch_up(self) -> bool:
        """Slow keys must not starve the input. A machine that never catches up still takes keys."""
        if self._behind_since is None:
            return False
        if time.monotonic() - self._behind_since > CATCH_UP_S:
            self._behind_since = None
        return self._behind_since is not None

    def _tick(self, schedule: Schedule, *, commanded: bool) -> None:
        session = self._session
        schedule.begin(time.monotonic())
        is_behind = session.pull()
        while is_behind and schedule.may_catch_up(time.monotonic()):
            is_behind = session.pull()
        if not (is_behind and session.source.info.kind.has_own_pace):
            self._behind_since = None
        elif commanded:
            self._behind_since = time.monotonic()
        status, is_idle = session.status(), self._is_idle(self.view)
        schedule.end(time.monotonic(), is_behind=is_behind, is_held=status.is_held, is_idle=is_idle)
        has_news = commanded or status != self.view.status or bool(session.messages)
        if schedule.takes_view(has_news=has_news):
            self.view, self._shown_commands = session.view(), self._obeyed_commands
            self.on_view()

    def _is_idle(self, view: View) -> bool:
        if view.status.is_held or view.status.state != "running":
            return True
        spectrum = view.frame.spectrum
        return (
            self._session.silence_s * view.frame.info.rate_hz > 2 * view.frame.grid.size
            and spectrum is not None
            and spectrum.power.max() < FADED_POWER
        )

    def _obey(self, wait_s: float, most_s: float) -> bool:
        obeyed, until = False, math.inf
        with contextlib.suppress(queue.Empty):
            while time.monotonic() < until:
                command = self._commands.get(timeout=0 if obeyed else max(0, wait_s))
                obeyed, until = True, min(until, time.monotonic() + most_s)
                self._obeyed_commands += 1
                try:
                    command(self._session)
                except FftopError as error:
                    self._session.notify(Message.warning("command-failed", str(error)))
        return obeyed
