"""Filtering without start and end transients, for a stream that was cut out of a longer sound."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.filters.prediction import predict_after, predict_before

PREDICTION_ORDER = 128  # a filter needs only the join to be smooth, not every harmonic carried on
CONTEXT_S = 0.08  # of signal to predict from; the first output waits for this much
CONTEXT_FRAMES = (16, 8192)  # the bounds on that context, at any sample rate
MAX_LEAD_FRAMES = 2**18

Filter = Callable[[Floats], Floats]  # takes channels by time; the output's last axis is time


@dataclass(frozen=True)
class FilterDesign:
    """How to make a filter, how long it takes to settle, and by how much it delays its input."""

    new: Callable[[], Filter]  # makes a filter with zero state
    settling_frames: int
    delay_frames: int = 0
    blocks_dc: bool = False


class SeamlessFilter:
    """Runs a filter as if the signal had no start and no end, and compensates for its delay.

    The filter first settles on a linear prediction of what came before the stream, so the cut is no
    click to it. There is one output frame for each input frame, aligned with it in time. Outputs
    come late: none until there is enough to predict from, and the last ones at `flush`.
    """

    def __init__(self, design: FilterDesign, rate_hz: float, channels: int) -> None:
        self._design = design
        self._context_frames = int(np.clip(CONTEXT_S * rate_hz, *CONTEXT_FRAMES))
        self._buffer = np.zeros((channels, 0))  # the first samples, then the latest
        self._filter: Filter | None = None
        self._baseline = np.zeros((channels, 1))
        self._frames_to_drop = 0

    def __call__(self, samples: Floats) -> Floats | None:
        """Filter the next block, channels by time. Returns None if no output is ready yet."""
        if self._filter is None:
            self._buffer = np.hstack([self._buffer, samples])
            return self._begin() if self._buffer.shape[1] >= self._context_frames else None
        self._buffer = np.hstack([self._buffer, samples[:, -self._context_frames :]])[
            :, -self._context_frames :
        ]
        return self._run(self._filter, samples)

    def _begin(self) -> Floats | None:
        """Start the filter on the predicted lead-in, followed by the buffered samples."""
        samples, design = self._buffer, self._design
        lead_frames = min(design.settling_frames, MAX_LEAD_FRAMES)
        lead = predict_before(samples[:, : self._context_frames], lead_frames, PREDICTION_ORDER)
        if (
            design.blocks_dc
        ):  # subtracting a constant is then harmless, and avoids a step at the start
            self._baseline = lead[:, :1].copy()
        self._filter, self._frames_to_drop = design.new(), lead_frames + design.delay_frames
        self._buffer = samples[:, -self._context_frames :]
        return self._run(self._filter, np.hstack([lead, samples]))

    def _run(self, filter_: Filter, samples: Floats) -> Floats | None:
        """Filter `samples`, and drop the outputs that belong to the lead-in and the delay."""
        dropped = min(self._frames_to_drop, samples.shape[1])
        self._frames_to_drop -= dropped
        if self._design.blocks_dc:
            samples = samples - self._baseline
        output = filter_(samples)[..., dropped:]
        return output if output.shape[-1] else None

    def flush(self) -> Floats | None:
        """Return the remaining outputs. Samples passed after this start a new stream."""
        outputs = []
        if self._filter is None and self._buffer.shape[1]:
            outputs.append(self._begin())
        if self._filter is not None and self._design.delay_frames:
            later = predict_after(self._buffer, self._design.delay_frames, PREDICTION_ORDER)
            outputs.append(self._run(self._filter, later))
        self._filter, self._buffer = None, self._buffer[:, :0]
        remaining = [output for output in outputs if output is not None]
        return np.concatenate(remaining, axis=-1) if remaining else None
