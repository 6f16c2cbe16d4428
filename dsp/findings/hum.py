"""Detects mains hum: lines at 50 or 60 Hz and their harmonics that last while the sound changes."""

import math
from collections import deque

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.formatting import fixed
from dsp.basics.stream import StreamInfo
from dsp.basics.units import next_power_of_two
from dsp.findings.decimation import decimated
from dsp.findings.finding import Finding, Occurrence
from dsp.findings.hum_lines import TOP_HZ, Hum, find_hum
from dsp.findings.segments import SegmentDetector
from dsp.transforms.fourier import RealFFT
from dsp.transforms.windows import window_response, window_samples

FAULT_DB = -60  # dBFS; fainter hum is only a note
LOW_RATE_HZ = 2000  # the least rate after decimation
FILTER_STEPS = 6  # the low-pass filter's length in decimated samples: aliases are 92 dB down
WINDOW_S = 2.0  # parts 50 Hz from G1, at 49 Hz
MIN_WINDOW_S = 0.8  # of a stream that is shorter than one window
GROUP_WINDOWS = 16  # half-overlapping windows that are judged together
# The stream is cut into spans of one window. After a minute, only every third is analysed.
ALL_SPANS, SPAN_STRIDE = 30, 3
THINNED_GROUP_WINDOWS = 6
MIN_LIVE_WINDOWS = 4  # before which a stream that goes on is not judged
FIRST_JUDGED_S = WINDOW_S * (MIN_LIVE_WINDOWS + 1) / 2  # the sound that those windows span
MAX_RATE_HZ = 2e6  # the low-pass filter grows with the rate


