"""The transfer function from channel 1 to channel 2 (H1 estimate), with delay and coherence.

The delay is found first, to the sample, from the cross-correlation of a few seconds. The channels
are then windowed that far apart, so that a long delay costs no coherence, and their spectra are
averaged by Welch's method. The fraction of a sample comes from the slope of the averaged phase.

Until a delay is found, each search is first screened on another thread while the average goes on.
That changes no result, because a delay restarts the average from the sound that was searched.
"""

import functools
import math
from concurrent.futures import Future
from dataclasses import dataclass, field

import numpy as np

from dsp.averaging.ring import RingBuffer
from dsp.averaging.welch import hop_decay
from dsp.basics.arrays import Floats, aligned_copy
from dsp.basics.formatting import (
    angle,
    fixed,
    frequency,
    frequency_scale,
    table,
)
from dsp.basics.messages import Message, WithMessages
from dsp.basics.printing import ShortList, short_repr
from dsp.basics.settings import AVERAGE_SECONDS, Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.threads import call_in_background
from dsp.basics.units import finite_or_none, next_power_of_two, si
from dsp.measures.cross_spectrum import accumulate_cross
from dsp.measures.delay import find_lag
from dsp.measures.delay_screening import DelayScreening
from dsp.measures.frame import Frame
from dsp.measures.reported import ReportedMeasure, quantity
from dsp.measures.transfer_reading import TransferReading
from dsp.transforms.welch_kernels import new_plan
from dsp.transforms.windows import window_samples

MAX_DELAY_S = 0.51
# The sound searched for the delay, and how often.
SEARCH_S, SEARCH_EVERY_S, MAX_SEARCH_FRAMES = 2.5, 0.9, 2**20
LISTED_OCTAVES = 10  # in the printed table

ONE_CHANNEL = Message.note(
    "transfer-needs-two-channels", "transfer needs two channels", "give a source that has them"
)
TOO_SHORT = Message.note(
    "transfer-too-short", "there is too little sound for transfer", "measure for longer"
)


@dataclass(frozen=True)
class TransferPoint:
    frequency_hz: float
    gain_db: float | None
    phase_deg: float | None
    coherence: float | None

    def __repr__(self) -> str:
        return short_repr(self)


@dataclass(frozen=True)
class Transfer:
    """The delay and correlation of channel 2 against channel 1, and the response at each bin."""

    delay_s: float | None = quantity("delay", "s")
    correlation: float | None = quantity("correlation", "", decimals=3)
    points: list[TransferPoint] = field(default_factory=ShortList)


