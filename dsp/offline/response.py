"""`dsp.response`: the analysis of a sweep, with a microphone's file read for it."""

import os
from dataclasses import replace

from numpy.typing import ArrayLike

from dsp.averaging.calibration import Calibration
from dsp.responses import analysis
from dsp.responses.result import Response
from dsp.storage.microphone import read_mic


def response(
    samples: ArrayLike,
    rate: float,
    stimulus: ArrayLike | None = None,
    *,
    stimulus_rate: float | None = None,
    loop: ArrayLike | None = None,
    channel: int = 1,
    smooth: int | None = 48,
    gate_ms: float | None = None,
    bands: int = 1,
    mic: str | os.PathLike[str] | None = None,
    calibration: Calibration | None = None,
    clip_level: float | None = None,
    source: str = "samples",
) -> Response:
    """The report of `fftop response` for samples in memory.

    `samples` is one channel, or frames by channels: a recording of `stimulus`, which holds a rising
    exponential sweep, or without one an impulse response or a clap. `loop` is a wired reference
    that was recorded with it. A measurement that is void raises a ValueError with the remedy.
    """
    if mic is not None:
        calibration = replace(calibration or Calibration(), mic=read_mic(os.fspath(mic)))
    return analysis.response(
        samples,
        rate,
        stimulus,
        stimulus_rate=stimulus_rate,
        loop=loop,
        channel=channel,
        smooth=smooth,
        gate_ms=gate_ms,
        bands=bands,
        calibration=calibration,
        clip_level=clip_level,
        source=source,
    )
