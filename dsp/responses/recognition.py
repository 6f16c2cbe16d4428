"""What a stimulus is, from its samples alone: its sweep, the sweep's repeats, and our markers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.errors import InputError
from dsp.responses.long_fft import padded
from dsp.responses.resampling import FLAT_SHARE, HALF_TAPS, resampled
from dsp.responses.stimulus import MARKER_PERIOD_S, MARKER_S

BLOCK_S = 0.01
SILENCE = 3e-3  # of the peak; above the dither of a quiet stimulus in 16 bits
MIN_PAUSE_S = 0.09  # a slow sweep is near zero for less than this
MARGIN_S = 0.04  # for what a fade holds below `SILENCE`
LOUD = 0.1  # of the peak: zero crossings are trusted between the first and last such sample
MIN_CROSSINGS = 24
MIN_OCTAVES = 0.9
MIN_GROUP_S = 0.002  # over which a frequency and an amplitude are taken
GROUPS = 1000
MAX_BEND = 0.03  # of the frequency against an exponential's, for nine groups in ten
EARLIER_S = 0.05  # another channel's loudspeaker may be so much nearer than the sweep's
SAME = 0.999  # the correlation of two copies
FULL = 0.98  # of the amplitude: our fades lie outside the range
FULL_ENOUGH = 0.5  # others' lie inside it, and are divided out


@dataclass(frozen=True, eq=False)
class Played:
    """Positions are in samples of the stimulus."""

    sweep: Floats
    rate_hz: float
    start_hz: float  # at the first sample of `sweep`
    growth_s: float  # the time in which the frequency grows by e
    low_hz: float
    high_hz: float
    amplitude: float
    starts: tuple[float, ...]  # of `sweep`, and of the repeats to average
    markers: tuple[float, ...]  # none, or two before the first sweep and one after each
    pause_s: float  # from the sweep's end to the next sound
    sweeps: int  # in the stimulus, averaged or not

    def hz_at(self, sample: float) -> float:
        return self.start_hz * math.exp(min(sample / self.rate_hz / self.growth_s, 100))

    def sample_at(self, hz: float) -> float:
        return self.rate_hz * self.growth_s * math.log(hz / self.start_hz)

    def blur_hz(self, hz: float) -> float:
        """How far in frequency a sudden change spreads, as the sweep passes `hz`."""
        return math.sqrt(hz / self.growth_s)

    def stretched(self, ratio: float, rate_hz: float) -> "Played":
        """As a recorder at `rate_hz` has it, which takes `ratio` samples for each one played."""
        slower = ratio * self.rate_hz / rate_hz
        room = math.ceil(HALF_TAPS / min(ratio, 1))  # an end with no fade rings
        return replace(
            self,
            sweep=resampled(self.sweep, ratio, room),
            rate_hz=rate_hz,
            start_hz=self.hz_at(-room) / slower,
            growth_s=self.growth_s * slower,
            high_hz=min(self.high_hz, FLAT_SHARE * min(rate_hz, self.rate_hz)),
            starts=tuple((start - room) * ratio for start in self.starts),
            markers=tuple(marker * ratio for marker in self.markers),
        )


def _no_sweep(why: str) -> InputError:
    return InputError(
        f"the stimulus is no rising exponential sweep: {why}",
        "Give the sweep that was played, not its recording, "
        "or make one with `fftop sweep --stimulus-out`.",
    )


def _sounds(samples: Floats, rate_hz: float, silence: float | None = None) -> list[tuple[int, int]]:
    block = max(1, round(BLOCK_S * rate_hz))
    edges = np.arange(0, len(samples), block)
    peaks = np.maximum(np.maximum.reduceat(samples, edges), -np.minimum.reduceat(samples, edges))
    if not peaks.any():
        raise _no_sweep("it is silent")
    loud = np.flatnonzero(peaks > (silence or SILENCE * peaks.max()))
    runs = np.split(loud, np.flatnonzero(np.diff(loud) > MIN_PAUSE_S / BLOCK_S) + 1)
    return [(int(run[0]) * block, min(int(run[-1] + 1) * block, len(samples))) for run in runs]


def _course(sweep: Floats, rate_hz: float, full: float) -> tuple[float, float, float, float, float]:
    """The fields of `Played` from `start_hz` to `amplitude`, by the zero crossings."""
    level = LOUD * max(sweep.max(), -sweep.min())
    is_loud = (sweep > level) | (sweep < -level)
    first, last = int(is_loud.argmax()), len(sweep) - int(is_loud[::-1].argmax())
    is_positive = sweep[first:last] > 0
    before: Ints = np.flatnonzero(is_positive[1:] != is_positive[:-1]) + first
    if len(before) < MIN_CROSSINGS:
        raise _no_sweep("it has too few cycles")
    step = max(MIN_GROUP_S * rate_hz, (last - first) / GROUPS)
    chosen = np.unique(np.searchsorted(before, np.arange(before[0], before[-1], step)))
    if len(chosen) < MIN_CROSSINGS // 2:
        raise _no_sweep("it is too short")
    at = before[chosen]
    times = at + sweep[at] / (sweep[at] - sweep[at + 1])
    spans, middles_s = np.diff(times), (times[1:] + times[:-1]) / 2 / rate_hz
    log_hz = np.log(np.diff(chosen) / 2 / spans * rate_hz)
    fits = np.ones(len(spans), bool)
    for _ in range(2):  # the second time without the ends, where a fade may bend it
        slope, intercept = np.polyfit(middles_s[fits], log_hz[fits], 1)
        bend = np.abs(log_hz - intercept - slope * middles_s)
        fits = bend <= np.quantile(bend, 0.9)
    if bend[fits].max() > MAX_BEND:
        raise _no_sweep("its frequency does not grow by equal ratios")
    if (octaves := slope * (middles_s[-1] - middles_s[0]) / math.log(2)) < MIN_OCTAVES:
        raise _no_sweep("it falls" if octaves < -MIN_OCTAVES else "it spans less than an octave")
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
    """Where a copy of `original` starts. Ours lie whole hundredths of a second apart."""
    for start in sorted(range(near - reach, near + reach + 1), key=lambda at: abs(at - near)):
        copy = padded(samples, start, len(original))
        if copy @ original > SAME * math.sqrt((copy @ copy) * (original @ original)):
            return start
    return None


def _markers(
    samples: Floats, rate_hz: float, sounds: list[tuple[int, int]]
) -> tuple[float, ...] | None:
    """The markers' positions, if the sounds are laid out as `stimulus` does it."""
    marks = sounds[:1] + sounds[1::2]
    if len(sounds) < 4 or len(sounds) % 2:
        return None
    if any(abs((stop - start) / rate_hz - MARKER_S) > 3 * BLOCK_S for start, stop in marks):
        return None
    if abs((marks[1][0] - marks[0][0]) / rate_hz - MARKER_PERIOD_S) > 2 * BLOCK_S:
        return None
    first, reach = samples[slice(*marks[0])], 2 * round(BLOCK_S * rate_hz)
    found = [_copy_at(samples, first, start, reach) for start, _ in marks]
    return None if None in found else tuple(at for at in found if at is not None)


