"""Checks the caller's arrays, and gets an impulse response from a sweep or takes one as given."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Floats, frames_by_channels
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.wording import with_flags
from dsp.responses import faults, noise, timing
from dsp.responses.cells import AUDIO_HZ
from dsp.responses.channels import channels_with_sweep
from dsp.responses.deconvolution import deconvolve
from dsp.responses.impulses import peak_position
from dsp.responses.measured import MeasuredImpulse
from dsp.responses.recognition import MIN_RANGE_RATIO, PlayedSweep, recognise, with_other_channels

MIN_RATE_HZ = 1000
MIN_DECAY_S = 0.25  # a shorter impulse response is a filter's taps, and its end is no noise
QUIET_SHARE = 0.1  # at the end of a longer one, which is taken for noise


def checked_channel(values: ArrayLike, name: str, channel: int) -> Floats:
    """Return one channel, counted from 1, as float64, without a copy where possible.

    Raises InputError, calling the array `name`, if the channel is missing, silent or not finite.
    """
    array = frames_by_channels(values, f"real samples as {name}")
    count = array.shape[1]
    if count > len(array):
        raise InputError(
            f"{name} has more channels than frames", "Give frames by channels: transpose it."
        )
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


def checked_rate(rate: float) -> float:
    """Return the sample rate in Hz, or raise InputError if it is too low to measure at."""
    if not MIN_RATE_HZ <= rate < math.inf:
        raise InputError(
            f"cannot measure at a rate of {rate:g} Hz", f"Record at {MIN_RATE_HZ} Hz or more."
        )
    return float(rate)


def from_impulse_response(
    samples: Floats, rate_hz: float, loop: Floats | None, clip_level: float | None
) -> MeasuredImpulse:
    """Take an impulse response or a clap as given, and find its peak, noise and ringing time."""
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
    noise_spectrum, quiet_count = None, round(QUIET_SHARE * len(samples))
    range_hz = min(AUDIO_HZ[0], rate_hz / 200), rate_hz / 2
    onset = int(np.abs(samples - np.median(samples)).argmax())
    ringing_s = (len(samples) - onset) / rate_hz
    if ringing_s >= MIN_DECAY_S:
        quiet_count = min(quiet_count, (len(samples) - onset) // 3)
        samples = samples - samples[-quiet_count:].mean()
        noise_spectrum = noise.noise_of_quiet(samples[-quiet_count:], rate_hz)
        ringing_s, _ = noise.ringing_s(samples[onset:], rate_hz, noise_spectrum, range_hz)
    peak = min(max(peak_position(samples), 0), len(samples) - 1)
    delay_s = (peak - (0 if loop is None else peak_position(loop))) / rate_hz
    return MeasuredImpulse(
        samples, rate_hz, peak, delay_s, range_hz, ringing_s, noise_spectrum, messages=messages
    )


def sweep_in_stimulus(stimulus: ArrayLike, stimulus_rate_hz: float, rate_hz: float) -> PlayedSweep:
    """Return the sweep on the stimulus's strongest channel, resampled to the recording's rate."""
    channels = frames_by_channels(stimulus, "real samples as the stimulus")
    index = int(channels.var(axis=0).argmax())
    played = recognise(checked_channel(channels, "the stimulus", index + 1), stimulus_rate_hz)
    played = with_other_channels(played, np.delete(channels, index, axis=1))
    if stimulus_rate_hz != rate_hz:
        played = played.stretched(rate_hz / stimulus_rate_hz, rate_hz)
    if played.high_hz < MIN_RANGE_RATIO * played.low_hz:
        raise InputError(
            f"a rate of {rate_hz:g} Hz cannot hold the sweep", "Record at a higher one."
        )
    return played


def from_recorded_sweep(
    samples: ArrayLike,
    channel: int,
    played: PlayedSweep,
    loop: Floats | None,
    clip_level: float | None,
) -> MeasuredImpulse:
    """Deconvolve one channel of a recording, and tell the user if the sweep is on another."""
    channels = frames_by_channels(samples, "real samples as the recording")
    recording = None
    try:
        recording = checked_channel(channels, "the recording", channel)
        measured = deconvolve(recording, played, loop, clip_level)
    except InputError as error:
        if channel not in range(1, channels.shape[1] + 1) or channels.shape[1] > len(channels):
            raise
        has_sweep = recording is not None and bool(timing.locate(recording, played))
        others = channels_with_sweep(channels, played, int(channel), loop, only_louder=has_sweep)
        if not others:
            raise
        raise InputError(
            f"{error.cause} on channel {channel}",
            with_flags("The sweep is on channel {}: give --channel {}.", others, others),
        ) from None
    if others := channels_with_sweep(channels, played, int(channel), loop, only_louder=True):
        measured.messages.append(
            Message.warning(
                "possible-crosstalk",
                with_flags(
                    "the sweep is far louder on channel {}, "
                    "so channel {} may hold only crosstalk; "
                    "unless that is the test, give --channel {}",
                    others,
                    channel,
                    others,
                ),
            )
        )
    return measured
