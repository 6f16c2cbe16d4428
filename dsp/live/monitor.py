"""The worker thread, which analyses the input and publishes the newest View for the screen."""

import contextlib
import itertools
import math
import queue
import time
from collections import deque
from collections.abc import Callable

from dsp.basics.errors import FftopError
from dsp.basics.messages import Message
from dsp.basics.threads import BackgroundThread
from dsp.live.commands import Command, SaveCommand
from dsp.live.schedule import IDLE_TICK_S, QUEUED_IDLE_TICK_S, Schedule
from dsp.live.session import Session
from dsp.live.view import Status

MAX_COMMANDS_S = 0.1  # spent on one command after another, before the input is read again
MAX_CATCH_UP_S = 5  # for which commands may then wait while the analysis catches up
FADED_POWER = 1e-16  # -160 dB: nothing on the screen is still moving


class Monitor:
    """Runs a Session on the worker thread, which is the only thread that touches it.

    Other threads `submit` commands, and read `view`, `messages` and `failure`. The worker calls
    `on_view` after each new view, and after a failure.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.view = session.view()
        self.messages = session.messages
        self.on_view: Callable[[], object] = lambda: None
        self.failure: Exception | None = None
        self._commands: queue.SimpleQueue[Command | None] = queue.SimpleQueue()
        self._numbers = itertools.count(1)
        # Counts of the commands submitted, run, and reflected in `view`.
        self._sent_commands = self._applied_commands = self._shown_commands = 0
        self._behind_since: float | None = None  # when a command left the analysis behind
        self._is_resting = False  # whether ticks are so far apart that input waits between them
        self._queued_saves: deque[str] = deque()  # the labels of the queued SaveCommands
        self._thread = BackgroundThread("worker", self._run, self._fail)

    def start(self) -> None:
        self._thread.start()

    @property
    def is_busy(self) -> bool:
        """Whether a submitted command has yet to show in `view`."""
        return self._shown_commands < self._sent_commands

    def submit(self, command: Command) -> None:
        """Queue a command for the worker, without waiting. Safe from any thread."""
        if isinstance(command, SaveCommand):
            self._queued_saves.append(command.label)
        self._sent_commands = next(self._numbers)
        self._commands.put(command)

    def close(self, wait_s: float) -> None:
        """Stop the worker, and wait up to `wait_s` for it to close the session."""
        self._thread.stop()
        self._wake()
        self._thread.stop(wait_s)

    def _wake(self) -> None:
        """Have the worker tick now. Safe from any thread."""
        self._commands.put(None)

    @property
    def unsaved(self) -> list[str]:
        """The labels of what is still to be written, such as "snapshot"."""
        if not self._thread.is_running:
            return []
        return [*self._queued_saves.copy(), *self._session.saves.unsaved]

    def abandon(self) -> None:
        """Kill a running --on-event command. Call this just before the process exits."""
        self._session.saves.abandon()

    @property
    def events(self) -> int:
        """The number of limit events so far."""
        return self._session.events

    def _run(self) -> None:
        with contextlib.closing(self._session):
            self._loop()

    def _fail(self, error: Exception) -> None:
        """Keep the worker's exception, and wake the screen so that it reports the failure."""
        self.failure = error
        self.on_view()

    def _loop(self) -> None:
        schedule = Schedule(self._session.setup.settings.fps, time.monotonic())
        while not self._thread.stop_requested.is_set():
            wait_s = schedule.tick_due - time.monotonic()
            ran_commands = False
            if not self._must_catch_up():
                ran_commands = self._run_commands(wait_s, MAX_COMMANDS_S)
            now = time.monotonic()
            if (
                not ran_commands
                and schedule.may_rest(now)
                and self._session.source.holds_only_silence()
            ):
                schedule.rest(now)
            else:
                self._tick(schedule, ran_commands=ran_commands)
        self._run_commands(0, math.inf)  # a snapshot asked for just before quitting

    def _must_catch_up(self) -> bool:
        """Return whether commands must wait, so that slow ones do not starve a live input.

        They wait at most MAX_CATCH_UP_S, so that a machine that never catches up still takes keys.
        """
        if self._behind_since is None:
            return False
        if time.monotonic() - self._behind_since > MAX_CATCH_UP_S:
            self._behind_since = None
        return self._behind_since is not None

    def _tick(self, schedule: Schedule, *, ran_commands: bool) -> None:
        """Analyse the sound that is due, and publish a view if one is due."""
        session = self._session
        schedule.begin(time.monotonic())
        is_behind = session.analyse_next_block()
        while is_behind and schedule.may_catch_up(time.monotonic()):
            is_behind = session.analyse_next_block()
        if not (is_behind and session.source.info.kind.is_self_paced):
            self._behind_since = None
        elif ran_commands:
            self._behind_since = time.monotonic()
        status = session.status()
        is_idle = self._is_idle(status)
        schedule.end(
            time.monotonic(),
            is_behind=is_behind,
            is_held=status.is_held,
            is_idle=is_idle,
            idle_tick_s=self._idle_tick_s(status),
        )
        self._is_resting = is_idle
        awaits_sound = is_idle and not (is_behind or status.is_held or status.is_listening)
        if awaits_sound and session.source.wake_on_sound(self._wake):
            schedule.sleep()
        has_news = ran_commands or status != self.view.status or bool(session.messages)
        if schedule.is_view_due(has_news=has_news):
            self.view, self._shown_commands = session.view(status), self._applied_commands
            self.on_view()

    def _idle_tick_s(self, status: Status) -> float:
        """Return how far apart ticks may be while nothing on screen moves."""
        has_long_queue = self._session.source.info.kind.is_self_paced
        is_due_soon = status.is_working or status.is_listening
        return QUEUED_IDLE_TICK_S if has_long_queue and not is_due_soon else IDLE_TICK_S

    def _is_idle(self, status: Status) -> bool:
        """Return whether nothing on screen moves: the input is held, stopped or faded out."""
        if status.is_held or status.state != "running":
            return True
        if self.view.status.is_held:  # just released, so its spectrum is an old one
            return False
        frame = self.view.frame
        spectrum = frame.spectrum
        return (
            self._session.silence_s * frame.info.rate_hz > 2 * frame.grid.size
            and spectrum is not None
            and spectrum.power.max() < FADED_POWER
        )

    def _run_commands(self, wait_s: float, max_s: float) -> bool:
        """Wait up to `wait_s` for a command, then run commands for up to `max_s`.

        Returns whether anything was queued.
        """
        has_run, until = False, math.inf
        with contextlib.suppress(queue.Empty):
            while time.monotonic() < until:
                command = self._commands.get(timeout=0 if has_run else max(0, wait_s))
                if self._is_resting:
                    self._analyse_waiting_input()
                has_run, until = True, min(until, time.monotonic() + max_s)
                if command is not None:
                    self._apply(command)
        return has_run

    def _analyse_waiting_input(self) -> None:
        """Analyse what arrived since the last tick, so that a save or quitting misses nothing."""
        self._is_resting, until = False, time.monotonic() + MAX_COMMANDS_S
        is_behind = self._session.source.info.kind.is_live
        while is_behind and time.monotonic() < until:
            is_behind = self._session.analyse_next_block()

    def _apply(self, command: Command) -> None:
        self._applied_commands += 1
        try:
            command.apply(self._session)
        except FftopError as error:
            self._session.notify(Message.warning("command-failed", error.text))
        finally:
            if isinstance(command, SaveCommand):
                self._queued_saves.popleft()