def recognise(samples: Floats, rate_hz: float) -> Played:
    sounds = _sounds(samples, rate_hz)
    markers = _markers(samples, rate_hz, sounds) or ()
    lengths = np.array([stop - start for start, stop in sounds])
    is_long = lengths >= 0.9 * lengths.max()
    index = int(is_long.argmax())
    margin = round(MARGIN_S * rate_hz)
    start, stop = max(0, sounds[index][0] - margin), sounds[index][1]
    sweep = samples[start : stop + margin]
    sweep = sweep[: len(sweep) - int((sweep[::-1] != 0).argmax())]
    following = sounds[index + 1][0] if index + 1 < len(sounds) else math.inf
    return Played(
        sweep,
        rate_hz,
        *_course(sweep, rate_hz, FULL if markers else FULL_ENOUGH),
        starts=tuple(start + marker - markers[1] for marker in markers[1:-1]) or (start,),
        markers=markers,
        pause_s=(following - start - len(sweep)) / rate_hz,
        sweeps=int(is_long.sum()),
    )


def with_other_channels(played: Played, channels: Floats) -> Played:
    """Ends the pause at the next sound on any of the stimulus's channels, such as a timing chirp.

    `channels` is frames by channels, without the sweep's own.
    """
    rate_hz, pause_s = played.rate_hz, played.pause_s
    end = played.starts[0] + len(played.sweep)
    for channel in channels.T:
        if not np.abs(channel).max() > SILENCE * played.amplitude:
            continue
        for start, _ in _sounds(channel, rate_hz, SILENCE * played.amplitude):
            after_s = (start - end) / rate_hz
            if after_s > -MIN_PAUSE_S and after_s < played.pause_s - MIN_PAUSE_S:
                pause_s = min(pause_s, max(after_s - EARLIER_S, 0))
    return replace(played, pause_s=pause_s)
