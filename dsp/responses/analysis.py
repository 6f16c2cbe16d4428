"""A recording and its stimulus, or an impulse response, to the report."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dsp.averaging.calibration import Calibration
from dsp.basics.arrays import Floats, frames_by_channels
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.responses import faults, noise, timing
from dsp.responses.channels import channels_with_sweep
from dsp.responses.curves import AUDIO_HZ, curves_of
from dsp.responses.deconvolution import LONGER_PAUSE, Gap, Measured, deconvolve
from dsp.responses.impulses import is_inverted, peak_of, window
from dsp.responses.other_sounds import SpoiledBand, spoiled_bands
from dsp.responses.points import check_smoothing, points_of
from dsp.responses.polarity import is_inverted_at_any_drift
from dsp.responses.recognition import Played, recognise, with_other_channels
from dsp.responses.result import Response, Room, RoomBand
from dsp.responses.room import DECAY_CUT_SHORT, decay_cut_short, room_of

MIN_RATE_HZ = 1000
LEAD_S = 0.1  # of `impulse` before its peak, where the second harmonic leaves that much
MIN_DECAY_S = 0.25  # a shorter impulse response is a filter's taps, and its end is no noise
QUIET_SHARE = 0.1  # at the end of a longer one
STILL_RINGING = 0.9  # of the pause: a response that lasts so long was cut off by it
OTHER_SOUND = Message.note(
    "other-sound-in-sweep",
    "another sound, such as a voice, came during the sweep; measure again in quiet",
)


def _one_channel(values: ArrayLike, name: str, channel: int) -> Floats:
    """Not copied if that can be helped."""
    array = frames_by_channels(values, f"real samples as {name}")
    count = array.shape[1]
    if count > len(array):
        raise InputError(f"{name} has more channels than frames", "Give frames by channels.")
    if channel not in range(1, count + 1):
        raise InputError(f"{name} has no channel {channel}", f"Give one from 1 to {count}.")
    samples = np.ascontiguousarray(array[:, int(channel) - 1], dtype=np.float64)
    if not np.isfinite(samples).all():
        raise InputError(f"{name} holds values that are no numbers", "Record or export it again.")
    if samples.min() == samples.max() and (len(samples) > 1 or not samples[0]):
        raise InputError(
            f"{name} is silent", "Check the cables, the channel, and that nothing is muted."
        )
    return samples


def _rate(rate: float) -> float:
    if not MIN_RATE_HZ <= rate < math.inf:
        raise InputError(
            f"cannot measure at a rate of {rate:g} Hz", f"Record at {MIN_RATE_HZ} Hz or more."
        )
    return float(rate)


def _as_given(
    samples: Floats, rate_hz: float, loop: Floats | None, clip_level: float | None
) -> Measured:
    faults.check_impulse(samples, rate_hz)
    messages = []
    try:
        faults.check_clipping(samples, clip_level)
    except InputError as error:  # a clap's decay outlives its clipped start
        messages.append(
            Message.warning(
                "impulse-clipped",
                f"{error.cause}, so only the decay times hold; record it more quietly",
            )
        )
    density, quiet = None, round(QUIET_SHARE * len(samples))
    range_hz = min(AUDIO_HZ[0], rate_hz / 200), rate_hz / 2
    onset = int(np.abs(samples - np.median(samples)).argmax())
    ringing_s = (len(samples) - onset) / rate_hz
    if ringing_s >= MIN_DECAY_S:
        quiet = min(quiet, (len(samples) - onset) // 3)
        samples = samples - samples[-quiet:].mean()
        density = noise.of_quiet(samples[-quiet:], rate_hz)
        ringing_s, _ = noise.ringing_s(samples[onset:], rate_hz, density, range_hz)
    peak = min(max(peak_of(samples), 0), len(samples) - 1)
    delay_s = (peak - (0 if loop is None else peak_of(loop))) / rate_hz
    return Measured(
        samples, rate_hz, peak, delay_s, range_hz, ringing_s, density, messages=messages
    )


def _linear_part(measured: Measured) -> tuple[Floats, int]:
    """The impulse response without the harmonics, and the sample of its peak."""
    peak = round(measured.peak)
    if not measured.played:
        return measured.samples.copy(), peak
    before = round(min(LEAD_S, 0.2 * measured.played.growth_s) * measured.rate_hz)
    impulse = measured.samples[peak - before :]
    return impulse * window(before, len(impulse) - before, before // 4, 0), before


def _played(stimulus: ArrayLike, stimulus_rate_hz: float, rate_hz: float) -> Played:
    """The sweep on the stimulus's channel with the most energy, at the recording's rate."""
    channels = frames_by_channels(stimulus, "real samples as the stimulus")
    index = int(channels.var(axis=0).argmax())
    played = recognise(_one_channel(channels, "the stimulus", index + 1), stimulus_rate_hz)
    played = with_other_channels(played, np.delete(channels, index, axis=1))
    if stimulus_rate_hz != rate_hz:
        played = played.stretched(rate_hz / stimulus_rate_hz, rate_hz)
    if played.high_hz < 1.5 * played.low_hz:
        raise InputError(
            f"a rate of {rate_hz:g} Hz cannot hold the sweep", "Record at a higher one."
        )
    return played


def _swept(
    samples: ArrayLike, channel: int, played: Played, loop: Floats | None, clip_level: float | None
) -> Measured:
    """Deconvolves one channel, and says so if the sweep is on another."""
    channels = frames_by_channels(samples, "real samples as the recording")
    recording = None
    try:
        recording = _one_channel(channels, "the recording", channel)
        measured = deconvolve(recording, played, loop, clip_level)
    except InputError as error:
        if channel not in range(1, channels.shape[1] + 1) or channels.shape[1] > len(channels):
            raise
        is_here = recording is not None and bool(timing.locate(recording, played))
        others = channels_with_sweep(channels, played, int(channel), loop, only_louder=is_here)
        if not others:
            raise
        raise InputError(
            f"{error.cause} on channel {channel}",
            f"The sweep is on channel {others}: give --channel {others}.",
        ) from None
    if others := channels_with_sweep(channels, played, int(channel), loop, only_louder=True):
        measured.messages.append(
            Message.warning(
                "possible-crosstalk",
                f"the sweep is far louder on channel {others}, so channel {channel} may hold only "
                f"crosstalk; unless that is the test, give --channel {others}",
            )
        )
    return measured


def _polarity(measured: Measured, impulse: Floats, peak: int) -> tuple[bool | None, list[Message]]:
    """Whether the response is inverted, or why that is unknown."""
    rate_hz, range_hz, played = measured.rate_hz, measured.range_hz, measured.played
    inverted = is_inverted(impulse, peak, rate_hz, range_hz)
    reason = "the impulse has no clear first swing; compare phases instead"
    if played and measured.drift_ppm is None:
        if inverted is not None:
            reason = "a drift between two clocks could have turned it, and none was measured"
        inverted = is_inverted_at_any_drift(impulse, peak, rate_hz, range_hz, played.growth_s)
    return inverted, [
        Message.note("no-polarity", f"no polarity: {reason}")
    ] if inverted is None else []


def _other_sounds(measured: Measured) -> list[SpoiledBand]:
    if not measured.played or not measured.noise or measured.wire is None:
        return []
    return spoiled_bands(
        measured.samples,
        measured.wire,
        round(measured.peak),
        measured.rate_hz,
        measured.range_hz,
        measured.noise,
        measured.played.growth_s,
    )


def _without_spoiled(room: Room, spoiled: list[SpoiledBand], fraction: int) -> Room:
    """The room without its figures in the bands that another sound fell into."""
    half = 2 ** (0.5 / fraction)
    lost_hz = [
        band.center_hz
        for band in room.bands
        if any(
            s.low_hz < band.center_hz * half and band.center_hz / half < s.high_hz for s in spoiled
        )
    ]
    if not lost_hz or not room.decays:
        return room
    bands = [
        RoomBand(band.center_hz, *[None] * 6) if band.center_hz in lost_hz else band
        for band in room.bands
    ]
    decays = [d for d in room.decays if d.center_hz is not None and d.center_hz not in lost_hz]
    message = OTHER_SOUND.prefixed(
        f"no room figures at {', '.join(f'{hz:g}' for hz in lost_hz)} Hz"
    )
    return replace(room, bands=bands, decays=decays, messages=[*room.messages, message])


def _room_messages(room: Room, measured: Measured) -> list[Message]:
    """The room's own, with the right remedy where the stimulus's pause cut the decay short."""
    if measured.pause_s is None:
        return room.messages
    remedy = f"The stimulus pauses for only {measured.pause_s:.1f} s: {LONGER_PAUSE}"
    if any(message.code == DECAY_CUT_SHORT for message in room.messages):
        return [
            decay_cut_short(remedy).prefixed(message.prefix)
            if message.code == DECAY_CUT_SHORT
            else message
            for message in room.messages
        ]
    is_cut = measured.ringing_s > STILL_RINGING * measured.pause_s
    has_times = any(band.edt_s or band.t20_s for band in room.bands)
    if is_cut and has_times and not any(b.t30_s for b in room.bands):
        cause = f"the room still rings when the next sound is played. {remedy}"
        return [*room.messages, Message.note("pause-too-short", cause)]
    return room.messages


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
    calibration: Calibration | None = None,
    clip_level: float | None = None,
    source: str = "samples",
) -> Response:
    """As `dsp.response`, which also reads a microphone's file into `calibration`."""
    rate_hz, smooth = _rate(rate), check_smoothing(smooth)
    calibration = calibration or Calibration()
    if bands not in (1, 3):
        raise InputError(f"there are no bands of 1/{bands} octave", "Give --bands 1 or 3.")
    if gate_ms is not None and not 4000 / rate_hz <= gate_ms < math.inf:
        raise InputError(
            f"a gate of {gate_ms:g} ms holds nothing", "Give the time to the first reflection."
        )
    gate_s = None if gate_ms is None else gate_ms / 1000
    wired = None if loop is None else _one_channel(loop, "the loop channel", 1)
    spl_at_0_db = None
    if stimulus is None:
        recording = _one_channel(samples, "the recording", channel)
        measured = _as_given(recording, rate_hz, wired, clip_level)
    else:
        played_rate_hz = rate_hz if stimulus_rate is None else _rate(stimulus_rate)
        played = _played(stimulus, played_rate_hz, rate_hz)
        measured = _swept(samples, channel, played, wired, clip_level)
        if calibration.spl_offset_db is not None:
            spl_at_0_db = calibration.spl_offset_db + 20 * math.log10(played.amplitude)
    impulse, peak = _linear_part(measured)
    inverted, doubts = _polarity(measured, impulse, peak)
    spoiled = _other_sounds(measured)
    room = _without_spoiled(room_of(impulse, rate_hz, bands, measured.room_hz), spoiled, bands)
    in_gate = [band for band in spoiled if gate_s is None or band.lag_s < gate_s]
    gaps = [*measured.gaps, *(Gap(band.low_hz, band.high_hz, OTHER_SOUND) for band in in_gate)]
    messages = [*measured.messages, *doubts, *_room_messages(room, measured)]
    curves = curves_of(replace(measured, gaps=gaps), gate_s, calibration.mic, messages)
    points, messages = points_of(curves, smooth)
    return Response(
        source,
        rate_hz,
        messages,
        measured.delay_s,
        measured.drift_ppm,
        inverted,
        points,
        room.bands,
        impulse,
        peak,
        room.decays,
        smooth,
        gate_s,
        spl_at_0_db,
        curves,
    )


def with_smoothing(response: Response, smooth: int | None) -> Response:
    """The same measurement at another smoothing."""
    if response._curves is None:
        raise InputError("only a measured response can be smoothed anew", "Measure it again.")
    smooth = check_smoothing(smooth)
    points, messages = points_of(response._curves, smooth)
    return replace(response, points=points, messages=messages, smooth=smooth)
