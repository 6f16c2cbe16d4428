"""Detects a recorder's automatic gain control (AGC), which turns the noise down during a sweep.

A loudspeaker that compresses leaves the noise as it is, and a room or distortion only adds to it.
"""

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.basics.messages import Message
from dsp.basics.units import next_power_of_two
from dsp.responses.noise import KAISER_BETA, frame_spectra
from dsp.responses.recognition import PlayedSweep
from dsp.responses.timing import third_octaves

FRAME_S = 0.04
BLOCK_FRAMES = 4  # averaged into one level
LOW_HZ, HIGH_HZ = 300, 15000  # rumble is unsteady, and codecs cut the top
QUIET_S = 1.5  # of noise that is looked at before the stimulus, and at the end of the pause
GUARD_S = 0.05  # kept clear of the stimulus's sounds
RELEASE_S = 0.5  # after the sweep, in which the gain is still down
CLEAR_BANDS = 0.3  # the share that must be free of the sweep, its harmonics and its decay
MAX_SPREAD_DB = 3  # among them: a gain lowers all bands alike, and a lossy codec does not
MIN_BLOCKS = 3  # in which the noise must be down
MIN_DROP_DB = 6
MIN_RECOVERY_DB = 3  # a noise that stays down may be a fan that stopped


def _block_levels_db(samples: Floats, rate_hz: float) -> Floats:
    """Return levels in dB, blocks by third octaves, without blocks of digital silence."""
    n = next_power_of_two(FRAME_S * rate_hz)
    edges = third_octaves(LOW_HZ, min(HIGH_HZ, 0.4 * rate_hz), rate_hz / n)
    count = len(samples) // (BLOCK_FRAMES * n)
    levels = []
    for frames in samples[: count * BLOCK_FRAMES * n].reshape(count, BLOCK_FRAMES, n):
        if np.ptp(frames, axis=1).all():
            spectrum = frame_spectra(frames, np.kaiser(n, KAISER_BETA)).mean(axis=0)
            levels.append(np.add.reduceat(spectrum[: edges[-1]], edges[:-1]))
    return power_db(np.array(levels).reshape(-1, len(edges) - 1))


def check_automatic_gain(
    recording: Floats, played: PlayedSweep, start: int, tail: int
) -> list[Message]:
    """Return a warning if the noise is lower during the sweep than both before and after it.

    The sweep begins at sample `start`, and `tail` samples of silence follow it.
    """
    rate_hz, end = played.rate_hz, start + len(played.sweep)
    quiet, release = round(QUIET_S * rate_hz), round(RELEASE_S * rate_hz)

    def levels_db(first: int, last: int) -> Floats:
        return _block_levels_db(recording[max(first, 0) : max(last, 0)], rate_hz)

    markers_lead = played.starts[0] - played.markers[0] if played.markers else 0
    first_sound = round(start - markers_lead - GUARD_S * rate_hz)
    before = levels_db(first_sound - quiet, first_sound)
    during = levels_db(start, end + min(tail, release))
    after = levels_db(end + max(release, tail - quiet), end + tail)
    if not len(before) or not len(after) or len(during) < MIN_BLOCKS:
        return []
    noise_db = np.quantile(before, 0.25, axis=0)  # a low one, as the recorder may be handled then
    lowest_db, change_db = np.quantile(during - noise_db, [CLEAR_BANDS / 3, CLEAR_BANDS], axis=1)
    changes_db = np.sort(change_db[change_db - lowest_db <= MAX_SPREAD_DB])
    if len(changes_db) < MIN_BLOCKS:
        return []
    drop_db = -changes_db[MIN_BLOCKS - 1]
    after_db = np.median(np.quantile(after - noise_db, CLEAR_BANDS, axis=1))
    if drop_db < MIN_DROP_DB or after_db + drop_db < MIN_RECOVERY_DB:
        return []
    return [
        Message.warning(
            "automatic-gain",
            f"the gain and the decay may be far off: the noise falls by {drop_db:.0f} dB during "
            "the sweep, as under a recorder's automatic gain",
            "turn that off, with any limiter or noise suppression, and measure again",
        )
    ]
