"""Deconvolves a recorded exponential sweep into an impulse response, by Farina's method.

Farina, "Simultaneous measurement of impulse response and distortion with a swept-sine technique",
2000. The harmonics come out as separate impulse responses before the linear one.
"""

import math
from dataclasses import replace

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.messages import Message
from dsp.basics.wording import two_wordings, with_flags
from dsp.responses import faults, noise, timing
from dsp.responses.alignment import (
    LEAD_S,
    MIN_SHARE,
    choose_sweep,
    correct_drift,
    cut_short_error,
    find_sweeps,
    loopback_peak,
    repeat_starts,
)
from dsp.responses.automatic_gain import check_automatic_gain
from dsp.responses.curve_types import FrequencyGap
from dsp.responses.impulses import peak_position
from dsp.responses.inverse_filter import deconvolved_noise, inverse_filter, mean_spectrum
from dsp.responses.long_fft import long_irfft
from dsp.responses.measured import MeasuredImpulse
from dsp.responses.recognition import MIN_RANGE_RATIO, PlayedSweep
from dsp.responses.result import HARMONICS
from dsp.responses.sweep_limits import MAX_DECAY_S

# Kept after another program's sweep, which has no marker to end its pause.
MAX_FOREIGN_DECAY_S = 10.0
MIN_DECAY_S = 1.0  # kept even if the recording holds that much for the lower frequencies only
END_MARGIN_S = 0.01  # kept clear of the next sound, and of the recording's ends
CUT_BLURS = 6  # times `blur_hz`: how far the error reaches where a recording cuts the sweep
LONGER_PAUSE = two_wordings(
    "raise --decay, the silence after the sweep, in `fftop sweep`",
    "raise `decay_s`, the silence after the sweep, in `dsp.stimulus`",
)

CLICK = Message.warning("click-in-sweep", "a click or a dropout fell there; measure again")
SLIPPED = Message.warning(
    "samples-may-have-slipped",
    "no delay or phase: samples may have slipped at a click; measure again",
)
STARTS_LATE = Message.warning(
    "recording-starts-late", "the recording starts too late; start it earlier"
)
CUT_SHORT = Message.warning("recording-cut-short", "the recording is cut short; record for longer")
NEXT_SOUND_TOO_SOON = Message.note(
    "next-sound-too-soon", with_flags("the decay is cut short by the next sound; {}", LONGER_PAUSE)
)


def _circular_slice(circle: Floats, centre: int, before: int, after: int) -> Floats:
    return np.take(circle, np.arange(centre - before, centre + after), mode="wrap")


def _recorded_range(played: PlayedSweep, missing: int, available: float) -> tuple[float, float]:
    """Return the frequencies, in Hz, that a partly recorded sweep still measures.

    Its first `missing` samples were not recorded, and the recording ends `available` samples after
    its start.
    """
    low_hz = played.low_hz
    if missing > END_MARGIN_S * played.rate_hz:
        hz = played.hz_at(missing)
        low_hz = max(low_hz, hz + CUT_BLURS * played.blur_hz(hz))
    if available >= len(played.sweep) + END_MARGIN_S * played.rate_hz:
        return low_hz, played.high_hz
    hz = played.hz_at(available)
    return low_hz, min(played.high_hz, hz - CUT_BLURS * played.blur_hz(hz))


def _click_gaps(recording: Floats, played: PlayedSweep, starts: list[int]) -> list[FrequencyGap]:
    """Return the frequency ranges spoiled by clicks. Raises InputError for a dropout."""
    gaps = []
    for start in starts:
        missing = max(-start, 0)
        rest = replace(played, sweep=played.sweep[missing:], start_hz=played.hz_at(missing))
        for spoiled_hz in faults.check_dropouts(recording[start + missing :], rest):
            gaps.append(FrequencyGap(*spoiled_hz, CLICK))
    return gaps


