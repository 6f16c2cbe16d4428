"""The target's shape, and the level at which it is laid over a measured response."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.messages import Message, WithMessages
from dsp.equalization.positions import Position
from dsp.spectra.target_curve import MATCH_RANGE_HZ, TargetCurve

REFERENCE_HZ = 1000.0  # where the target has its stated level
MIN_MIDRANGE_OCTAVES = 1.0
# A midrange this far under the loudest octave is a subwoofer's stop band, or noise. Room gain
# and a taste for bass stay short of it.
STOP_BAND_DB = 20.0
PASSBAND_DB = 10.0  # under the loudest octave
AUDIBLE_HZ = (20.0, 20_000.0)


def target_shape_db(target: TargetCurve | None, hz: Floats) -> Floats:
    """Return the target at `hz`, in dB over its level at 1 kHz. It is level beyond its ends."""
    if target is None:
        return np.zeros(len(hz))
    ends_hz = target.frequency_hz[[0, -1]]
    levels_db = target.at(np.append(hz, REFERENCE_HZ).clip(*ends_hz))
    return np.asarray(levels_db[:-1] - levels_db[-1])


def matched_level_db(measured: Position, shape_db: Floats) -> WithMessages[float]:
    """Return the level at 1 kHz that lays a target's shape on the response's midrange.

    It is the median of their difference in third octaves, which a resonance or a null does not
    move. A response without a midrange is matched over its passband, with a note.
    """
    hz = measured.frequency_hz
    difference = Position(measured.name, hz, measured.level_db - shape_db)
    is_known = np.isfinite(measured.level_db)
    thirds_db, octaves_db = difference.at(hz, 3), difference.at(hz, 1)
    is_known &= np.isfinite(thirds_db)
    is_audible = is_known & (hz >= AUDIBLE_HZ[0]) & (hz <= AUDIBLE_HZ[1])
    is_judged = is_audible if is_audible.any() else is_known
    top_db = octaves_db[is_judged].max()

    is_midrange = is_known & (hz >= MATCH_RANGE_HZ[0]) & (hz <= MATCH_RANGE_HZ[1])
    octaves = is_midrange.sum() * np.log2(hz[1] / hz[0])
    if octaves >= MIN_MIDRANGE_OCTAVES:
        midrange_db = float(np.median(thirds_db[is_midrange]))
        if midrange_db > top_db - STOP_BAND_DB:
            return WithMessages(midrange_db)

    is_passband = is_judged & (octaves_db >= top_db - PASSBAND_DB)
    low_hz, high_hz = hz[is_passband][[0, -1]]
    note = Message.note(
        "eq-no-midrange",
        "the response has no midrange, as with a subwoofer, so the target's level is its median "
        f"from {low_hz:.0f} to {high_hz:.0f} Hz",
        "state the level if you want another",
    )
    return WithMessages(float(np.median(difference.level_db[is_passband])), (note,))
