"""Aligns a recording with its stimulus: which sweep to use, where it starts, and the clock drift.

Positions are in samples of the recording. The measurements themselves are made in `timing`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Complexes, Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.responses import faults, timing
from dsp.responses.impulses import peak_position
from dsp.responses.inverse_filter import inverse_filter, segment_spectrum
from dsp.responses.long_fft import advance, long_irfft
from dsp.responses.recognition import PlayedSweep
from dsp.responses.result import SUMMARY

LEAD_S = 0.25  # kept before the detected start, which may be that of a reflection
MIN_STRETCH = 0.005  # samples over the sweep; less drift than this moves no phase by a degree
MIN_SHARE = 0.5  # of a sweep; with less the recording is of no use


def find_sweeps(recording: Floats, played: PlayedSweep, name: str) -> list[int]:
    """Return where each sweep starts in `recording`, or raise InputError if there is none."""
    if starts := timing.locate(recording, played):
        return starts
    if len(recording) < MIN_SHARE * len(played.sweep):
        raise cut_short_error()
    raise InputError(
        f"the sweep is not heard in {name}",
        "Check the cables, the channel and the volume, and that this stimulus was played.",
    )


def cut_short_error() -> InputError:
    return InputError(
        "the recording is cut short, and misses most of the sweep",
        "Record from before the sweep until a few seconds after it.",
    )


def choose_sweep(
    detected: list[int], played: PlayedSweep, length: int
) -> tuple[int, float, list[Message]]:
    """Choose among the `detected` sweeps of a recording of `length` samples.

    Returns the start of the first sweep to use, the samples from its end to the next sound, and a
    warning if other sweeps are ignored.
    """
    slack = LEAD_S * played.rate_hz
    offsets = np.array(played.starts) - played.starts[0]

    def score(start: int) -> tuple[int, bool]:
        """Return how many repeats lie where they should, and whether this sweep is whole."""
        is_in_place = np.abs(np.subtract.outer(start + offsets, detected)).min(axis=1) < slack
        return int(is_in_place.sum()), -slack < start < length - len(played.sweep) + slack

    start = max(detected, key=score)
    following = min((at for at in detected if at > start), default=math.inf)
    pause = min(played.pause_s * played.rate_hz, following - start - len(played.sweep))
    messages = []
    if len(detected) > score(start)[0] or played.sweeps > len(played.starts):
        messages.append(
            Message.warning(
                "one-of-several-sweeps",
                f"of several sweeps, only that from {start / played.rate_hz:z.1f} s is used; "
                "cut the recording to choose another",
            )
        )
    return start, max(pause, 0), messages


def _uncorrected_spectrum(recording: Floats, played: PlayedSweep, start: int) -> Complexes:
    """Return the deconvolved spectrum of the sweep at `start`, with no correction for drift."""
    n, lead = timing.transform_size(played, 0), round(LEAD_S * played.rate_hz)
    inverse, _ = inverse_filter(played, n)
    bins = segment_spectrum(recording, start - lead, len(played.sweep) + 2 * lead, n)
    bins *= inverse
    advance(bins, lead)
    return bins


def correct_drift(
    reference: Floats, played: PlayedSweep, start: int, is_loopback: bool
) -> tuple[PlayedSweep, float | None, list[Message]]:
    """Measure the clock drift, and resample the sweep to the recorder's clock.

    `reference` is the loopback channel if `is_loopback`, else the recording. Returns the sweep, the
    drift in ppm, and no message; or None and a note if the drift is not known well enough.
    """
    drift, cause = None, "the stimulus has no markers"
    remedy = "" if is_loopback else "use fftop's own stimulus, or a loop channel"
    if played.markers:
        cause = "the markers around the sweep are not all heard well"
        remedy = "" if is_loopback else "record a loop channel too"
        try:
            drift = timing.drift(reference, played, start)
        except InputError:  # another sweep's markers lie elsewhere too
            faults.check_sweep_rate(_uncorrected_spectrum(reference, played, start), played)
            raise
    if is_loopback and not drift:
        drift = timing.drift_from_loopback(_uncorrected_spectrum(reference, played, start), played)
    if drift and abs(drift.value) > max(3 * drift.sigma, MIN_STRETCH / len(played.sweep)):
        played = played.stretched(1 + drift.value, played.rate_hz)
    if drift and drift.sigma * 1e6 <= timing.MAX_DOUBT_PPM:
        return played, drift.value * 1e6, []
    message = Message.note(
        "drift-unknown",
        f"no drift: {cause}, so the phase holds only if one device played and recorded",
        remedy,
    ).about(SUMMARY)
    return played, None, [message]


def loopback_peak(
    loop: Floats, start: int, lead: int, count: int, inverse: NDArray[np.complex64]
) -> float:
    """Return the position of the loopback's deconvolved peak, from which the delay counts."""
    first = start - lead
    bins = segment_spectrum(loop, first, count, 2 * (len(inverse) - 1))
    bins *= inverse
    return first + peak_position(long_irfft(bins)[: 2 * lead])


def repeat_starts(played: PlayedSweep, start: int, until: int) -> list[int]:
    """Return the start of the first sweep, and of each repeat that begins by sample `until`."""
    starts = [start + round(at - played.starts[0]) for at in played.starts]
    return [at for at in starts if at == start or at <= until]
