"""A recording and its stimulus, or an impulse response, to the report."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dsp.averaging.calibration import Calibration
from dsp.basics.arrays import Floats, frames_by_channels
from dsp.basics.errors import InputError
from dsp.responses import faults, noise
from dsp.responses.curves import AUDIO_HZ, curves_of
from dsp.responses.deconvolution import Measured, deconvolve
from dsp.responses.impulses import is_inverted, peak_of, window
from dsp.responses.points import check_smoothing, points_of
from dsp.responses.recognition import recognise
from dsp.responses.result import Response
from dsp.responses.room import room_of

MIN_RATE_HZ = 1000
LEAD_S = 0.1  # of `impulse` before its peak, where the second harmonic leaves that much
MIN_DECAY_S = 0.25  # a shorter impulse response is a filter's taps, and its end is no noise
QUIET_SHARE = 0.1  # at the end of a longer one


def _one_channel(values: ArrayLike, name: str, channel: int | None) -> Floats:
    """With no `channel`, the loudest. Not copied if that can be helped."""
    array = frames_by_channels(values, f"real samples as {name}")
    count = array.shape[1]
    if count > len(array):
        raise InputError(f"{name} has more channels than frames", "Give frames by channels.")
    if channel is None:
        channel = 1 + int(array.max(axis=0).argmax())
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
    warnings = []
    try:
        faults.check_clipping(samples, clip_level)
    except InputError as error:  # a clap's decay outlives its clipped start
        warnings.append(f"{error.cause}, so only the decay times hold; record it more quietly")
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
        samples, rate_hz, peak, delay_s, range_hz, ringing_s, density, warnings=warnings
    )


def _linear_part(measured: Measured) -> tuple[Floats, int]:
    """The impulse response without the harmonics, and the sample of its peak."""
    peak = round(measured.peak)
    if not measured.played:
        return measured.samples.copy(), peak
    before = round(min(LEAD_S, 0.2 * measured.played.growth_s) * measured.rate_hz)
    impulse = measured.samples[peak - before :]
    return impulse * window(before, len(impulse) - before, before // 4, 0), before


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
    recording = _one_channel(samples, "the recording", channel)
    wired = None if loop is None else _one_channel(loop, "the loop channel", 1)
    spl_at_0_db = None
    if stimulus is None:
        measured = _as_given(recording, rate_hz, wired, clip_level)
    else:
        played_rate_hz = rate_hz if stimulus_rate is None else _rate(stimulus_rate)
        played = recognise(_one_channel(stimulus, "the stimulus", None), played_rate_hz)
        if played_rate_hz != rate_hz:
            played = played.stretched(rate_hz / played_rate_hz, rate_hz)
        if played.high_hz < 1.5 * played.low_hz:
            raise InputError(
                f"a rate of {rate_hz:g} Hz cannot hold the sweep", "Record at a higher one."
            )
        measured = deconvolve(recording, played, wired, clip_level)
        if calibration.spl_offset_db is not None:
            spl_at_0_db = calibration.spl_offset_db + 20 * math.log10(played.amplitude)
    impulse, peak = _linear_part(measured)
    warnings = list(measured.warnings)
    inverted = is_inverted(impulse, peak, rate_hz, measured.range_hz)
    if inverted is None:
        warnings.append("no polarity: the impulse has no clear first swing; compare phases instead")
    room = room_of(impulse, rate_hz, bands, measured.room_hz)
    curves = curves_of(measured, gate_s, calibration.mic, warnings + room.warnings)
    points, warnings = points_of(curves, smooth)
    return Response(
        source,
        rate_hz,
        warnings,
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
    points, warnings = points_of(response._curves, smooth)
    return replace(response, points=points, warnings=warnings, smooth=smooth)
