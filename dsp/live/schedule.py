"""The worker's timing: when it next analyses (a tick), and when it publishes a view.

All times are seconds of the monotonic clock.
"""

SLOWEST_TICK_S = 0.1  # of the analysis, however seldom the screen is drawn
IDLE_TICK_S, IDLE_VIEW_S = 0.25, 2.0  # while nothing on the screen moves
# For a device or a live stream, which queues its sound for many seconds. A lost device is noticed
# a tick late, and must show within 2 s.
QUEUED_IDLE_TICK_S = 0.5
QUICK_TICK_S = 0.01  # after a slower tick, so long a rest would leave work that delays new sound
HELD_VIEW_S = 0.9  # while frozen or paused, up to the next tick; the FROZEN badge counts seconds


class Schedule:
    """Times the worker's ticks and views, and spaces them out while nothing on screen moves.

    Each tick calls `begin`, then `end`, then `is_view_due`.
    """

    def __init__(self, fps: float, now: float) -> None:
        self._frame_s = 1 / fps
        self._tick_s = min(self._frame_s, SLOWEST_TICK_S)
        self.tick_due = self._view_due = self._tick_began = now
        self._is_idle = self._is_held = False
        self._idle_tick_s = IDLE_TICK_S

    def may_rest(self, now: float) -> bool:
        """Return whether a tick may be skipped, provided that only silence has arrived."""
        return self._is_idle and now < self._tick_began + self._idle_tick_s

    def rest(self, now: float) -> None:
        """Skip this tick, but check again one step later, since new sound must show at once."""
        self.tick_due = now + self._step_s

    def sleep(self) -> None:
        """Skip all checks until the next idle tick, as the source will announce new sound."""
        self.tick_due = self._tick_began + self._idle_tick_s

    def begin(self, now: float) -> None:
        self._tick_began = now

    def may_catch_up(self, now: float) -> bool:
        """Return whether this tick has time for another block.

        Keys and the screen need their turn.
        """
        return now - self._tick_began < SLOWEST_TICK_S / 2

    @property
    def _step_s(self) -> float:
        return self._idle_tick_s if self._is_held else self._tick_s

    def end(
        self,
        now: float,
        *,
        is_behind: bool,
        is_held: bool,
        is_idle: bool,
        idle_tick_s: float = IDLE_TICK_S,
    ) -> None:
        """Finish a tick and set `tick_due`.

        If the input `is_behind`, the next tick is due at once. While it is held or idle, ticks
        are up to `idle_tick_s` apart.
        """
        was_quick = now - self._tick_began < QUICK_TICK_S
        self._idle_tick_s = idle_tick_s if was_quick else IDLE_TICK_S
        self._is_held, self._is_idle = is_held, is_idle
        if self._tick_began >= self.tick_due:  # else a key brought this tick on early
            self.tick_due = max(self.tick_due + self._step_s, now)
        self.tick_due = now if is_behind else min(self.tick_due, now + self._step_s)

    def is_view_due(self, *, has_news: bool) -> bool:
        """Return whether this tick should publish a view, and if so schedule the next one.

        `has_news` (a command, a message or a change of status) forces a view.
        """
        rest_s = IDLE_VIEW_S if self._is_idle else 0
        if self._is_held:
            rest_s = HELD_VIEW_S
        if not has_news and self._tick_began < self._view_due + rest_s:
            return False
        # Due a little early, so that a tick that comes on time always draws.
        self._view_due = self._tick_began + self._frame_s - self._tick_s / 2
        return True
