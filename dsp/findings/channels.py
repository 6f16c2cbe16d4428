"""Compares channels, to find silent ones, identical ones and pairs that are out of polarity."""

import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.formatting import fixed
from dsp.basics.speakers import usual_speakers
from dsp.basics.stream import StreamInfo
from dsp.findings.finding import Finding, Occurrence
from dsp.findings.segments import SegmentDetector
from dsp.findings.wording import name_channels
from dsp.transforms.compiled import summing_kernel
from dsp.transforms.fourier import RealFFT, irfft
from dsp.transforms.windows import window_samples

MIN_FILE_S = 0.05  # a shorter file says too little
MIN_FRAMES = 256  # fewer correlate by chance
MIN_LIVE_S = 1.0  # a stream that goes on may only be starting
DITHER_PEAK = 2.0**-15  # one step of 16 bits
MAX_SILENT_DB = -70  # dBFS, of the loudest segment of a channel that holds only an input's noise
MIN_SILENT_GAP_DB = 40  # below the loudest channel
MAX_DELAY_S = 0.005  # between the channels of a pair: 1.7 m of sound in air
INVERTED_CORRELATION = -0.63  # stereo with the side 6 dB above the mid has -0.6
# A tone correlates both ways, half a period apart, so only its undelayed correlation counts.
TONE_CORRELATION = -0.9
# The negative correlation is compared with the highest positive one at any delay.
TONE_MARGIN = 0.02  # a tone's may fall short of that by so much
DELAYED_MARGIN = 0.1  # any other sound's must exceed it by so much
SPEAKER_PAIRS = (
    *(("FL", "FR"), ("BL", "BR"), ("SL", "SR"), ("FLC", "FRC"), ("WL", "WR"), ("DL", "DR")),
    *(("TFL", "TFR"), ("TBL", "TBR"), ("TSL", "TSR"), ("BFL", "BFR")),
)


@summing_kernel
def _covariances(left: Floats, right: Floats, out: Floats) -> None:
    """Write, for each of `len(out)` segments, the covariance of two channels to `out`."""
    size = len(left) // len(out)
    for number in range(len(out)):
        a = left[number * size : (number + 1) * size]
        b = right[number * size : (number + 1) * size]
        sum_a = sum_b = product = 0.0
        first_a, first_b = a[0], b[0]  # subtracted, so that a constant gives exactly 0
        for i in range(size):
            sum_a += a[i] - first_a
            sum_b += b[i] - first_b
            product += (a[i] - first_a) * (b[i] - first_b)
        out[number] = (product - sum_a * sum_b / size) / size


def stereo_pairs(info: StreamInfo) -> list[tuple[int, int]]:
    """Return the left and right channels, from 0, of each pair: by speaker, or else neighbours."""
    speakers = info.speakers or (usual_speakers(info.channels) if info.channels % 2 else None)
    if speakers is None:
        return [(left, left + 1) for left in range(0, info.channels - 1, 2)]
    return [
        (speakers.index(left), speakers.index(right))
        for left, right in SPEAKER_PAIRS
        if left in speakers and right in speakers
    ]


