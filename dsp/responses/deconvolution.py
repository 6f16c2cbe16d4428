"""From a recorded sweep to its impulse response, with the harmonics before it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Complexes, Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.responses import faults, noise, timing
from dsp.responses.automatic_gain import check_automatic_gain
from dsp.responses.impulses import peak_of
from dsp.responses.long_fft import advance, backward, forward, padded, power
from dsp.responses.noise import Density
from dsp.responses.recognition import Played
from dsp.responses.result import HARMONICS
from dsp.responses.sweep_ranges import MAX_DECAY_S

LEAD_S = 0.25  # of the recording before the sweep is found, which may be by a reflection
MAX_FOREIGN_DECAY_S = 10.0  # followed after a sweep that has no markers to end its pause
MIN_DECAY_S = 1.0  # followed even where the recording holds it for the lower frequencies only
END_MARGIN_S = 0.01
ROLL_OFF = 0.045  # of the frequency: so far above the range the inverse has halved
SET_IN = 0.1  # of the sweep's full power
EDGE_WIDTH = 1.0  # of the sweep's own blur; a wider edge would lift the noise below the range
BELOW_REGULARISATION = 1e-5
CUT_BLURS = 6  # from where a recording cuts the sweep, until that no longer shows
LEAST_REGULARISATION = 1e-8
MIN_STRETCH = 0.005  # samples over the sweep; less drift than this moves no phase by a degree
MIN_SHARE = 0.5  # of a sweep; with less the recording is of no use
OFFSET_BLOCKS = 128
CHUNK = 1 << 16
LONGER_PAUSE = "raise --decay, the silence after the sweep, in `fftop sweep`"


@dataclass(frozen=True)
class Gap:
    """Frequencies of which nothing is known."""

    low_hz: float
    high_hz: float
    reason: Message


@dataclass(frozen=True, eq=False)
class Measured:
    """An impulse response, and what is known of its worth."""

    samples: Floats
    rate_hz: float
    peak: float  # in `samples`
    delay_s: float | None  # None, and with it the phase, if samples may have slipped
    range_hz: tuple[float, float]
    ringing_s: float  # from the peak until it is lost in the noise
    noise: Density | None  # in `samples`
    wire: Floats | None = None  # what a plain wire gives, with its peak at `round(peak)`
    played: Played | None = None
    room_hz: tuple[float, float] | None = None  # recorded for all the length of `samples`
    drift_ppm: float | None = None
    gaps: list[Gap] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    pause_s: float | None = None  # after the sweep, if the next sound is what ends `samples`


def _low_edge(bins: Complexes, played: Played, scale: float) -> Floats:
    """The lowest bins' weights: a Gaussian step where the sweep sets in.

    Any sharper edge rings for so long that it passes for a second harmonic.
    """
    bin_hz = played.rate_hz / 2 / (len(bins) - 1)
    hz = np.arange(int(played.low_hz / bin_hz) + 2) * bin_hz
    is_in = power(bins[: len(hz)]) * hz > SET_IN * scale
    edge_hz = hz[is_in.argmax()] if is_in.any() else played.low_hz
    width_hz = EDGE_WIDTH * played.blur_hz(edge_hz)
    hz = np.arange(min(int((edge_hz + 5 * width_hz) / bin_hz), len(bins))) * bin_hz
    erfc = np.vectorize(math.erfc)
    return np.asarray((erfc((edge_hz - hz) / width_hz) + erfc((edge_hz + hz) / width_hz)) / 2)


def _inverse(played: Played, n: int) -> tuple[NDArray[np.complex64], Floats]:
    """X* / (|X|^2 + e), and what it makes of the sweep itself."""
    bins = forward(played.sweep, n)
    inverse = np.empty(len(bins), np.complex64)
    scale = (played.amplitude * played.rate_hz) ** 2 * played.growth_s / 4  # |X|^2 times f
    edge = _low_edge(bins, played, scale)
    for start in range(0, len(bins), CHUNK):
        chunk = bins[start : start + CHUNK]
        hz = np.maximum(np.arange(start, start + len(chunk)), 1) * (played.rate_hz / n)
        above = (np.maximum(hz / played.high_hz - 1, 0) / ROLL_OFF) ** 2
        passed = 1 - padded(1 - edge[start:], 0, len(chunk))
        outside = above**2 + BELOW_REGULARISATION * (1 - passed) + LEAST_REGULARISATION
        energy = power(chunk)
        weight = passed / (energy + scale / hz * outside)
        inverse[start : start + CHUNK] = chunk.conj() * weight
        chunk[:] = energy * weight
    return inverse, backward(bins)


def _around(circle: Floats, centre: int, before: int, after: int) -> Floats:
    return np.take(circle, np.arange(centre - before, centre + after), mode="wrap")


def _starts_in(recording: Floats, played: Played, name: str) -> list[int]:
    if found := timing.locate(recording, played):
        return found
    if len(recording) < MIN_SHARE * len(played.sweep):
        raise _cut_short()
    raise InputError(
        f"the sweep is not heard in {name}",
        "Check the cables, the channel and the volume, and that this stimulus was played.",
    )


def _cut_short() -> InputError:
    return InputError(
        "the recording is cut short, and misses most of the sweep",
        "Record from before the sweep until a few seconds after it.",
    )


def _choose(found: list[int], played: Played, length: int) -> tuple[int, float, list[Message]]:
    """The first sweep to use, the samples from its end to the next, and what to say of that."""
    slack = LEAD_S * played.rate_hz
    offsets = np.array(played.starts) - played.starts[0]

    def worth(start: int) -> tuple[int, bool]:
        met = np.abs(np.subtract.outer(start + offsets, found)).min(axis=1) < slack
        return int(met.sum()), -slack < start < length - len(played.sweep) + slack

    start = max(found, key=worth)
    following = min((at for at in found if at > start), default=math.inf)
    pause = min(played.pause_s * played.rate_hz, following - start - len(played.sweep))
    messages = []
    if len(found) > worth(start)[0] or played.sweeps > len(played.starts):
        messages.append(
            Message.warning(
                "one-of-several-sweeps",
                f"of several sweeps, only that from {start / played.rate_hz:z.1f} s is used; "
                "cut the recording to choose another",
            )
        )
    return start, max(pause, 0), messages


def _first_look(recording: Floats, played: Played, start: int) -> Complexes:
    """The response before any drift is known."""
    n, lead = timing.transform_size(played, 0), round(LEAD_S * played.rate_hz)
    inverse, _ = _inverse(played, n)
    bins = _spectrum(recording, start - lead, len(played.sweep) + 2 * lead, n)
    bins *= inverse
    advance(bins, lead)
    return bins


def _on_recorders_clock(
    reference: Floats, played: Played, start: int, is_wired: bool
) -> tuple[Played, float | None, list[Message]]:
    found, cause = None, "the stimulus has no markers"
    if played.markers:
        cause = "the markers around the sweep are not all heard well"
        try:
            found = timing.drift(reference, played, start)
        except InputError:  # another sweep's markers lie elsewhere too
            faults.check_pace(_first_look(reference, played, start), played)
            raise
    if is_wired and not found:
        found = timing.drift_of_wire(_first_look(reference, played, start), played)
    if found and abs(found.value) > max(3 * found.doubt, MIN_STRETCH / len(played.sweep)):
        played = played.stretched(1 + found.value, played.rate_hz)
    if found and found.doubt * 1e6 <= timing.MAX_DOUBT_PPM:
        return played, found.value * 1e6, []
    message = Message.warning(
        "drift-unknown",
        f"no drift: {cause}, so the phase holds only if player and recorder shared a clock; "
        "record all of fftop's own stimulus, or a loop channel",
    )
    return played, None, [message]


def _loop_peak(
    loop: Floats, start: int, lead: int, count: int, inverse: NDArray[np.complex64]
) -> float:
    first = start - lead
    bins = _spectrum(loop, first, count, 2 * (len(inverse) - 1))
    bins *= inverse
    return first + peak_of(backward(bins)[: 2 * lead])


def _recorded_range(played: Played, missing: int, held: float) -> tuple[float, float]:
    """Of a sweep whose first samples are `missing`, and which is `held` up to some sample."""
    low_hz = played.low_hz
    if missing > END_MARGIN_S * played.rate_hz:
        hz = played.hz_at(missing)
        low_hz = max(low_hz, hz + CUT_BLURS * played.blur_hz(hz))
    if held >= len(played.sweep) + END_MARGIN_S * played.rate_hz:
        return low_hz, played.high_hz
    hz = played.hz_at(held)
    return low_hz, min(played.high_hz, hz - CUT_BLURS * played.blur_hz(hz))


def _spectrum(recording: Floats, first: int, count: int, n: int) -> Complexes:
    """Of `count` samples without their offset, which may start before the recording does."""
    part = recording[max(first, 0) : first + count]
    # A plain mean would count the sweep's own first swing as an offset.
    blocks = part[: len(part) // OFFSET_BLOCKS * OFFSET_BLOCKS].reshape(OFFSET_BLOCKS, -1)
    offset = np.average(blocks.mean(axis=1), weights=np.hanning(OFFSET_BLOCKS) ** 2)
    bins = forward(part, n, float(offset))
    if first < 0:
        advance(bins, first)
    return bins


def _mean_spectrum(
    recording: Floats, firsts: list[int], count: int, played: Played, n: int
) -> Complexes:
    """Of the repeats, each moved onto the first: two clocks keep no whole samples between them."""
    bins = _spectrum(recording, firsts[0], count, n)
    for first in firsts[1:]:
        one, other = (padded(recording, at, count) for at in (firsts[0], first))
        if (late := timing.lag(one, other, played)) is None:
            raise InputError(
                "the repeats are not alike", "Keep the room still and quiet, and measure again."
            )
        more = _spectrum(recording, first, count, n)
        advance(more, late.value)
        bins += more
    bins /= len(firsts)
    return bins


def _noise_after(parts: list[Floats], inverse: NDArray[np.complex64], played: Played) -> Density:
    """The noise of the recorded sweeps, once they are averaged and deconvolved."""
    densities = [noise.under_sweep(part, played.rate_hz) for part in parts]
    hz = np.union1d(densities[0].hz, np.geomspace(played.low_hz / 2, played.rate_hz / 2, 1000))
    variance = np.mean([density.at(hz) for density in densities], axis=0) / len(parts)
    bins = np.round(hz / played.rate_hz * 2 * (len(inverse) - 1)).astype(np.int64)
    return Density(hz, variance * np.abs(inverse[bins]).astype(np.float64) ** 2)


def _clicks(recording: Floats, played: Played, starts: list[int]) -> list[Gap]:
    gaps = []
    for start in starts:
        missing = max(-start, 0)
        rest = replace(played, sweep=played.sweep[missing:], start_hz=played.hz_at(missing))
        for spoiled_hz in faults.check_dropouts(recording[start + missing :], rest):
            gaps.append(
                Gap(
                    *spoiled_hz,
                    Message.note(
                        "click-in-sweep", "a click or a dropout fell there; measure again"
                    ),
                )
            )
    return gaps


def _starts(played: Played, start: int, until: int) -> list[int]:
    """Of the first sweep, and of the repeats that begin by `until`."""
    starts = [start + round(at - played.starts[0]) for at in played.starts]
    return [at for at in starts if at == start or at <= until]


def deconvolve(
    recording: Floats, played: Played, loop: Floats | None, clip_level: float | None
) -> Measured:
    rate_hz, length = played.rate_hz, len(played.sweep)
    found = _starts_in(recording, played, "the recording")
    start, pause, messages = _choose(found, played, len(recording))
    if min(len(recording) - start, length) - max(-start, 0) < MIN_SHARE * length:
        raise _cut_short()
    last = _starts(played, start, len(recording))[-1]
    messages += faults.check_clipping(recording[max(start, 0) : last + length], clip_level)
    reference, reference_start = recording, start
    if loop is not None:
        in_loop = _starts_in(loop, played, "the loop channel")
        reference, reference_start = loop, min(in_loop, key=lambda at: abs(at - start))
    played, drift_ppm, doubts = _on_recorders_clock(
        reference, played, reference_start, loop is not None
    )
    messages += doubts

    lead, least = round(LEAD_S * rate_hz), round(MIN_DECAY_S * rate_hz)
    longest = (MAX_DECAY_S if played.markers else MAX_FOREIGN_DECAY_S) * rate_hz
    silent = pause - END_MARGIN_S * rate_hz
    recorded = len(recording) - start - length
    tail = int(min(silent, longest, recorded))
    is_pause_limited = silent < min(longest, recorded)
    messages += check_automatic_gain(recording, played, start, tail)
    starts = _starts(played, start, len(recording) - length - tail)
    if len(starts) < len(played.starts):
        messages.append(
            Message.warning(
                "sweeps-missing",
                f"the recording is cut short, so {len(starts)} of {len(played.starts)} sweeps are "
                "used; record for longer",
            )
        )
    count, n = lead + length + tail, timing.transform_size(played, max(tail, 0) + least)
    before = min(round(played.growth_s * rate_hz * math.log(HARMONICS[-1] + 1)) + lead, n // 2)
    inverse, wire = _inverse(played, n)
    wire = _around(wire, 0, before, max(tail, least))
    bins = _mean_spectrum(recording, [at - lead for at in starts], count, played, n)
    bins *= inverse
    faults.check_pace(bins, played)
    circle = backward(bins)
    # The search weighs the bands alike, so the peak itself may lie a little way off.
    peak = peak_of(circle[: 2 * lead])
    samples = _around(circle, round(peak), before, max(tail, least))
    del bins, circle
    onset, origin = start - lead + peak, played.starts[0]
    if loop is not None:
        origin = _loop_peak(loop, reference_start, lead, count, inverse)
        _clicks(loop, played, [reference_start])
    gaps = _clicks(recording, played, starts)
    may_have_slipped = bool(gaps) and drift_ppm is None
    if may_have_slipped:
        messages.append(
            Message.note(
                "samples-may-have-slipped",
                "no delay or phase: samples may have slipped at a click; measure again",
            )
        )

    parts = [recording[max(at - lead, 0) : at - lead + count] for at in starts]
    density = _noise_after(parts, inverse, played)
    held = start + length + tail - onset
    heard_hz = _recorded_range(played, -round(onset), held)
    whole_s, most_s = noise.ringing_s(samples[before:], rate_hz, density, heard_hz)
    low_hz, high_hz = _recorded_range(played, -round(onset), held - most_s * rate_hz + 1)
    if high_hz < 1.5 * low_hz:
        raise _cut_short()
    if low_hz > played.low_hz:
        gaps.append(
            Gap(
                0,
                low_hz,
                Message.note(
                    "recording-starts-late", "the recording starts too late; start it earlier"
                ),
            )
        )
    if high_hz < played.high_hz:
        reason = Message.note(
            "recording-cut-short", "the recording is cut short; record for longer"
        )
        if is_pause_limited:
            reason = Message.note(
                "next-sound-too-soon", f"the decay is cut short by the next sound; {LONGER_PAUSE}"
            )
        gaps.append(Gap(high_hz, math.inf, reason))
    after = max(tail, min(least, round(whole_s * rate_hz)))
    return Measured(
        samples[: before + after],
        rate_hz,
        before + peak - round(peak),
        None if may_have_slipped else (onset - origin) / rate_hz,
        (low_hz, high_hz),
        whole_s,
        density,
        wire=wire[: before + after],
        played=replace(played, sweep=np.zeros(0)),
        room_hz=(low_hz, min(high_hz, played.hz_at(held - after + 2 * END_MARGIN_S * rate_hz))),
        drift_ppm=drift_ppm,
        gaps=gaps,
        messages=messages,
        pause_s=pause / rate_hz if is_pause_limited else None,
    )