def deconvolve(
    recording: Floats, played: PlayedSweep, loop: Floats | None, clip_level: float | None
) -> MeasuredImpulse:
    """Return the impulse response of one recorded channel, averaged over the sweep's repeats.

    `loop` is a loopback channel, if one was recorded; the delay and the drift are then measured
    against it. `clip_level` is the recording's full scale. Raises InputError if the recording is
    unusable.
    """
    # Find the sweep, and put it on the recorder's clock.
    rate_hz, length = played.rate_hz, len(played.sweep)
    detected = find_sweeps(recording, played, "the recording")
    start, pause, messages = choose_sweep(detected, played, len(recording))
    if min(len(recording) - start, length) - max(-start, 0) < MIN_SHARE * length:
        raise cut_short_error()
    last = repeat_starts(played, start, len(recording))[-1]
    messages += faults.check_clipping(recording[max(start, 0) : last + length], clip_level)
    reference, reference_start = recording, start
    if loop is not None:
        in_loop = find_sweeps(loop, played, "the loop channel")
        reference, reference_start = loop, min(in_loop, key=lambda at: abs(at - start))
    played, drift_ppm, drift_messages = correct_drift(
        reference, played, reference_start, loop is not None
    )
    messages += drift_messages

    # Decide how many samples of decay (the tail) follow each sweep.
    lead, min_tail = round(LEAD_S * rate_hz), round(MIN_DECAY_S * rate_hz)
    max_tail = (MAX_DECAY_S if played.markers else MAX_FOREIGN_DECAY_S) * rate_hz
    silent_tail = pause - END_MARGIN_S * rate_hz
    recorded_tail = len(recording) - start - length
    tail = int(min(silent_tail, max_tail, recorded_tail))
    is_pause_limited = silent_tail < min(max_tail, recorded_tail)
    messages += check_automatic_gain(recording, played, start, tail)
    starts = repeat_starts(played, start, len(recording) - length - tail)
    if len(starts) < len(played.starts):
        messages.append(
            Message.warning(
                "sweeps-missing",
                f"the recording is cut short, so {len(starts)} of {len(played.starts)} sweeps are "
                "used; record for longer",
            )
        )

    # Deconvolve. `before` leaves room for the harmonics ahead of the peak.
    count, n = lead + length + tail, timing.transform_size(played, max(tail, 0) + min_tail)
    before = min(round(played.growth_s * rate_hz * math.log(HARMONICS[-1] + 1)) + lead, n // 2)
    inverse, wire = inverse_filter(played, n)
    wire = _circular_slice(wire, 0, before, max(tail, min_tail))
    bins = mean_spectrum(recording, [at - lead for at in starts], count, played, n)
    bins *= inverse
    faults.check_sweep_rate(bins, played)
    circular = long_irfft(bins)
    # The search weighs the bands alike, so the peak itself may lie a little way off.
    peak = peak_position(circular[: 2 * lead])
    samples = _circular_slice(circular, round(peak), before, max(tail, min_tail))
    del bins, circular

    # Find the delay, which a click makes doubtful unless the markers show that nothing slipped.
    onset, origin = start - lead + peak, played.starts[0]
    if loop is not None:
        origin = loopback_peak(loop, reference_start, lead, count, inverse)
        _click_gaps(loop, played, [reference_start])  # only to raise an error at a dropout
    gaps = _click_gaps(recording, played, starts)
    may_have_slipped = bool(gaps) and drift_ppm is None
    if may_have_slipped:
        messages.append(SLIPPED)

    # Find the noise, and the frequencies whose decay was recorded.
    parts = [recording[max(at - lead, 0) : at - lead + count] for at in starts]
    noise_spectrum = deconvolved_noise(parts, inverse, played)
    available = start + length + tail - onset
    recorded_hz = _recorded_range(played, -round(onset), available)
    ringing_s, main_decay_s = noise.ringing_s(
        samples[before:], rate_hz, noise_spectrum, recorded_hz
    )
    low_hz, high_hz = _recorded_range(played, -round(onset), available - main_decay_s * rate_hz + 1)
    if high_hz < MIN_RANGE_RATIO * low_hz:
        raise cut_short_error()
    if low_hz > played.low_hz:
        gaps.append(FrequencyGap(0, low_hz, STARTS_LATE))
    if high_hz < played.high_hz:
        gaps.append(
            FrequencyGap(high_hz, math.inf, NEXT_SOUND_TOO_SOON if is_pause_limited else CUT_SHORT)
        )
    after = max(tail, min(min_tail, round(ringing_s * rate_hz)))
    fully_recorded_hz = played.hz_at(available - after + 2 * END_MARGIN_S * rate_hz)
    return MeasuredImpulse(
        samples=samples[: before + after],
        rate_hz=rate_hz,
        peak=before + peak - round(peak),
        delay_s=None if may_have_slipped else (onset - origin) / rate_hz,
        range_hz=(low_hz, high_hz),
        ringing_s=ringing_s,
        noise=noise_spectrum,
        wire=wire[: before + after],
        played=replace(played, sweep=np.zeros(0)),
        room_hz=(low_hz, min(high_hz, fully_recorded_hz)),
        drift_ppm=drift_ppm,
        gaps=gaps,
        messages=messages,
        pause_s=pause / rate_hz if is_pause_limited else None,
    )
