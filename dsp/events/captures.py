"""A snapshot and the sound around each broken limit."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dsp.analysis.analyzer import Analyzer
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.formats.snapshot_writing import ROW_BYTES, write_csv
from dsp.formats.sound_writing import describe_blocks, write_blocks
from dsp.measures.limits import Event, Limits
from dsp.storage.atomic_writes import refuse_last_space, write_new
from dsp.storage.metadata import describe, to_json

AROUND_S = 2
LONGEST_HELD_S = 60  # of a breach that does not count yet; 46 MB in stereo at 48 kHz
MAX_HISTORY_BYTES = 256_000_000
HEADERS_BYTES = 1000  # of a capture's CSV and WAV together, at the most
CHANNEL_HEADER_BYTES = 8  # the WAV's header also states each channel's peak

Capture = Callable[[], tuple[str, list[Path]]]  # saves an event; gives what to say, and the files


def history_frames(info: StreamInfo, settings: Settings, seconds: float) -> int:
    """Of the ring: `seconds`, and what a capture needs, within the cap on memory."""
    frames = seconds * info.rate_hz
    if settings.capture:
        needed = 2 * AROUND_S * info.rate_hz + settings.size + 2 * info.block_frames
        if settings.for_s:  # a dip can put off the moment at which it counts, and so does a window
            needed += min(2 * settings.for_s, LONGEST_HELD_S) * info.rate_hz + 2 * settings.size
        frames = max(frames, needed)
    if info.kind.is_shown_whole:  # all of it, however slow its rate
        frames = info.frames or 0
    return math.ceil(min(frames, MAX_HISTORY_BYTES // (8 * info.channels)))


def _still_held(analyzer: Analyzer, event: Event, around: int) -> tuple[int, int]:
    """The middles of the sound and of the snapshot to save.

    Where a long breach's start or worst window has left the ring, its latest sound stands in.
    """
    middle, worst = event.position, event.worst_position
    if (counted := event.counted_position) is not None:
        oldest, half = analyzer.ring.end - analyzer.ring.capacity, analyzer.grid.size // 2
        middle = middle if middle - around >= oldest else counted - around
        worst = worst if worst - half >= oldest else counted - half
    return middle, worst


class Capturer:
    """Once the cap is reached nothing more is saved, and nothing is ever deleted."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._bytes_left = settings.capture_mb * 1e6
        self._counting = threading.Lock()  # the worker reserves bytes, and the saver returns some
        self._limits: Limits | None = None
        self._done = 0
        self.is_full = False

    def due(
        self,
        analyzer: Analyzer,
        started: float,
        describe_sound: Callable[[int, int], Mapping[str, Any]] = lambda _start, _stop: {},
        *,
        ending: bool = False,
    ) -> Iterator[tuple[Event, Capture | None]]:
        """Each event whose sound is all in, and the job that saves it if one is wanted."""
        limits = analyzer.measures.get(Limits)
        if not isinstance(limits, Limits):
            return
        if limits is not self._limits:
            self._limits, self._done = limits, 0
        around = round(AROUND_S * analyzer.info.rate_hz)
        for event in limits.events if limits.event_count > self._done else ():
            if event.number > self._done and (
                ending or analyzer.ring.end >= event.position + around
            ):
                self._done = event.number
                if self.is_full or not self._settings.capture:
                    yield event, None
                else:
                    middle, worst = _still_held(analyzer, event, around)
                    blocks = analyzer.ring.blocks(middle - around, middle + around)
                    context = describe_sound(middle - around, middle + around)
                    held = replace(event, worst_position=worst)
                    yield event, self._job(analyzer, held, blocks, started, context)

    def _reserve(self, needed_bytes: int) -> bool:
        with self._counting:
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
    ) -> Capture:
        info, size = analyzer.info, analyzer.grid.size
        start, average = event.worst_position - size // 2, "off"
        for first, stop in analyzer.ring.runs(start - size, start + 2 * size):
            if first <= event.worst_position < stop and not first <= start <= stop - size:
                # At an end of the sound, where a single window would all but miss it.
                start, average = max(first, min(start, stop - size)), "all"
                break
        settings = replace(analyzer.settings, average=average, max_hold=False)
        worst = Analyzer(info, settings, analyzer.calibration, position=start)
        for block in analyzer.ring.blocks(start, start + size):
            worst.feed(block)
        worst.finish()
        frame = worst.frame()
        if (spectrum := frame.spectrum) is None or not blocks:
            return lambda: (
                f"event {event.number} is not saved: its sound had left the history",
                [],
            )
        about = {"limit": event.limit, "channel": event.channel, "level_db": event.level_db}
        about["time_s"] = event.position / info.rate_hz
        metadata = to_json(
            describe(frame, started, {**context, "event": about, **describe_blocks(info, blocks)})
        )
        needed = 8 * info.channels * (blocks[-1].end - blocks[0].position)
        needed += ROW_BYTES * spectrum.power.size
        needed += len(metadata) + HEADERS_BYTES + CHANNEL_HEADER_BYTES * info.channels
        if not self._reserve(needed):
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
                refuse_last_space(Path(self._settings.out_dir), needed)
                paths = write_new(Path(self._settings.out_dir), writers)
            finally:
                written = sum(path.stat().st_size for path in paths)
                with self._counting:
                    self._bytes_left += needed - written
            return f"captured {paths[2]} and .wav ({event.limit})", paths

        return save
