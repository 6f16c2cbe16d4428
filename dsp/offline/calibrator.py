"""Measuring the tone of an acoustic calibrator, for `fftop calibrate`."""

from collections import deque

import numpy as np

from dsp.averaging.calibration import Calibration
from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from dsp.basics.source import Source
from dsp.measures.frame import Frame
from dsp.offline.intervals import Intervals
from dsp.offline.span import check_not_lost, span_blocks

STEP_S = 0.25  # the tone is measured once in each step
STEADY_STEPS = 8  # so many steps in a row must agree
STEADY_DB = 0.15  # in level, within this
STEADY_SHARE_OF_HZ = 0.01  # and in frequency, within this share
MIN_TONE_SHARE = 0.98  # of the power; less is noise, or a tone clipped before the converter


def _clean_tone(frame: Frame, channel: int) -> tuple[float, float] | None:
    """Return the strongest peak's frequency and level, if it holds nearly all the power."""
    spectrum = frame.spectrum
    if spectrum is None or not spectrum.peaks(channel):
        return None
    tone = spectrum.peaks(channel)[0]
    power_above_dc = (spectrum.power[channel] * frame.grid.band_gain)[2:].sum()
    if tone.amplitude**2 > MIN_TONE_SHARE * power_above_dc:
        return tone.frequency_hz, tone.level_db
    return None


def measure_calibrator_tone(source: Source, channel: int, seconds: float) -> tuple[float, float]:
    """Wait for a clean, steady tone; return its frequency in Hz and its level in dBFS.

    `channel` counts from 1. Raises InputError if there is no such tone within `seconds`.
    """
    intervals = Intervals(source.info, Settings(every=STEP_S, channel=channel), Calibration(), 0)
    recent: deque[tuple[float, float]] = deque(maxlen=STEADY_STEPS)
    cause, remedy = "no clean tone was heard", "Fit the calibrator and switch it on."
    for _, frame in filter(None, intervals.analyse(span_blocks(source, 0, seconds))):
        check_not_lost(source)
        tone = _clean_tone(frame, channel - 1)
        if frame.clipped(channel - 1):
            cause, remedy = "the tone is clipped", "Lower the input's gain."
            recent.clear()
        elif tone:
            cause = f"the tone did not stay within {STEADY_DB} dB for {STEP_S * STEADY_STEPS:g} s"
            remedy = "Seat the calibrator firmly, and turn off automatic gain."
            recent.append(tone)
            hz, level_db = np.array(recent).T
            is_steady = np.ptp(level_db) < STEADY_DB and np.ptp(hz) < STEADY_SHARE_OF_HZ * hz[0]
            if len(recent) == STEADY_STEPS and is_steady:
                return float(np.median(hz)), float(np.median(level_db))
        else:
            recent.clear()
    raise InputError(
        f"{cause} on channel {channel} of {source.info.name}, so nothing is stored", remedy
    )
