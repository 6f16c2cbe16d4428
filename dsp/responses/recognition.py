"""Recognises a stimulus from its samples alone: the sweep, its repeats, and fftop's markers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.errors import InputError
from dsp.responses.long_fft import zero_padded_slice
from dsp.responses.resampling import FLAT_SHARE, HALF_TAPS, resampled
from dsp.responses.stimulus import MARKER_PERIOD_S, MARKER_S

BLOCK_S = 0.01
SILENCE = 3e-3  # of the peak; above the dither of a quiet stimulus in 16 bits
MIN_PAUSE_S = 0.09  # a slow sweep is near zero for less than this
MARGIN_S = 0.04  # for what a fade holds below `SILENCE`
LOUD = 0.1  # of the peak: zero crossings are trusted between the first and last such sample
MIN_CROSSINGS = 24
MIN_OCTAVES = 0.9
MIN_RANGE_RATIO = 1.5  # of the highest to the lowest frequency, for a usable measurement
MIN_GROUP_S = 0.002  # over which a frequency and an amplitude are taken
GROUPS = 1000
MAX_BEND = 0.03  # of the frequency against an exponential's, for nine groups in ten
EARLIER_S = 0.05  # another channel's loudspeaker may be so much nearer than the sweep's
MIN_COPY_CORRELATION = 0.999  # for two sounds to count as copies
FULL_LEVEL = 0.98  # of the amplitude, where the range ends: fftop's fades lie outside the range
FOREIGN_FULL_LEVEL = 0.5  # other programs' fades lie inside the range, and are divided out


@dataclass(frozen=True, eq=False)
class PlayedSweep:
    """The exponential sweep in a stimulus, and where it lies. Positions are in stimulus samples."""

    sweep: Floats
    rate_hz: float
    start_hz: float  # at the first sample of `sweep`
    growth_s: float  # the time in which the frequency grows by e
    low_hz: float  # from here to `high_hz` the sweep is at its full level
    high_hz: float
    amplitude: float
    starts: tuple[float, ...]  # of `sweep`, and of the repeats to average
    markers: tuple[float, ...]  # none, or two before the first sweep and one after each
    pause_s: float  # from the sweep's end to the next sound
    sweeps: int  # in the stimulus, averaged or not

    def hz_at(self, sample: float) -> float:
        """Return the sweep's instantaneous frequency at a sample of `sweep`."""
        return self.start_hz * math.exp(min(sample / self.rate_hz / self.growth_s, 100))

    def sample_at(self, hz: float) -> float:
        """Return the sample of `sweep` at which it passes `hz`."""
        return self.rate_hz * self.growth_s * math.log(hz / self.start_hz)

    def blur_hz(self, hz: float) -> float:
        """Return how far in frequency a sudden change spreads, as the sweep passes `hz`."""
        return math.sqrt(hz / self.growth_s)

    def stretched(self, ratio: float, rate_hz: float) -> "PlayedSweep":
        """Return the sweep as a recorder at `rate_hz` has it, taking `ratio` samples for each one
        played.
        """
        time_scale = ratio * self.rate_hz / rate_hz
        padding = math.ceil(HALF_TAPS / min(ratio, 1))  # an end with no fade rings
        return replace(
            self,
            sweep=resampled(self.sweep, ratio, padding),
            rate_hz=rate_hz,
            start_hz=self.hz_at(-padding) / time_scale,
            growth_s=self.growth_s * time_scale,
            high_hz=min(self.high_hz, FLAT_SHARE * min(rate_hz, self.rate_hz)),
            starts=tuple((start - padding) * ratio for start in self.starts),
            markers=tuple(marker * ratio for marker in self.markers),
        )


def _no_sweep_error(why: str) -> InputError:
    return InputError(
        f"the stimulus is no rising exponential sweep: {why}",
        "Give the sweep that was played, not its recording, "
        "or make one with `fftop sweep --stimulus-out`.",
    )


def _sound_spans(
    samples: Floats, rate_hz: float, silence: float | None = None
) -> list[tuple[int, int]]:
    """Return the start and stop sample of each sound between pauses. `silence` is an amplitude."""
    block = max(1, round(BLOCK_S * rate_hz))
    edges = np.arange(0, len(samples), block)
    peaks = np.maximum(np.maximum.reduceat(samples, edges), -np.minimum.reduceat(samples, edges))
    if not peaks.any():
        raise _no_sweep_error("it is silent")
    loud = np.flatnonzero(peaks > (silence or SILENCE * peaks.max()))
    runs = np.split(loud, np.flatnonzero(np.diff(loud) > MIN_PAUSE_S / BLOCK_S) + 1)
    return [(int(run[0]) * block, min(int(run[-1] + 1) * block, len(samples))) for run in runs]


