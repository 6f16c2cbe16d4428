"""The meters pane: levels for each channel, loudness, pitch, and the level over time."""

import functools
import math

import numpy as np

from dsp.basics import formatting
from dsp.basics.arrays import Floats, power_db
from dsp.basics.messages import SILENCE, Message
from dsp.basics.units import level_db, si
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from dsp.measures.history import OVERLAP_TOLERANCE, HistorySnapshot, highest_by_step
from dsp.measures.levels import Levels, SoundLevelMeter, SoundLevelReading, noise_statistics
from dsp.measures.loudness import LoudnessMeter
from dsp.measures.pitch import PitchTracker
from dsp.measures.true_peak import TruePeak
from tui.drawing import marks, plotting
from tui.drawing.age_axis import age_scale, span_text
from tui.drawing.axes import FLOOR_DB, GUTTER, LevelAxis, label_row
from tui.drawing.canvas import Canvas, Span, width_of
from tui.drawing.description import Fill, Plot, Scale
from tui.drawing.palette import LEVEL_RAMP, Colour
from tui.drawing.ticks import age_ticks, round_ticks
from tui.panes.base import Pane, labelled_value
from tui.panes.scene import Scene

TITLES = ("fast", "slow", "Leq", "max", "peak", "crest", "DC", "clips")
OPTIONAL_TITLES = ("DC", "crest", "slow")  # columns dropped in turn to make room for the bars
CELL_WIDTH, BAR_LEFT = 7, 4
MIN_BAR_WIDTH = 30  # columns: under 3 dB each, and room for a label every 20 dB
RANGE_SHARE = 2 / 3  # of the spectrum's range, as a whole level lies far above one bin's noise
MIN_ROWS_WITH_AXES = 4  # rows of the history


def _cells(frame: Frame, meters: SoundLevelReading, channel: int) -> dict[str, str]:
    """Return the text of one channel's row of the table, by column title."""
    levels = (meters.fast, meters.slow, meters.leq, meters.max_fast)
    peak, mean_square = float(meters.peak[channel]), float(meters.unweighted_mean_square[channel])
    values = [frame.calibrated_db(float(level[channel]), channel) for level in levels]
    values += [level_db(peak**2), level_db(peak**2 / mean_square) if mean_square else None]
    cells = [
        formatting.fixed(value if value is None or value > -999 else None, 1) for value in values
    ]
    dc, clips = float(meters.dc[channel]), frame.clipped(channel)
    cells.append(formatting.fixed(dc, 3, "+") if abs(dc) < 9 else f"{dc:.0e}")
    cells.append(str(clips) if clips < 10**6 else ">1M")
    return dict(zip(TITLES, cells, strict=True))


def _statistics(levels: Levels) -> list[Span]:
    """Return the percentile levels and the C-weighted peak as spans."""
    values = {"L10": levels.l10_db, "L50": levels.l50_db, "L90": levels.l90_db}
    values["C-peak"] = levels.c_peak_db
    cells = {name: formatting.fixed(value, 1) + " " for name, value in values.items()}
    return [span for name, cell in cells.items() for span in labelled_value(name, cell, 6)]


def _history_db(
    past: HistorySnapshot[None], channel: int, offset_db: float, span_s: float, columns: int
) -> Floats:
    """Return the highest fast level in each column. Columns keep their times as they move left."""
    levels_db, step_s = np.full(columns, np.nan), span_s / columns
    if past.newest:
        first = math.ceil(past.newest.stop_s / step_s - OVERLAP_TOLERANCE) - columns
        if slices := past.tier_covering(span_s).overlapping(step_s, first, columns):
            is_known, highest = highest_by_step(slices, channel, step_s, first, columns)
            levels_db[is_known] = np.maximum(power_db(highest) + offset_db, FLOOR_DB)
    return levels_db