class HumDetector(SegmentDetector):
    """Decimates the stream, and looks for hum in each group of its spectra."""

    needs_full_scale = True

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self.applies &= info.rate_hz <= MAX_RATE_HZ
        rate_hz = info.rate_hz if self.applies else LOW_RATE_HZ
        self._step = max(1, int(rate_hz // LOW_RATE_HZ))
        self._low_rate_hz = rate_hz / self._step
        self._window_size = round(WINDOW_S * self._low_rate_hz)
        self._fft = RealFFT(next_power_of_two(2 * self._window_size))
        self._bin_hz = self._low_rate_hz / self._fft.n
        bins = np.arange(min(self._fft.n // 2, int(TOP_HZ / self._bin_hz)))
        self._taps, self._gains = np.ones(1), np.ones(len(bins))
        if self._step > 1:
            length = FILTER_STEPS * self._step
            taps = window_samples("blackman-harris", length)
            self._taps = taps / taps.sum()
            offsets = bins * self._bin_hz * length / rate_hz
            response = abs(window_response("blackman-harris", length, offsets))
            self._gains = response / response[0]
        span_frames = (self._window_size + FILTER_STEPS) * self._step
        self._span_segments = math.ceil(span_frames / self.size)
        self._segments = 0
        self._rms = np.zeros(info.channels)  # of a recent segment
        self._next_position = 0
        self._unfiltered = np.zeros((info.channels, 0))
        self._low = np.zeros((info.channels, 0))  # decimated, and not yet past in a window
        self._spectra: deque[Floats] = deque(maxlen=GROUP_WINDOWS)
        self._windows = 0
        self._clearest: list[Hum | None] = [None] * info.channels  # of the complete groups
        self._latest: tuple[int, list[Hum | None]] = (0, [])  # the windows until then, and hum

    def add_segments(self, segments: Floats, position: int) -> list[Occurrence]:
        first, count = self._segments, segments.shape[1]
        self._segments += count
        start = 0
        while start < count:
            span, within = divmod(first + start, self._span_segments)
            stop = min(count, start + self._span_segments - within)
            if span < ALL_SPANS or span % SPAN_STRIDE == 0:
                for probe in (0, self._span_segments // 3):  # the level is sampled twice a span
                    if 0 <= probe - within < stop - start:
                        self._rms = segments[:, start + probe - within].std(axis=1)
                samples = segments[:, start:stop].reshape(len(segments), -1)
                self._add_samples(samples, position + start * self.size, span >= ALL_SPANS)
            start = stop
        return []

    def _add_samples(self, samples: Floats, position: int, is_thinned: bool) -> None:
        if position != self._next_position:
            self._unfiltered, self._low = self._unfiltered[:, :0], self._low[:, :0]
        self._next_position = position + samples.shape[1]
        samples = np.concatenate([self._unfiltered, samples], axis=1)
        low = np.array([decimated(row, self._taps, self._step) for row in samples])
        self._unfiltered = samples[:, low.shape[1] * self._step :].copy()
        self._low = np.concatenate([self._low, low], axis=1)
        while self._low.shape[1] >= self._window_size:
            self._spectra.append(self._spectrum(self._low[:, : self._window_size]))
            self._low = self._low[:, self._window_size // 2 :]
            self._windows += 1
            while is_thinned and len(self._spectra) > THINNED_GROUP_WINDOWS:
                self._spectra.popleft()
            if self._windows % (THINNED_GROUP_WINDOWS if is_thinned else GROUP_WINDOWS) == 0:
                self._clearest = self._judge(WINDOW_S)

    def finish(self) -> list[Occurrence]:
        super().finish()
        window_s = self._low.shape[1] / self._low_rate_hz
        if self._windows:
            self._clearest = self._judge(WINDOW_S)
        elif window_s >= MIN_WINDOW_S:
            self._spectra.append(self._spectrum(self._low))
            self._clearest = self._judge(window_s)
        return []

    def _spectrum(self, low: Floats) -> Floats:
        """Return the amplitude of a sine at each bin, channels by bins."""
        size = low.shape[1]
        window = window_samples("hann", size)
        padded = np.zeros(self._fft.n)
        bins = np.empty(self._fft.n // 2 + 1, np.complex128)
        amplitudes = np.empty((len(low), len(self._gains)))
        for channel, row in enumerate(low):
            np.multiply(row, window, out=padded[:size])
            amplitudes[channel] = abs(self._fft(padded, bins)[: len(self._gains)])
        amplitudes *= 4 / size / self._gains
        return amplitudes

    def _judge(self, window_s: float) -> list[Hum | None]:
        """Return for each channel the clearer of the latest spectra's hum and the earlier hum."""
        clearest = []
        for channel, earlier in enumerate(self._clearest):
            spectra = np.array([spectrum[channel] for spectrum in self._spectra])
            latest = find_hum(spectra, self._bin_hz, window_s, self._rms[channel])
            both = [hum for hum in (earlier, latest) if hum]
            clearest.append(max(both, key=_rank, default=None))
        return clearest

    def findings(self) -> list[Finding]:
        hums = self._clearest
        if not self.is_finished and MIN_LIVE_WINDOWS <= self._windows < GROUP_WINDOWS:
            if self._latest[0] != self._windows:
                self._latest = self._windows, self._judge(WINDOW_S)
            hums = self._latest[1]
        return [_finding(number, hum) for number, hum in enumerate(hums, 1) if hum]


def _rank(hum: Hum) -> tuple[bool, float]:
    """Return a sort key that puts a fault above faint hum, and then goes by prominence."""
    return 20 * math.log10(hum.amplitude) > FAULT_DB, hum.prominence


def _finding(number: int, hum: Hum) -> Finding:
    level_db = 20 * math.log10(hum.amplitude)
    is_fault = level_db > FAULT_DB
    text = f"Channel {number} has {'' if is_fault else 'faint '}mains hum of {hum.mains_hz:.1f} Hz"
    if hum.harmonic > 1:
        text += f", strongest at {hum.harmonic * hum.mains_hz:.0f} Hz,"
    text += f" at {fixed(level_db, 1)} dBFS. "
    text += "A ground loop, an unshielded cable or a power supply is the likely cause."
    return Finding("hum", is_fault, number, frequency_hz=hum.mains_hz, level_db=level_db, text=text)