def _fit_sweep(
    sweep: Floats, rate_hz: float, full: float
) -> tuple[float, float, float, float, float]:
    """Fit an exponential sweep to the zero crossings, or raise InputError if none fits.

    Returns start_hz, growth_s, low_hz, high_hz and amplitude, as `PlayedSweep` has them. The range
    is where the sweep has at least `full` of its amplitude.
    """
    level = LOUD * max(sweep.max(), -sweep.min())
    is_loud = (sweep > level) | (sweep < -level)
    first, last = int(is_loud.argmax()), len(sweep) - int(is_loud[::-1].argmax())
    is_positive = sweep[first:last] > 0
    crossings: Ints = np.flatnonzero(is_positive[1:] != is_positive[:-1]) + first
    if len(crossings) < MIN_CROSSINGS:
        raise _no_sweep_error("it has too few cycles")
    step = max(MIN_GROUP_S * rate_hz, (last - first) / GROUPS)
    chosen = np.unique(np.searchsorted(crossings, np.arange(crossings[0], crossings[-1], step)))
    if len(chosen) < MIN_CROSSINGS // 2:
        raise _no_sweep_error("it is too short")
    at = crossings[chosen]
    times = at + sweep[at] / (sweep[at] - sweep[at + 1])
    spans, middles_s = np.diff(times), (times[1:] + times[:-1]) / 2 / rate_hz
    log_hz = np.log(np.diff(chosen) / 2 / spans * rate_hz)
    is_inlier = np.ones(len(spans), bool)
    for _ in range(2):  # the second time without the ends, where a fade may bend it
        slope, intercept = np.polyfit(middles_s[is_inlier], log_hz[is_inlier], 1)
        bend = np.abs(log_hz - intercept - slope * middles_s)
        is_inlier = bend <= np.quantile(bend, 0.9)
    if bend[is_inlier].max() > MAX_BEND:
        raise _no_sweep_error("its frequency does not grow by equal ratios")
    octaves = slope * (middles_s[-1] - middles_s[0]) / math.log(2)
    if octaves < MIN_OCTAVES:
        raise _no_sweep_error(
            "it falls" if octaves < -MIN_OCTAVES else "it spans less than an octave"
        )
    groups = np.split(sweep, at + 1)[1:-1]
    amplitudes = np.sqrt(2 * np.array([group @ group for group in groups]) / spans)
    amplitude = float(np.median(amplitudes))
    is_full = np.flatnonzero(amplitudes >= full * amplitude)
    ends = times[[is_full[0], is_full[-1] + 1]]
    # With no fade, the outer crossings are not yet the ends.
    ends = np.where([is_full[0] == 0, is_full[-1] == len(spans) - 1], [first, last], ends)
    low_hz, high_hz = np.exp(intercept + slope * ends / rate_hz).tolist()
    return math.exp(intercept), float(1 / slope), low_hz, min(high_hz, rate_hz / 2), amplitude


def _copy_at(samples: Floats, original: Floats, near: int, reach: int) -> float | None:
    """Return where a copy of `original` starts within `reach` samples of `near`, or None.

    Only whole samples are tried, since fftop's markers lie whole hundredths of a second apart.
    """
    for start in sorted(range(near - reach, near + reach + 1), key=lambda at: abs(at - near)):
        copy = zero_padded_slice(samples, start, len(original))
        if copy @ original > MIN_COPY_CORRELATION * math.sqrt(
            (copy @ copy) * (original @ original)
        ):
            return start
    return None


def _markers(
    samples: Floats, rate_hz: float, sounds: list[tuple[int, int]]
) -> tuple[float, ...] | None:
    """Return the markers' positions, or None unless the sounds are laid out as in `stimulus`."""
    marks = sounds[:1] + sounds[1::2]
    if len(sounds) < 4 or len(sounds) % 2:
        return None
    if any(abs((stop - start) / rate_hz - MARKER_S) > 3 * BLOCK_S for start, stop in marks):
        return None
    if abs((marks[1][0] - marks[0][0]) / rate_hz - MARKER_PERIOD_S) > 2 * BLOCK_S:
        return None
    first, reach = samples[slice(*marks[0])], 2 * round(BLOCK_S * rate_hz)
    positions = [_copy_at(samples, first, start, reach) for start, _ in marks]
    return None if None in positions else tuple(at for at in positions if at is not None)


def recognise(samples: Floats, rate_hz: float) -> PlayedSweep:
    """Find the sweep in one channel of a stimulus: the first of its longest sounds."""
    sounds = _sound_spans(samples, rate_hz)
    markers = _markers(samples, rate_hz, sounds) or ()
    lengths = np.array([stop - start for start, stop in sounds])
    is_long = lengths >= 0.9 * lengths.max()
    index = int(is_long.argmax())
    margin = round(MARGIN_S * rate_hz)
    start, stop = max(0, sounds[index][0] - margin), sounds[index][1]
    sweep = samples[start : stop + margin]
    sweep = sweep[: len(sweep) - int((sweep[::-1] != 0).argmax())]
    following = sounds[index + 1][0] if index + 1 < len(sounds) else math.inf
    return PlayedSweep(
        sweep,
        rate_hz,
        *_fit_sweep(sweep, rate_hz, FULL_LEVEL if markers else FOREIGN_FULL_LEVEL),
        starts=tuple(start + marker - markers[1] for marker in markers[1:-1]) or (start,),
        markers=markers,
        pause_s=(following - start - len(sweep)) / rate_hz,
        sweeps=int(is_long.sum()),
    )


def with_other_channels(played: PlayedSweep, channels: Floats) -> PlayedSweep:
    """End the pause at the next sound on any of the stimulus's channels, such as a timing chirp.

    `channels` is frames by channels, without the sweep's channel.
    """
    rate_hz, pause_s = played.rate_hz, played.pause_s
    end = played.starts[0] + len(played.sweep)
    for channel in channels.T:
        if not np.abs(channel).max() > SILENCE * played.amplitude:
            continue
        for start, _ in _sound_spans(channel, rate_hz, SILENCE * played.amplitude):
            after_s = (start - end) / rate_hz
            if after_s > -MIN_PAUSE_S and after_s < played.pause_s - MIN_PAUSE_S:
                pause_s = min(pause_s, max(after_s - EARLIER_S, 0))
    return replace(played, pause_s=pause_s)