class MetersPane(Pane):
    key = "5"
    name = "Meters"
    min_size = (72, 7)
    stretch = (2, 1.5)

    def measures(self, frame: Frame) -> set[MeasureType]:
        return {SoundLevelMeter, LoudnessMeter, TruePeak, PitchTracker}

    def paint(self, scene: Scene) -> None:
        frame, inside = scene.frame, self.inside
        self._bars: dict[int, Canvas] = {}
        self._history: Canvas | None = None
        self._history_colour: int | None = None
        if (meters := frame.reading(SoundLevelMeter)) is None:
            inside.centred(
                scene.waiting_text
                if SoundLevelMeter in frame.readings
                else scene.starting_text("starting the meters")
            )
            return
        self._top_db, self._range_db = scene.top_db, round(scene.display.span_db * RANGE_SHARE)
        columns = (inside.width - 1 - BAR_LEFT - MIN_BAR_WIDTH) // CELL_WIDTH
        moved = OPTIONAL_TITLES[: max(0, len(TITLES) - columns)]
        shown = _cells(frame, meters, frame.channel)
        extras = [labelled_value(title, shown[title], 5) for title in reversed(moved)]
        levels = noise_statistics(frame, frame.channel)
        statistics = _statistics(levels.values)
        footer = self._wrap_parts([*self._loudness_and_pitch(frame), *extras, statistics])
        if inside.height > 1 + frame.info.channels + len(footer):
            extras = []
        else:  # the history needs that room, so they go in the border
            footer = self._wrap_parts([*self._loudness_and_pitch(frame), statistics])
            if inside.height < 1 + min(2, frame.info.channels) + len(footer):
                footer, extras = (
                    self._wrap_parts(self._loudness_and_pitch(frame)),
                    [statistics, *extras],
                )
        count = max(1, min(frame.info.channels, inside.height - 1 - len(footer)))
        self._draw_table(scene, meters, [title for title in TITLES if title not in moved], count)
        for y, line in enumerate(footer, count + 1):
            inside.spans(1, y, line)
        self._lay_out_history(inside.part(0, count + 1 + len(footer)), scene, meters)
        more = frame.info.channels > count
        self.caption(
            [(frame.grid.level_unit(frame.channel), Colour.DIM)],
            [(f"over {formatting.clock(meters.seconds)}", Colour.DIM)],
            [(f"c: all {frame.info.channels} channels" if more else "key 0 resets", Colour.DIM)],
        )
        reasons = (
            *(reason for reason in levels.messages if reason != SILENCE),
            *PitchTracker.report(frame, frame.channel).messages,
            *LoudnessMeter.report(frame, 0).messages,
        )
        self.legend(
            *([(self._reason_text(reason, len(reasons)), Colour.DIM)] for reason in reasons),
            *extras,
        )

    def _draw_table(
        self, scene: Scene, meters: SoundLevelReading, titles: list[str], count: int
    ) -> None:
        """Draw the rows of `count` channels, including the selected one."""
        frame, inside = scene.frame, self.inside
        first = min(frame.channel // count * count, frame.info.channels - count)
        left = max(BAR_LEFT, inside.width - 1 - CELL_WIDTH * len(titles))
        inside.text(1, 0, "ch", Colour.DIM)
        inside.text(left, 0, "".join(title.rjust(CELL_WIDTH) for title in titles), Colour.DIM)
        self._draw_bar_scale(inside.part(BAR_LEFT, 0, left - BAR_LEFT + 1, 1))
        for y, channel in enumerate(range(first, first + count), 1):
            colour = (
                Colour.DIM
                if scene.is_stale
                else Colour.STRONG
                if channel == frame.channel
                else Colour.TEXT
            )
            inside.text(0, y, f"{channel + 1:3}", colour)
            cells = _cells(frame, meters, channel)
            colours = {
                "fast": colour,
                "clips": Colour.BAD if frame.clipped(channel) else Colour.DIM,
            }
            inside.spans(
                left, y, [(cells[t].rjust(CELL_WIDTH), colours.get(t, Colour.TEXT)) for t in titles]
            )
            self._bars[channel] = inside.part(BAR_LEFT, y, left - BAR_LEFT, 1)

    def _bar_share(self, level_db: float) -> float:
        return 1 + (level_db - self._top_db) / self._range_db

    def _draw_bar_scale(self, row: Canvas) -> None:
        """Label the bars, centring each label on the last cell that its level lights."""
        width = row.width - 1  # the top label may reach past the bars
        ticks_db = round_ticks(self._top_db - self._range_db, self._top_db, width // 6)
        ticks = [(round(self._bar_share(db) * width) - 1, f"{db:zg}") for db in ticks_db[::-1]]
        label_row(row, 0, ticks, "")

    def _reason_text(self, reason: Message, count: int) -> str:
        """Return one of `count` messages for the border, with its remedy if that fits."""
        has_room = len(str(reason)) <= self.border.width // count - 8
        return str(reason) if has_room else reason.text_without_remedy

    def _loudness_and_pitch(self, frame: Frame) -> list[list[Span]]:
        loudness = LoudnessMeter.report(frame, 0).values
        pitch = PitchTracker.report(frame, frame.channel).values
        lufs = {
            "M": loudness.momentary_lufs,
            "S": loudness.short_term_lufs,
            "I": loudness.integrated_lufs,
        }
        return [
            [
                span
                for name, value in lufs.items()
                for span in labelled_value(name, formatting.fixed(value, 1) + " ", 6)
            ]
            + [("LUFS", Colour.DIM)],
            [
                *labelled_value("range", formatting.fixed(loudness.range_lu, 1), 4),
                (" LU", Colour.DIM),
            ],
            [
                *labelled_value("true peak", formatting.fixed(loudness.true_peak_dbtp, 1), 5),
                (" dBTP", Colour.DIM),
            ],
            [
                *labelled_value(
                    "pitch", formatting.hertz(pitch.frequency_hz, frame.info.rate_hz), 10
                ),
                (f"  {formatting.note(pitch.frequency_hz, frame.a4_hz):8}", Colour.TRACE),
            ],
        ]

    def _wrap_parts(self, parts: list[list[Span]]) -> list[list[Span]]:
        """Arrange groups of spans in lines as wide as the pane."""
        lines: list[list[Span]] = [[]]
        for part in parts:
            if lines[-1] and width_of(lines[-1]) + width_of(part) >= self.inside.width:
                lines.append([])
            lines[-1] += [*part, ("   ", Colour.TEXT)]
        return lines

    def _lay_out_history(self, canvas: Canvas, scene: Scene, meters: SoundLevelReading) -> None:
        """Choose the area and scale of the level history, and draw its axes if they fit."""
        frame, has_axes = scene.frame, canvas.height >= MIN_ROWS_WITH_AXES
        if not canvas.height:  # squeezed into the line of the pitch
            canvas = self.inside.part(34, self.inside.height - 1, self.inside.width - 35)
            if (canvas.chars != ord(" ")).any():
                return
        is_whole, unit = frame.info.kind.is_shown_whole, frame.grid.level_unit(frame.channel)
        self._span_s = span_s = meters.seconds if is_whole else scene.display.span_s
        span = si(span_s, "s", 3) if is_whole else span_text(span_s)
        left = GUTTER if has_axes else max(8, len(span) + 2)
        plot = canvas.part(left, 0, None, canvas.height - has_axes)
        if not plot.chars.size:
            return
        if has_axes:
            axis = LevelAxis(self._top_db, self._range_db, plot.height)
            axis.draw(canvas.part(0, 0, GUTTER), plot)
            self._levels, self._history_colour = axis.scale(unit), None
            self._draw_ages(canvas.part(0, plot.height), span, is_whole=is_whole)
        else:
            canvas.right_aligned(left - 1, 0, [(span, Colour.DIM)])
            low_db = self._top_db - self._range_db
            high_db = low_db + self._range_db * 8 / 7  # so that it never touches the line above
            self._levels = Scale(low_db, high_db, "Level", unit, grid=(low_db,))
            self._history_colour = LEVEL_RAMP + 8
        self._history, self._drawn_s = plot, math.nan

    def _draw_ages(self, row: Canvas, span: str, *, is_whole: bool) -> None:
        width = row.width - GUTTER
        end = row.spans(
            1, 0, [("" if is_whole else "( ) ", Colour.ACCENT), (f"span {span}", Colour.DIM)]
        )
        ticks = [] if is_whole else age_ticks(self._span_s, width // 10, CELL_WIDTH)[1:]
        now = row.right_aligned(row.width, 0, [("end" if is_whole else "now", Colour.DIM)])
        last = row.width - 1 - (end + 1)
        columns = [(last - int(age_s / self._span_s * width + 1e-6), text) for age_s, text in ticks]
        label_row(row.part(end + 1, 0, now - end - 2), 0, columns, "")

    def _draw_history(self, plot: Canvas, frame: Frame, meters: SoundLevelReading) -> None:
        offset_db = frame.calibrated_db(1, frame.channel) or 0
        values = functools.partial(
            _history_db, meters.history, frame.channel, offset_db, self._span_s
        )
        time = age_scale(self._span_s)
        plotting.draw(
            plot, Plot("Level history", time, self._levels, [Fill(values, self._history_colour)])
        )

    def animate(self, scene: Scene) -> None:
        frame = scene.frame
        if (meters := frame.reading(SoundLevelMeter)) is None:
            return
        for channel, bar in self._bars.items():
            fast_db = frame.calibrated_db(float(meters.fast[channel]), channel)
            marks.meter(bar, 0 if fast_db is None else self._bar_share(fast_db))
        if (plot := self._history) is None:
            return
        # Characters change with each paint; pixels also whenever they have moved by one.
        pixels, moved_s = plot.appearance.pixels, abs(meters.seconds - self._drawn_s)
        pixel_s = self._span_s / (plot.width * pixels.cell_width) if pixels else math.inf
        if math.isnan(moved_s) or moved_s >= pixel_s:
            self._drawn_s = meters.seconds
            self._draw_history(plot, frame, meters)
