"""Tilt: a slope added to a drawn curve, so that pink noise or music lies level."""

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Floats

PIVOT_HZ = 1000.0  # the frequency that keeps its level
TILTS_DB = (0, 3, 4.5, 6)  # per octave: level for white noise, pink noise, music, brown noise


def tilt_gain_db(db_per_octave: float, hz: ArrayLike) -> Floats:
    """Return the decibels that a tilt adds at each frequency above 0 Hz."""
    return np.asarray(db_per_octave * np.log2(np.asarray(hz, float) / PIVOT_HZ))


def tilt_text(db_per_octave: float) -> str:
    return f"tilted {db_per_octave:+g} dB/octave"


def title_with_tilt(title: str, db_per_octave: float) -> str:
    """Return a plot's title, followed by its tilt if it has one."""
    return f"{title}, {tilt_text(db_per_octave)} about 1 kHz" if db_per_octave else title
