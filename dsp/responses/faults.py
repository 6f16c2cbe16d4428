"""Checks a recording for clipping, dropouts, the wrong stimulus, or being no impulse response."""

import itertools
import math

import numpy as np

from dsp.basics.arrays import Complexes, Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.stream import CLIP_LEVEL
from dsp.basics.units import next_power_of_two
from dsp.basics.wording import with_flags
from dsp.filters.prediction import peak_prediction_errors
from dsp.responses.recognition import PlayedSweep
from dsp.responses.timing import DROPOUT_REMEDY, third_octaves
from dsp.transforms.fourier import ifft

NEAR_TOP = 0.998  # a sine spends longer between here and its top than at its top
MIN_FLAT_SAMPLES = 24  # fewer at a level of no significance are chance
MIN_HOLE_S = 0.0004
MIN_HOLE_SAMPLES = 6
HOLE_STEPS = 12  # of the smallest step: a quiet slow wave also repeats samples, but gently
ORDER = 24  # of the predictor: enough for the sweep, its harmonics and a room's decay
BLOCK_S = 0.008
PAST_BLOCKS = 11  # a period of the lowest tone, whose distortion may click once in each
CLICK_OVER_PAST = 3  # noise stays under 2
SMALL_CLICK = 0.005  # of the sweep's amplitude there; less changes no figure
BREAK = 0.1  # of the sweep's amplitude there: a larger click breaks the wave itself
MIN_AMPLITUDE = 0.02  # of the sweep's largest amplitude; below, a click is the room's
SPOILED_OCTAVES = 1 / 3  # on each side of a click
BAND_PROMINENCE = 10  # of an envelope's peak over its median: noise stays under half of that
MIN_TREND_BANDS = 7
MAX_TREND = 0.0015  # of the sweep's own pace; clocks differ by less
TREND_FIT = 0.03  # of the arrivals' spread: a filter's delay does not follow a line so well
CLICK_TREND = 0.1  # so near to the sweep's pace reversed, it is a click in bands that are empty
MIN_TREND_CYCLES = 6  # of the lowest band, whose own rise takes some
ENVELOPE_BLOCK_S = 0.02
MAX_RISE_S = 0.3  # for an impulse to rise through its top 10 dB
MAX_LOUD_S = 2.5  # for it to stay within them
MIN_STEADY_S = 0.3  # a shorter sound cannot be called steady
ECHO_BLOCKS = 7  # a median over so many blocks leaves out an echo that fills three


def check_clipping(samples: Floats, clip_level: float | None) -> list[Message]:
    """Raise InputError if the samples clip at full scale; warn if they clip at a lower level."""
    peak = max(samples.max(), -samples.min())

    def count(level: float) -> int:
        return int(np.count_nonzero(samples >= level) + np.count_nonzero(samples <= -level))

    level = clip_level or (CLIP_LEVEL if peak <= 1 else math.inf)
    clipped = count(level) if peak >= level else 0
    if clipped >= 2 and clipped >= count(NEAR_TOP * level) / 3:
        raise InputError(
            f"the recording is clipped, in {clipped} samples",
            "Lower the level played, or the input's gain, and measure again.",
        )
    for sign, extreme in ((1, samples.max()), (-1, samples.min())):
        flat_count = np.count_nonzero(samples == extreme)
        if flat_count < MIN_FLAT_SAMPLES:
            continue
        near = samples[samples > 0.9 * extreme] if sign > 0 else samples[samples < 0.9 * extreme]
        # Coarse steps flatten a quiet wave too, but leave as many samples on the next steps.
        next_steps = np.unique(np.abs(near))[-5:-1]
        on_next_steps = np.isin(np.abs(near), next_steps).sum()
        is_heaped = len(next_steps) == 4 and flat_count > 3 * on_next_steps
        near_top = np.count_nonzero(np.abs(near) >= NEAR_TOP * abs(extreme))
        if is_heaped and flat_count > near_top * 2 / 3:
            return [
                Message.warning(
                    "recording-clipped",
                    f"the recording's peaks are clipped at {20 * math.log10(peak):.1f} dBFS, which "
                    "lowers the gain and adds harmonics; lower the level, unless that is the test",
                )
            ]
    return []


