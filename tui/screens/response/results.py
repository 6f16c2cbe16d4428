"""A sweep's result on the response screen, and the results that are kept as positions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dsp.averaging.calibration import Calibration
from dsp.basics.errors import FftopError, InputError
from dsp.live.sweep_measurement import RecordedSweep
from dsp.responses.result import Response
from tui.panes.response_plots import caption_of_response
from tui.panes.response_text import sweep_text

MAX_POSITIONS = 16  # each holds its recording, and is analysed again for a new gate


def problem_text(error: BaseException) -> str:
    """Return what to show of an error in background work."""
    if isinstance(error, FftopError):
        return error.text
    return f"Internal error: {error!r}. `fftop sweep --debug` tells more."


@dataclass(eq=False)
class SweepResult:
    """A recorded sweep, and its response as last analysed."""

    recorded: RecordedSweep
    calibration: Calibration
    response: Response
    gate_ms: float | None  # of `response`

    def analysed(self, smooth: int | None, gate_ms: float | None) -> Response:
        return self.recorded.analyse(self.calibration, smooth=smooth, gate_ms=gate_ms)

    @property
    def caption(self) -> list[str]:
        """The caption for an image of the response."""
        name, sweep = self.recorded.input_info.name, self.recorded.plan.sweep
        return caption_of_response(
            self.response, name, sweep_text(sweep), self.calibration.describe()
        )

    @property
    def signal_path(self) -> dict[str, object]:
        """What sets the scale of the gain, by name. Gains on different scales have no average."""
        return {
            "input": self.recorded.input_info.name,
            "channel": self.recorded.plan.channel,
            "calibration": (self.calibration.describe(), self.calibration.spl_offset_db),
        }


class KeptPositions:
    """The sweeps that are kept to be averaged, one for each position of the microphone."""

    def __init__(self) -> None:
        self.results: list[SweepResult] = []

    def keep(self, result: SweepResult) -> None:
        """Add a position, or raise an InputError that says why it cannot be averaged."""
        if result in self.results:
            raise InputError(
                f"This sweep is already position {self.results.index(result) + 1}",
                "Move the microphone, and press Enter.",
            )
        if len(self.results) == MAX_POSITIONS:
            raise InputError(f"{MAX_POSITIONS} positions are the most", "K drops the newest.")
        if all(point.gain_db is None for point in result.response.points):
            raise InputError("This sweep has no gain at any frequency", "Page 5 says why.")
        for name, value in result.signal_path.items():
            if self.results and value != self.results[0].signal_path[name]:
                raise InputError(
                    f"The kept positions have another {name}, so their levels do not compare",
                    "X on page 6 drops them.",
                )
        self.results.append(result)


def at_one_level(results: Sequence[SweepResult]) -> list[Response]:
    """Return the responses as if all had been swept at the level of the first.

    A gain does not depend on the sweep's level, but a level in dB SPL does.
    """
    return [replace(one.response, spl_at_0_db=results[0].response.spl_at_0_db) for one in results]
