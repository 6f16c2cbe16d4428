"""Waiting for an acoustic calibrator's tone."""

from collections import deque

import numpy as np

from dsp.averaging.calibration import Calibration
from dsp.basics.errors import DeviceError, InputError
from dsp.basics.settings import Settings
from dsp.offline.intervals import Intervals
from dsp.offline.span import span_blocks
from dsp.sources.base import Source

STEP_S, STEADY_STEPS = 0.25, 8
STEADY_DB, STEADY_SHARE_OF_HZ = 0.15, 0.01
LEAST_TONE_SHARE = 0.98  # of the power; less is noise, or a tone clipped before the converter


def steady_tone(source: Source, channel: int, seconds: float) -> tuple[float, float]:
    """Its frequency and its level as sampled. `channel` counts from 1."""
    intervals = Intervals(source.info, Settings(every=STEP_S, channel=channel), Calibration(), 0)
    heard: deque[tuple[float, float]] = deque(maxlen=STEADY_STEPS)
    cause, remedy = "no clean tone was heard", "Fit the calibrator and switch it on."
    for _, frame in filter(None, intervals.of(span_blocks(source, 0, seconds))):
        if source.state == "lost":
            raise DeviceError(
                f"{source.info.name} stopped delivering sound", "Check that it is connected."
            )
        spectrum, index = frame.spectrum, channel - 1
        tone = next(iter(spectrum.peaks(index)), None) if spectrum else None
        if frame.clipped(index):
            cause, remedy = "the tone is clipped", "Lower the input's gain."
            heard.clear()
        elif (
            spectrum
            and tone
            and tone.amplitude**2
            > LEAST_TONE_SHARE * (spectrum.power[index] * frame.grid.band_gain)[2:].sum()
        ):
            cause = f"the tone did not stay within {STEADY_DB} dB for {STEP_S * STEADY_STEPS:g} s"
            remedy = "Seat the calibrator firmly, and turn off automatic gain."
            heard.append((tone.frequency_hz, tone.level_db))
            hz, level_db = np.array(heard).T
            if (
                len(heard) == STEADY_STEPS
                and np.ptp(level_db) < STEADY_DB
                and np.ptp(hz) < STEADY_SHARE_OF_HZ * hz[0]
            ):
                return float(np.median(hz)), float(np.median(level_db))
        else:
            heard.clear()
    raise InputError(
        f"{cause} on channel {channel} of {source.info.name}, so nothing is stored", remedy
    )