def _dropout_error(played: PlayedSweep, sample: float) -> InputError:
    return InputError(
        f"a dropout, or a loud click, broke the sweep near {played.hz_at(sample):.0f} Hz",
        DROPOUT_REMEDY,
    )


def _check_digital_silence(recording: Floats, played: PlayedSweep, first: int, last: int) -> None:
    """Raise InputError if zeros interrupt the sound between samples `first` and `last`."""
    part = recording[first:last]
    is_zero = np.concatenate([[False], part == 0, [False]])
    starts, stops = np.flatnonzero(is_zero[1:] != is_zero[:-1]).reshape(-1, 2).T
    is_long = stops - starts >= max(MIN_HOLE_SAMPLES, MIN_HOLE_S * played.rate_hz)
    if not is_long.any():
        return
    step = min(part.min(where=part > 0, initial=np.inf), -part.max(where=part < 0, initial=-np.inf))
    min_edge = max(HOLE_STEPS * step, 1e-4 * part.max())
    for start, stop in zip(starts[is_long], stops[is_long], strict=True):
        edges = np.concatenate([part[max(start - 3, 0) : start], part[stop : stop + 3]])
        if start and stop < len(part) and np.abs(edges).max() > min_edge:
            raise _dropout_error(played, first + start)


def check_dropouts(recording: Floats, played: PlayedSweep) -> list[tuple[float, float]]:
    """Find clicks in a recorded sweep, as sudden rises in the error of linear prediction.

    `recording` starts with the sweep. Raises InputError for a dropout or a loud click. Returns the
    frequency range, in Hz, that each smaller click spoils.
    """
    block = max(round(BLOCK_S * played.rate_hz), 8 * ORDER)
    first = max(0, int(played.sample_at(played.low_hz)))
    last = min(len(recording), int(played.sample_at(played.high_hz)), len(played.sweep))
    _check_digital_silence(recording, played, first, last)
    # A sweep that ends with no fade ends in a click.
    count = (min(len(recording), len(played.sweep) - 4 * block) - ORDER) // block
    if count <= PAST_BLOCKS:
        return []
    errors = peak_prediction_errors(recording[: count * block + ORDER], block, ORDER)
    blocks = recording[: count * block].reshape(count, block)
    windows = np.lib.stride_tricks.sliding_window_view
    highs, lows = (windows(ends, PAST_BLOCKS)[:-1] for ends in (blocks.max(1), blocks.min(1)))
    amplitudes = (highs.max(axis=1) - lows.min(axis=1)) / 2
    # Not the block just before, in which the click may have begun.
    past = windows(errors, PAST_BLOCKS)[:-1, :-1].max(axis=1)
    clicks, at = errors[PAST_BLOCKS:], (np.arange(PAST_BLOCKS, count) + 0.5) * block
    is_click = (clicks > CLICK_OVER_PAST * past) & (clicks > SMALL_CLICK * amplitudes)
    is_click &= (amplitudes > MIN_AMPLITUDE * amplitudes.max()) & (at > first) & (at < last + block)
    is_break = is_click & (clicks > BREAK * amplitudes)
    if is_break.any():
        raise _dropout_error(played, at[is_break][0])
    spread = 2**SPOILED_OCTAVES
    return [(played.hz_at(x) / spread, played.hz_at(x) * spread) for x in at[is_click]]