class ChannelDetector(SegmentDetector):
    """Finds channels that are silent, identical or inverted over the whole stream."""

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self._pairs = stereo_pairs(info)
        self._peak = np.zeros(info.channels)  # kept only while it is no more than dither's
        self._loudest = np.zeros(info.channels)  # the greatest variance of a segment
        self._energy = np.zeros(info.channels)
        self._products = np.zeros(len(self._pairs))
        self._groups = [list(range(info.channels))] if info.channels > 1 else []  # equal so far
        self._fft = RealFFT(self.size)
        self._bins = np.zeros((2, self.size // 2 + 1), np.complex128)
        self._cross_spectra = np.zeros((len(self._pairs), self.size // 2 + 1), np.complex128)
        self._picked_energy = np.zeros((len(self._pairs), 2))

    def add_segments(self, segments: Floats, position: int) -> list[Occurrence]:
        channels, count, size = segments.shape
        rows = [segments[channel].reshape(-1) for channel in range(channels)]
        variances = np.empty((channels, count))
        for channel, row in enumerate(rows):
            _covariances(row, row, variances[channel])
            if self._peak[channel] <= DITHER_PEAK:
                self._peak[channel] = max(self._peak[channel], row.max(), -row.min())
        self._loudest = np.maximum(self._loudest, variances.max(axis=1))
        self._energy += size * variances.sum(axis=1)
        covariances = np.empty(count)
        for pair, (left, right) in enumerate(self._pairs):
            _covariances(rows[left], rows[right], covariances)
            self._products[pair] += size * covariances.sum()
        if size == self.size:
            for number, weight in self.picked(count):
                self._add_cross_spectra(segments[:, number], weight)
        self._groups = [part for group in self._groups for part in _equal_parts(group, rows)]
        return []

    def _add_cross_spectra(self, segment: Floats, weight: int) -> None:
        window = window_samples("hann", self.size)
        for pair, channels in enumerate(self._pairs):
            for side, channel in enumerate(channels):
                windowed = (segment[channel] - segment[channel].sum() / self.size) * window
                self._picked_energy[pair, side] += weight * (windowed @ windowed)
                self._fft(windowed, self._bins[side])
            self._cross_spectra[pair] += weight * self._bins[0].conj() * self._bins[1]

    def findings(self) -> list[Finding]:
        least_s = MIN_FILE_S if self.is_finished else MIN_LIVE_S
        if self.frames < max(MIN_FRAMES, least_s * self.info.rate_hz):
            return []
        silences = [self._silence(channel) for channel in range(self.info.channels)]
        cause = "A cable may be unplugged, or an input muted or not in use."
        found = [
            Finding("silent", True, number, text=f"Channel {number} is silent: {what}. {cause}")
            for number, what in enumerate(silences, 1)
            if what
        ]
        inversions = [
            text
            for pair, (left, right) in enumerate(self._pairs)
            if not silences[left] and not silences[right] and (text := self._inversion(pair))
        ]
        if inversions:
            text = "; ".join(inversions).capitalize()
            cause = "A cable or a polarity switch is probably reversed; they cancel in mono."
            found.append(Finding("inverted", True, None, text=f"{text}. {cause}"))
        copies = [
            f"{name_channels([channel + 1 for channel in group])} are identical"
            for group in self._groups
            if not silences[group[0]]
        ]
        if copies:
            text = f"{'; '.join(copies).capitalize()}: one signal was copied, as from mono."
            found.append(Finding("identical", False, None, text=text))
        return found

    def _silence(self, channel: int) -> str:
        """Say what a silent channel holds; return "" if it is not silent."""
        if self._loudest[channel] <= 0:
            return "its samples never change" if self._peak[channel] else "all its samples are 0"
        if self.info.units is not None:
            return ""
        if self._peak[channel] == DITHER_PEAK:
            return "it holds only dither"
        level_db = 10 * math.log10(2 * self._loudest[channel])
        gap_db = 10 * math.log10(self._loudest.max() / self._loudest[channel])
        if level_db < MAX_SILENT_DB and gap_db > MIN_SILENT_GAP_DB:
            return f"it never rises above {fixed(level_db, 0)} dBFS"
        return ""

    def _inversion(self, pair: int) -> str:
        """Describe a pair that is out of polarity; return "" if it is not."""
        left, right = self._pairs[pair]
        scale = math.sqrt(self._energy[left]) * math.sqrt(self._energy[right])
        undelayed = self._products[pair] / scale
        lowest, highest, delay = undelayed, undelayed, 0
        if picked_scale := np.sqrt(self._picked_energy[pair]).prod():
            reach = min(self.size // 8, math.ceil(MAX_DELAY_S * self.info.rate_hz))
            circular = irfft(self._cross_spectra[pair]) / picked_scale
            correlation = np.roll(circular, reach)[: 2 * reach + 1]
            lowest, highest = correlation.min(), correlation.max()
            delay = int(correlation.argmin()) - reach
        text = f"channels {left + 1} and {right + 1} are out of polarity, with a correlation of"
        is_clear = lowest <= INVERTED_CORRELATION and -lowest > highest + DELAYED_MARGIN
        if is_clear and delay:
            delay_ms = 1000 * abs(delay) / self.info.rate_hz
            return f"{text} {lowest:.2f} at a delay of {delay_ms:.2g} ms"
        is_tone = undelayed <= TONE_CORRELATION and -undelayed > highest - TONE_MARGIN
        if is_tone or (is_clear and undelayed <= INVERTED_CORRELATION):
            return f"{text} {undelayed:.2f}"
        return ""


def _equal_parts(group: list[int], rows: list[Floats]) -> list[list[int]]:
    """Split a group of channels into those of two or more whose `rows` are equal."""
    if all(np.array_equal(rows[group[0]], rows[channel]) for channel in group[1:]):
        return [group]
    parts: dict[bytes, list[int]] = {}
    for channel in group:
        parts.setdefault((rows[channel] + 0.0).tobytes(), []).append(channel)  # -0.0 becomes 0.0
    return [part for part in parts.values() if len(part) > 1]
