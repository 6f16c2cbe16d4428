"""When the worker next analyses, and when it hands the screen a view. Times are in seconds."""

SLOWEST_TICK_S = 0.1  # of the analysis, however seldom the screen is drawn
IDLE_TICK_S, IDLE_VIEW_S = 0.25, 2.0  # while nothing on the screen moves
HELD_VIEW_S = 1.0  # the badge counts seconds


class Schedule:
    def __init__(self, fps: float, now: float) -> None:
        self._frame_s = 1 / fps
        self._tick_s = min(self._frame_s, SLOWEST_TICK_S)
        self.tick_due = self._view_due = self._began = now
        self._is_idle = self._is_held = False

    def may_rest(self, now: float) -> bool:
        """Whether a tick can be skipped, if only silence has come."""
        return self._is_idle and now < self._began + IDLE_TICK_S

    def rest(self, now: float) -> None:
        """Keep looking, as new sound must show at once."""
        self.tick_due = now + self._step_s

    def begin(self, now: float) -> None:
        self._began = now

    def may_catch_up(self, now: float) -> bool:
        """Whether this tick has time for another block; keys and the screen need their turn."""
        return now - self._began < SLOWEST_TICK_S / 2

    @property
    def _step_s(self) -> float:
        return IDLE_TICK_S if self._is_held else self._tick_s

    def end(self, now: float, *, is_behind: bool, is_held: bool, is_idle: bool) -> None:
        self._is_held, self._is_idle = is_held, is_idle
        if self._began >= self.tick_due:  # else a key brought this tick on early
            self.tick_due = max(self.tick_due + self._step_s, now)
        self.tick_due = now if is_behind else min(self.tick_due, now + self._step_s)

    def takes_view(self, *, has_news: bool) -> bool:
        """Whether this tick ends with a new view."""
        rest_s = HELD_VIEW_S if self._is_held else IDLE_VIEW_S if self._is_idle else 0
        if not has_news and self._began < self._view_due + rest_s:
            return False
        # Due a little early, so that a tick that comes on time always draws.
        self._view_due = self._began + self._frame_s - self._tick_s / 2
        return True