def _band_arrivals(bins: Complexes, played: PlayedSweep) -> tuple[Floats, Floats]:
    """Return the centre (Hz) and arrival time (s) of each third octave that is above the noise.

    `bins` is the deconvolved spectrum. A band arrives when its envelope reaches half its peak.
    """
    bin_hz = played.rate_hz / 2 / (len(bins) - 1)
    edges = third_octaves(played.low_hz, min(played.high_hz, max(1e4, 8 * played.low_hz)), bin_hz)
    arrivals = []
    for start, stop in itertools.pairwise(edges):
        band = np.zeros(next_power_of_two(stop - start), np.complex128)
        band[: stop - start] = bins[start:stop] * np.hanning(stop - start)
        envelope = np.roll(np.abs(ifft(band)), len(band) // 2)
        if envelope.max() > BAND_PROMINENCE * np.median(envelope[:: len(band) // 512 + 1]):
            half = envelope.max() / 2
            at = int((envelope >= half).argmax())
            risen = np.interp(half, envelope[[at - 1, at]], [at - 1, at])
            filter_rise = 1 / (stop - start)
            arrivals.append(
                ((start + stop) / 2 * bin_hz, (risen / len(band) + filter_rise) / bin_hz)
            )
    centres_hz, times_s = np.array(arrivals).reshape(-1, 2).T
    return centres_hz, times_s


def _is_on_a_line(centres_hz: Floats, times_s: Floats, growth_s: float) -> bool:
    """Return whether the arrival times follow a steep line over log frequency (a Theil-Sen fit)."""
    if len(centres_hz) < MIN_TREND_BANDS:
        return False
    log_hz = np.log(centres_hz)
    one, other = np.triu_indices(len(log_hz), 1)
    slope = np.median((times_s[other] - times_s[one]) / (log_hz[other] - log_hz[one]))
    residuals_s, spread_s = times_s - slope * log_hz, abs(slope) * (log_hz[-1] - log_hz[0])
    if abs(slope / growth_s + 1) < CLICK_TREND:
        return False
    is_steep = abs(slope) > MAX_TREND * growth_s and spread_s * centres_hz[0] > MIN_TREND_CYCLES
    return bool(
        is_steep and np.median(np.abs(residuals_s - np.median(residuals_s))) < TREND_FIT * spread_s
    )


def check_sweep_rate(bins: Complexes, played: PlayedSweep) -> None:
    """Raise InputError if the recorded sweep rises at another rate than the stimulus.

    After deconvolution by the wrong sweep, the bands of `bins` arrive along a line over log
    frequency, and not together.
    """
    centres_hz, times_s = _band_arrivals(bins, played)
    # Without the lowest, which a speaker and a room delay, and whose time is vague.
    for first in (len(centres_hz) // 3, 2 * len(centres_hz) // 3):
        if _is_on_a_line(centres_hz[first:], times_s[first:], played.growth_s):
            raise InputError(
                "the recording holds another sweep than the stimulus",
                "Give the very file that was played, at its own rate.",
            )


def check_impulse(samples: Floats, rate_hz: float) -> None:
    """Raise InputError unless the samples rise at once and then decay, like an impulse."""
    from scipy.ndimage import median_filter

    block = max(1, round(ENVELOPE_BLOCK_S * rate_hz))
    if len(samples) < MIN_STEADY_S * rate_hz:
        return
    energy = samples[: len(samples) // block * block].reshape(-1, block).var(axis=1)
    if not energy.any():
        return
    loud = np.flatnonzero(energy >= energy.max() / 10)
    span = energy[loud[0] : loud[-1] + 1]
    span_s, half = len(span) * ENVELOPE_BLOCK_S, len(span) // 2
    # Medians, so that a single loud echo is neither the rise nor a steady sound.
    is_slow = (
        median_filter(energy, ECHO_BLOCKS).argmax() - loud[0]
    ) * ENVELOPE_BLOCK_S > MAX_RISE_S
    is_long = span_s >= MIN_STEADY_S - ENVELOPE_BLOCK_S
    is_steady = is_long and np.median(span[half:]) > 0.6 * np.median(span[:half])
    if is_slow or is_steady or span_s > MAX_LOUD_S:
        raise InputError(
            "this is no impulse response or single clap: it does not rise at once and decay",
            with_flags("For a recorded sweep give --stimulus; of several claps cut one out."),
        )
