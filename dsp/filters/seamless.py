"""A filter over a stream that was cut out of a longer sound."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.filters.prediction import predict_after, predict_before

ORDER = 128  # a filter needs only the join to be smooth, not every harmonic carried on
CONTEXT_S = 0.08  # that is waited for before the first output, and predicted from
CONTEXT_FRAMES = (16, 8192)  # whatever the rate
MAX_LEAD_FRAMES = 2**18

Filter = Callable[[Floats], Floats]  # channels by time in; anything by the same time out


@dataclass(frozen=True)
class FilterDesign:
    new: Callable[[], Filter]  # at rest
    settling_frames: int
    delay_frames: int = 0
    blocks_dc: bool = False


class SeamlessFilter:
    """Gives one output for each input, in time with it, as if the sound had no start and no end.

    The filter first settles on a prediction of what came before, so the cut is no click to it.
    Outputs come late: none until there is enough to predict from, and the last ones at `flush`.
    """

    def __init__(self, design: FilterDesign, rate_hz: float, channels: int) -> None:
        self._design = design
        self._context = int(np.clip(CONTEXT_S * rate_hz, *CONTEXT_FRAMES))
        self._held = np.zeros((channels, 0))  # the first samples, then the latest
        self._filter: Filter | None = None
        self._baseline = np.zeros((channels, 1))
        self._to_drop = 0

    def __call__(self, samples: Floats) -> Floats | None:
        if self._filter is None:
            self._held = np.hstack([self._held, samples])
            return self._begin() if self._held.shape[1] >= self._context else None
        self._held = np.hstack([self._held, samples[:, -self._context :]])[:, -self._context :]
        return self._run(self._filter, samples)

    def _begin(self) -> Floats | None:
        samples, design = self._held, self._design
        lead_frames = min(design.settling_frames, MAX_LEAD_FRAMES)
        lead = predict_before(samples[:, : self._context], lead_frames, ORDER)
        if design.blocks_dc:  # then it may as well start from zero, and have no step to settle from
            self._baseline = lead[:, :1].copy()
        self._filter, self._to_drop = design.new(), lead_frames + design.delay_frames
        self._held = samples[:, -self._context :]
        return self._run(self._filter, np.hstack([lead, samples]))

    def _run(self, filter_: Filter, samples: Floats) -> Floats | None:
        dropped = min(self._to_drop, samples.shape[1])
        self._to_drop -= dropped
        output = filter_(samples - self._baseline if self._design.blocks_dc else samples)[
            ..., dropped:
        ]
        return output if output.shape[-1] else None

    def flush(self) -> Floats | None:
        """The outputs still owed. Samples after this start a new sound."""
        outputs = []
        if self._filter is None and self._held.shape[1]:
            outputs.append(self._begin())
        if self._filter is not None and self._design.delay_frames:
            later = predict_after(self._held, self._design.delay_frames, ORDER)
            outputs.append(self._run(self._filter, later))
        self._filter, self._held = None, self._held[:, :0]
        owed = [output for output in outputs if output is not None]
        return np.concatenate(owed, axis=-1) if owed else None
