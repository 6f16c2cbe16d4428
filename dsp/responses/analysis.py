"""Measures a response from a recorded sweep and its stimulus, or from an impulse response.

The steps are: get the impulse response (`inputs`, `deconvolution`), find the room's parameters
(`room`), transform to frequency (`curves`), and smooth (`points`).
"""

import math
from dataclasses import replace

from numpy.typing import ArrayLike

from dsp.averaging.calibration import Calibration
from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.printing import ShortList
from dsp.basics.wording import two_wordings, with_flags
from dsp.responses.curve_types import FrequencyGap
from dsp.responses.curves import frequency_curves
from dsp.responses.impulses import is_inverted, window
from dsp.responses.inputs import (
    checked_channel,
    checked_rate,
    from_impulse_response,
    from_recorded_sweep,
    sweep_in_stimulus,
)
from dsp.responses.measured import MeasuredImpulse
from dsp.responses.points import check_smoothing, smoothed_points
from dsp.responses.polarity import is_inverted_at_any_drift
from dsp.responses.result import ROOM, SUMMARY, Response
from dsp.responses.room import analyse_room
from dsp.responses.swept_room import (
    OTHER_SOUND,
    find_other_sounds,
    room_messages,
    without_spoiled_bands,
)

LEAD_S = 0.1  # of `impulse` before its peak, where the second harmonic leaves that much
MIN_GATE_FRAMES = 4


def _linear_part(measured: MeasuredImpulse) -> tuple[Floats, int]:
    """Return the impulse response without the harmonics before it, and the index of its peak."""
    peak = round(measured.peak)
    if not measured.played:
        return measured.samples.copy(), peak
    before = round(min(LEAD_S, 0.2 * measured.played.growth_s) * measured.rate_hz)
    impulse = measured.samples[peak - before :]
    return impulse * window(before, len(impulse) - before, before // 4, 0), before


def _polarity(
    measured: MeasuredImpulse, impulse: Floats, peak: int
) -> tuple[bool | None, list[Message]]:
    """Return whether the response is inverted, or None and a note that says why that is unknown."""
    rate_hz, range_hz, played = measured.rate_hz, measured.range_hz, measured.played
    inverted = is_inverted(impulse, peak, rate_hz, range_hz)
    reason = "the impulse does not clearly go up or down first"
    if played and measured.drift_ppm is None:
        if inverted is not None:
            reason = "it cannot be told without the drift"
        inverted = is_inverted_at_any_drift(impulse, peak, rate_hz, range_hz, played.growth_s)
    if inverted is None:
        return None, [Message.note("no-polarity", f"no polarity: {reason}").about(SUMMARY)]
    return inverted, []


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
    """Measure the frequency response, distortion and room parameters of one channel.

    With a `stimulus`, `samples` is its recording; without one, it is an impulse response.
    `dsp.response` documents the arguments, and also reads a microphone's file into `calibration`.
    """
    rate_hz, smooth = checked_rate(rate), check_smoothing(smooth)
    calibration = calibration or Calibration()
    if bands not in (1, 3):
        raise InputError(
            f"there are no bands of 1/{bands} octave", with_flags("Give --bands 1 or 3.")
        )
    if gate_ms is not None and not 1000 * MIN_GATE_FRAMES / rate_hz <= gate_ms < math.inf:
        cause = two_wordings(
            f"a gate of {gate_ms:g} ms holds nothing", f"gate_ms={gate_ms:g} holds nothing"
        )
        raise InputError(cause, "Give the time to the first reflection.")
    gate_s = None if gate_ms is None else gate_ms / 1000
    loopback = None if loop is None else checked_channel(loop, "the loop channel", 1)
    spl_at_0_db = None
    if stimulus is None:
        recording = checked_channel(samples, "the recording", channel)
        measured = from_impulse_response(recording, rate_hz, loopback, clip_level)
    else:
        played_rate_hz = rate_hz if stimulus_rate is None else checked_rate(stimulus_rate)
        played = sweep_in_stimulus(stimulus, played_rate_hz, rate_hz)
        measured = from_recorded_sweep(samples, channel, played, loopback, clip_level)
        if calibration.spl_offset_db is not None:
            spl_at_0_db = calibration.spl_offset_db + 20 * math.log10(played.amplitude)
    impulse, peak = _linear_part(measured)
    inverted, polarity_messages = _polarity(measured, impulse, peak)
    spoiled = find_other_sounds(measured)
    room = without_spoiled_bands(
        analyse_room(impulse, rate_hz, bands, measured.room_hz), spoiled, bands
    )
    in_gate = [band for band in spoiled if gate_s is None or band.lag_s < gate_s]
    gaps = [
        *measured.gaps,
        *(FrequencyGap(band.low_hz, band.high_hz, OTHER_SOUND) for band in in_gate),
    ]
    about_room = [message.about(ROOM) for message in room_messages(room, measured)]
    messages = [*measured.messages, *polarity_messages, *about_room]
    curves = frequency_curves(replace(measured, gaps=gaps), gate_s, calibration.mic, messages)
    points, messages = smoothed_points(curves, smooth)
    return Response(
        source=source,
        rate_hz=rate_hz,
        messages=messages,
        delay_s=measured.delay_s,
        drift_ppm=measured.drift_ppm,
        inverted=inverted,
        points=points,
        room=ShortList(room.bands),
        impulse=impulse,
        peak=peak,
        decays=room.decays,
        smooth=smooth,
        gate_s=gate_s,
        spl_at_0_db=spl_at_0_db,
        _curves=curves,
    )


def with_smoothing(response: Response, smooth: int | None) -> Response:
    """Return the same measurement smoothed over 1/`smooth` octave, or unsmoothed for None or 0."""
    if response._curves is None:
        raise InputError("only a measured response can be smoothed anew", "Measure it again.")
    smooth = check_smoothing(smooth)
    points, messages = smoothed_points(response._curves, smooth)
    return replace(response, points=points, messages=messages, smooth=smooth)
