"""Captures (--capture): a snapshot and the sound around each event, saved to disk."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.joins import longest_size
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.events.finding_events import FindingEvent, FindingEvents
from dsp.formats.snapshot_writing import ROW_BYTES, write_csv
from dsp.formats.sound_writing import describe_blocks, write_blocks
from dsp.measures.frame import Frame
from dsp.measures.limits import LimitEvent, Limits
from dsp.storage.atomic_writes import refuse_if_disk_nearly_full, write_new
from dsp.storage.metadata import frame_metadata, to_json

AROUND_S = 2  # of sound saved before an event, and as much after
MAX_PENDING_BREACH_S = 60  # of a breach that does not count yet; 46 MB in stereo at 48 kHz
MAX_HISTORY_BYTES = 256_000_000
HEADERS_BYTES = 1000  # of a capture's CSV and WAV together, at the most
CHANNEL_HEADER_BYTES = 8  # the WAV's header also states each channel's peak

Event = LimitEvent | FindingEvent
CaptureJob = Callable[[], tuple[str, list[Path]]]  # saves an event; returns a notice and the files


def history_frames(info: StreamInfo, settings: Settings, seconds: float) -> int:
    """Return how many frames the ring buffer must keep: `seconds`, or more if captures need it.

    The result never takes more than MAX_HISTORY_BYTES.
    """
    frames = seconds * info.rate_hz
    if settings.capture:
        size = longest_size(settings)
        needed = 2 * AROUND_S * info.rate_hz + size + 2 * info.block_frames
        if settings.for_s:  # a dip can put off the moment at which it counts, and so does a window
            needed += min(2 * settings.for_s, MAX_PENDING_BREACH_S) * info.rate_hz + 2 * size
        frames = max(frames, needed)
    if info.kind.is_shown_whole:  # all of it, however slow its rate
        frames = info.frames or 0
    return math.ceil(min(frames, MAX_HISTORY_BYTES // (8 * info.channels)))


def _capture_centres(analyzer: Analyzer, event: Event, around_frames: int) -> tuple[int, int]:
    """Return the stream positions on which to centre an event's saved sound and its snapshot.

    If a long breach's start or worst window has left the ring buffer, its latest sound stands in.
    """
    middle, worst = event.position, event.worst_position
    if (counted := event.counted_position) is not None:
        oldest, half = analyzer.ring.end - analyzer.ring.capacity, analyzer.grid.size // 2
        middle = middle if middle - around_frames >= oldest else counted - around_frames
        worst = worst if worst - half >= oldest else counted - half
    return middle, worst


def _analyse_worst_window(analyzer: Analyzer, event: Event) -> Frame:
    """Return the analysis of the one window in which the event was at its worst."""
    size = analyzer.grid.size
    start, average = event.worst_position - size // 2, "off"
    for first, stop in analyzer.ring.runs(start - size, start + 2 * size):
        if first <= event.worst_position < stop and not first <= start <= stop - size:
            # The event is at an end of the sound, where a single window would all but miss it.
            start, average = max(first, min(start, stop - size)), "all"
            break
    settings = replace(analyzer.settings, average=average, max_hold=False)
    worst = Analyzer(analyzer.info, settings, analyzer.calibration, position=start)
    for block in analyzer.ring.blocks(start, start + size):
        worst.feed(block)
    worst.finish()
    return worst.frame()


class Capturer:
    """Prepares a saving job for each event, within the disk budget of --capture-mb.

    Once the budget is used up nothing more is saved, and nothing is ever deleted.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._bytes_left = settings.capture_mb * 1e6
        # The worker reserves bytes, and the saver returns those that were not needed.
        self._budget_lock = threading.Lock()
        self._limits: Limits | None = None
        self._last_event_number = 0
        self.is_full = False

    def due(
        self,
        analyzer: Analyzer,
        started: float,
        describe_sound: Callable[[int, int], Mapping[str, Any]] = lambda _start, _stop: {},
        *,
        ending: bool = False,
        findings: FindingEvents | None = None,
    ) -> Iterator[tuple[Event, CaptureJob | None]]:
        """Yield each new event whose sound has all arrived, with the job that saves it or None.

        When `ending`, no more sound will come, so every new event is yielded. `started` is the
        Unix time of position 0. `describe_sound` gives more metadata for a range of positions.
        The events are those of the analyzer's limits, and those pending in `findings`.
        """
        around_frames = round(AROUND_S * analyzer.info.rate_hz)
        until = math.inf if ending else analyzer.ring.end - around_frames
        events: list[Event] = [*self._take_limit_events(analyzer, until)]
        if findings:
            events += findings.take(until)
        for event in sorted(events, key=lambda event: event.position):
            if self.is_full or not self._settings.capture:
                yield event, None
                continue
            middle, worst = _capture_centres(analyzer, event, around_frames)
            blocks = analyzer.ring.blocks(middle - around_frames, middle + around_frames)
            context = describe_sound(middle - around_frames, middle + around_frames)
            saved_event = replace(event, worst_position=worst)
            yield event, self._job(analyzer, saved_event, blocks, started, context)

    def _take_limit_events(self, analyzer: Analyzer, until: float) -> Iterator[LimitEvent]:
        """Yield the limit events that are new, and began by the position `until`."""
        limits = analyzer.measures.get(Limits)
        if not isinstance(limits, Limits):
            return
        if limits is not self._limits:
            self._limits, self._last_event_number = limits, 0
        if limits.event_count <= self._last_event_number:
            return
        for event in limits.events:
            if event.number > self._last_event_number and event.position <= until:
                self._last_event_number = event.number
                yield event

    def _reserve(self, needed_bytes: int) -> bool:
        """Take bytes from the disk budget and return True, or return False if too few are left."""
        with self._budget_lock:
            fits = needed_bytes <= self._bytes_left
            if fits:
                self._bytes_left -= needed_bytes
        return fits

    def _job(
        self,
        analyzer: Analyzer,
        event: Event,
        blocks: list[Block],
        started: float,
        context: Mapping[str, Any],
    ) -> CaptureJob:
        """Copy what the event's files need, and return the job that writes them."""
        info, frame = analyzer.info, _analyse_worst_window(analyzer, event)
        label, time_s = event.limit or event.kind, event.position / info.rate_hz
        if (spectrum := frame.spectrum) is None or not blocks:
            notice = f"the event at {time_s:.1f} s ({label}) is not saved"
            return lambda: (f"{notice}: its sound had left the history", [])
        event_fields = {"limit": event.limit, "channel": event.channel, "level_db": event.level_db}
        described = {**event_fields, "time_s": time_s, "kind": event.kind}
        metadata = to_json(
            frame_metadata(
                frame, started, {**context, "event": described, **describe_blocks(info, blocks)}
            )
        )
        needed_bytes = 8 * info.channels * (blocks[-1].end - blocks[0].position)
        needed_bytes += ROW_BYTES * spectrum.power.size
        needed_bytes += len(metadata) + HEADERS_BYTES + CHANNEL_HEADER_BYTES * info.channels
        if not self._reserve(needed_bytes):
            self.is_full = True
            cap = f"{self._settings.capture_mb:g} MB"
            return lambda: (
                f"captures have reached their cap of {cap} (--capture-mb); no more are saved",
                [],
            )

        def save() -> tuple[str, list[Path]]:
            writers = {
                ".json": lambda path: path.write_bytes(metadata),
                ".wav": lambda path: write_blocks(path, info, blocks),
                ".csv": lambda path: write_csv(spectrum, path),
            }
            paths: list[Path] = []
            try:
                refuse_if_disk_nearly_full(Path(self._settings.out_dir), needed_bytes)
                paths = write_new(Path(self._settings.out_dir), writers)
            finally:
                written_bytes = sum(path.stat().st_size for path in paths)
                with self._budget_lock:
                    self._bytes_left += needed_bytes - written_bytes
            return f"captured {paths[2]} and .wav ({label})", paths

        return save
