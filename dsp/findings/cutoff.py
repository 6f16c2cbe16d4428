"""Finds the frequency above which a steep filter has removed the sound, as lossy codecs do."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.basics.arrays import Floats, power_db
from dsp.basics.stream import StreamInfo
from dsp.basics.units import si
from dsp.findings.finding import Finding, Occurrence
from dsp.findings.segments import SegmentDetector
from dsp.transforms.fourier import RealFFT
from dsp.transforms.windows import window_samples

BAND_BINS = 8  # the median of so many bins is one level, which evens out noise
MIN_SPECTRA = 4
REJUDGE_GROWTH = 1.1  # while the stream goes on, the average is judged when it has grown so much
MIN_CUTOFF_HZ = 2000
MAX_NYQUIST_SHARE = 0.94  # above it lies every converter's own filter
# A width as a share of the frequency, and the fall in dB within it: a codec's and a resampler's.
# Each is over 150 dB an octave, which no instrument, room or ordinary filter has.
EDGES = ((0.05, 18), (0.12, 30), (0.25, 50))
MAX_SLOPE_SHARE = 0.2  # of that fall, in the same width before the edge
BROAD_SHARE = 0.3  # of the frequency: the sound must fill so much below the edge, as no tone does
EDGE_DB = 10  # the cutoff is where the spectrum has fallen by this
DYNAMIC_RANGE_DB = 130  # below the highest band lie only leakage and rounding
SAME_SHARE = 0.03  # channels whose cutoffs differ by less have one finding


class CutoffDetector(SegmentDetector):
    """Looks for an edge in each channel's average spectrum."""

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self.applies &= info.rate_hz > 2 * MIN_CUTOFF_HZ
        self._fft = RealFFT(self.size)
        self._window = window_samples("hann", self.size) ** 2  # its leakage falls 30 dB an octave
        self._bins = np.zeros(self.size // 2 + 1, np.complex128)
        self._power = np.zeros((info.channels, self.size // 2))
        self._spectra = 0
        self._latest: tuple[int, list[Finding]] = (0, [])  # the spectra until then, and findings

    def add_segments(self, segments: Floats, position: int) -> list[Occurrence]:
        if segments.shape[2] < self.size:
            return []
        for number, weight in self.picked(segments.shape[1]):
            for power, segment in zip(self._power, segments[:, number], strict=True):
                bins = self._fft(segment * self._window, self._bins)[1:]
                power += weight * (bins * bins.conj()).real
            self._spectra += 1
        return []

    def findings(self) -> list[Finding]:
        judged = self._latest[0]
        is_due = self._spectra > (judged if self.is_finished else REJUDGE_GROWTH * judged)
        if is_due and self._spectra >= MIN_SPECTRA:
            self._latest = self._spectra, self._judge()
        return list(self._latest[1])

    def _judge(self) -> list[Finding]:
        cutoffs = [find_cutoff(power, self.info.rate_hz / self.size) for power in self._power]
        found = {number: hz for number, hz in enumerate(cutoffs, 1) if hz}
        values = list(found.values())
        if len(found) == len(cutoffs) > 1 and max(values) < (1 + SAME_SHARE) * min(values):
            return [self._finding(None, float(np.median(values)))]
        return [self._finding(number, hz) for number, hz in found.items()]

    def _finding(self, number: int | None, hz: float) -> Finding:
        text = (
            f"{f'Channel {number}' if number else 'The sound'} is cut off at {si(hz, 'Hz')}, of "
            f"the {si(self.info.rate_hz / 2, 'Hz', 4)} that its rate allows. A lossy codec, a "
            "lower rate at an earlier stage or a steep filter does that."
        )
        return Finding("cutoff", False, number, frequency_hz=hz, text=text)


def find_cutoff(power: Floats, bin_hz: float) -> float | None:
    """Return the frequency of the highest steep edge in a power spectrum from bin 1, or None."""
    if not power.any():
        return None
    bands = np.sort(power.reshape(-1, BAND_BINS), axis=1)
    floor = bands.max() * 10 ** (-DYNAMIC_RANGE_DB / 10)
    levels = power_db(np.maximum(bands[:, BAND_BINS // 2], floor))
    # A median of five bands takes out single tones, on either side of the edge.
    levels = np.sort(sliding_window_view(np.pad(levels, 2, "edge"), 5), axis=1)[:, 2]
    highest_above = np.maximum.accumulate(levels[::-1])[::-1]
    band_hz = BAND_BINS * bin_hz
    starts = np.arange(max(8, round(MIN_CUTOFF_HZ / band_hz)), len(levels))
    for share, least_fall_db in EDGES:
        widths = np.maximum(2, np.round(share * starts).astype(np.int64))
        ends = np.minimum(starts + widths, len(levels) - 3)
        falls = levels[starts] - highest_above[ends]
        slopes = levels[starts - widths] - levels[starts]
        is_edge = (falls >= least_fall_db) & (slopes <= MAX_SLOPE_SHARE * falls)
        if share > EDGES[0][0]:  # any digital low-pass falls steeply just below half the rate
            is_edge &= ends < MAX_NYQUIST_SHARE * len(levels)
        for start in starts[is_edge][::-1].tolist():
            below = levels[round((1 - BROAD_SHARE) * start) : start + 1]
            if below.min() < levels[start] - EDGE_DB:
                continue
            passband_db = np.median(below[-max(3, round(share * start)) :])
            edge = np.count_nonzero(highest_above >= passband_db - EDGE_DB)
            return float(edge * band_hz) if edge < MAX_NYQUIST_SHARE * len(levels) else None
    return None