class TransferMeter(ReportedMeasure[TransferReading]):
    """Measures the transfer function between the first two channels."""

    result_type = Transfer
    is_per_channel = False
    depends_on_settings = ("size", "average")

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._search_frames = int(min(MAX_SEARCH_FRAMES, max(8192, SEARCH_S * info.rate_hz)))
        self._search_every = round(self._search_frames * SEARCH_EVERY_S / SEARCH_S)
        self._max_lag = int(min(self._search_frames / 2, max(256, MAX_DELAY_S * info.rate_hz)))
        self._ring = RingBuffer(2, 2 * self._search_frames + settings.size + info.block_frames)
        self._lag: int | None = None
        self._is_lag_fixed = False
        self._screened_stops: Future[list[int]] | None = None
        self._plan(settings.size)
        self.mark_gap()

    def _plan(self, size: int) -> None:
        self._window, self._hop = aligned_copy(window_samples("hann", size)), size // 4
        self._fft, self._second_bins = new_plan(size), new_plan(size)[1]
        average_s = max(AVERAGE_SECONDS[self.settings.average], 1, 4 * size / self.info.rate_hz)
        self._decay = hop_decay(self._hop / self.info.rate_hz, average_s)
        self._clear()

    def _clear(self) -> None:
        bins = 2 * self._hop
        self._power, self._cross = np.zeros((2, bins)), np.zeros(bins, np.complex128)
        self._products, self._windows = np.zeros(3), 0

    def mark_gap(self) -> None:
        self._finish_screening()
        self._ring.skip_to(self._ring.end)
        self._next_end = self._ring.end
        self._next_search = self._ring.end + self._search_every

    def add_samples(self, samples: Floats) -> None:
        if self.info.channels < 2:
            return
        self._finish_screening()
        self._ring.append(samples[:2])
        stops = range(self._next_search, self._ring.end + 1, self._search_every)
        self._next_search += len(stops) * self._search_every
        if stops and self._lag is None:
            self._screened_stops = call_in_background(lambda: list(filter(self._screen, stops)))
        else:
            for stop in stops:
                self._search_delay(stop)
        self._accumulate(self._ring.end)

    @functools.cached_property
    def _screening(self) -> DelayScreening:
        return DelayScreening(self._search_frames, self._max_lag)

    def _screen(self, stop: int) -> bool:
        """Return whether the sound before `stop` is worth a search. A run's first ones all are."""
        start = stop - self._search_frames
        if start < self._ring.run_start:
            return True
        return self._screening.may_have_delay(self._ring.read(start, stop))

    def _finish_screening(self) -> None:
        """Wait for the screening, and search where it passed. The ring must not change before."""
        if self._screened_stops is None:
            return
        stops, self._screened_stops = self._screened_stops.result(), None
        for stop in stops:
            self._search_delay(stop)
        self._accumulate(self._ring.end)

    def _search_delay(self, stop: int) -> None:
        """Estimate the delay from the sound before `stop`, and restart the average if it moved."""
        if self._is_lag_fixed:
            return
        start = max(self._ring.run_start, stop - self._search_frames)
        lag = find_lag(self._ring.read(start, stop), self._max_lag)
        if lag is None:
            return
        # A span keeps the first delay found in a full search, so that its average is not lost.
        self._is_lag_fixed = self.settings.average == "all" and stop - start == self._search_frames
        if self._lag is None or abs(lag.samples - self._lag) > lag.tolerance:
            self._lag, self._next_end = lag.samples, start
            self._clear()

    def _accumulate(self, stop: int) -> None:
        """Add every window that ends by `stop` to the average."""
        size, lag = len(self._window), self._lag or 0
        self._next_end = max(self._next_end, self._ring.run_start + size + abs(lag))
        ends = range(self._next_end, stop + 1, self._hop)
        if ends:
            pair = self._ring.read(ends[0] - size - abs(lag), ends[-1])
            sums = self._power, self._cross, self._products
            accumulate_cross(
                pair, lag, self._hop, self._window, self._fft, self._second_bins, self._decay, sums
            )
            self._windows += len(ends)
            self._next_end = ends[-1] + self._hop

    def finish(self) -> None:
        self._finish_screening()
        ring = self._ring
        self._search_delay(ring.end)
        overlap = ring.end - ring.run_start - abs(self._lag or 0)
        # A sound too short for one window is analysed with smaller ones.
        if 32 <= overlap < len(self._window) and not self._windows:
            self._plan(max(16, next_power_of_two(overlap) // 8))
            self._next_end = ring.run_start
        self._accumulate(ring.end)

    def reading(self) -> TransferReading | None:
        self._finish_screening()
        if not self._windows:
            return None
        sum_xy, sum_xx, sum_yy = self._products
        correlation = (
            float(np.clip(sum_xy / math.sqrt(sum_xx) / math.sqrt(sum_yy), -1, 1))
            if sum_xx and sum_yy
            else None
        )
        power, cross = self._power.copy(), self._cross.copy()
        return TransferReading(
            self.info.rate_hz, self._lag, power, cross, self._windows, correlation
        )

    @classmethod
    def row(cls, frame: Frame, channel: int) -> WithMessages[Transfer]:
        if (reading := frame.reading(cls)) is None:
            return WithMessages(
                Transfer(), (ONE_CHANNEL if frame.info.channels < 2 else TOO_SHORT,)
            )
        return WithMessages(Transfer(reading.delay_s, reading.correlation), reading.messages)

    @classmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Transfer]:
        result = cls.row(frame, channel)
        if reading := frame.reading(cls):
            columns = reading.frequency_hz, reading.gain_db, reading.phase_deg, reading.coherence
            for hz, *rest in zip(*columns, strict=True):
                result.values.points.append(TransferPoint(float(hz), *map(finite_or_none, rest)))
        return result

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        transfer, rate_hz = cls.report(frame, channel).values, frame.info.rate_hz
        delay = "-"
        if transfer.delay_s is not None:
            delay = f"{si(transfer.delay_s, 's', 6)} ({transfer.delay_s * rate_hz:z.2f} samples)"
        line = f"channel 2 against 1: delay {delay}, correlation {fixed(transfer.correlation, 3)}"
        highest = len(transfer.points) * 2 // 3  # 16 kHz at 48 kHz
        rows = [[frequency_scale(rate_hz)[1], "gain dB", "phase", "coherence"]]
        for number in sorted({highest >> octave for octave in range(LISTED_OCTAVES)} - {0}):
            point = transfer.points[number - 1]
            hz, gain = frequency(point.frequency_hz, rate_hz), fixed(point.gain_db)
            rows.append([hz, gain, angle(point.phase_deg), fixed(point.coherence, 3)])
        return [line, *(f"  {row}".rstrip() for row in table(rows))] if len(rows) > 1 else [line]
