"""Level meters for each channel, loudness, pitch, and the level over time."""

import math

import numpy as np

from dsp.basics import formatting
from dsp.basics.arrays import power_db
from dsp.basics.reasons import Reason
from dsp.basics.units import level_db
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from dsp.measures.levels import HISTORY_STEP_S, Meters, MetersReading
from dsp.measures.loudness import LoudnessMeter
from dsp.measures.pitch import PitchTracker
from dsp.measures.true_peak import TruePeak
from tui.drawing import marks
from tui.drawing.axes import GUTTER, LevelAxis, label_row, round_ticks, rule
from tui.drawing.canvas import Canvas, Span, width_of
from tui.drawing.inks import LEVEL, Ink
from tui.panes.base import Pane, figure
from tui.panes.scene import Scene

TITLES = ("fast", "slow", "Leq", "max", "peak", "crest", "DC", "clips")
CELL, RANGE_DB = 7, 80


def _cells(frame: Frame, meters: MetersReading, channel: int) -> list[str]:
    levels = (meters.fast, meters.slow, meters.leq, meters.max_fast)
    peak, mean_square = float(meters.peak[channel]), float(meters.plain_mean_square[channel])
    values = [frame.calibrated_db(float(level[channel]), channel) for level in levels]
    values += [level_db(peak**2), level_db(peak**2 / mean_square) if mean_square else None]
    cells = [
        formatting.fixed(value if value is None or value > -999 else None, 1) for value in values
    ]
    dc, clips = float(meters.dc[channel]), frame.clipped(channel)
    return [
        *cells,
        formatting.fixed(dc, 3, "+") if abs(dc) < 9 else f"{dc:.0e}",
        str(clips) if clips < 10**6 else ">1M",
    ]


class MetersPane(Pane):
    key, name, least, stretch = "5", "Meters", (72, 7), (2, 1.5)

    def measures(self, frame: Frame) -> set[MeasureType]:
        return {Meters, LoudnessMeter, TruePeak, PitchTracker}

    def paint(self, scene: Scene) -> None:
        frame, inside = scene.frame, self.inside
        self._bars: dict[int, Canvas] = {}
        if (meters := frame.reading(Meters)) is None:
            inside.centred("starting the meters" if Meters not in frame.readings else scene.waiting)
            return
        footer = self._flow(self._programme(frame))
        count = max(1, min(frame.info.channels, inside.height - 1 - len(footer)))
        first = min(frame.channel // count * count, frame.info.channels - count)
        left = max(3, inside.width - 1 - CELL * len(TITLES))
        inside.text(1, 0, "ch", Ink.DIM)
        inside.text(left, 0, "".join(title.rjust(CELL) for title in TITLES), Ink.DIM)
        for y, channel in enumerate(range(first, first + count), 1):
            ink = (
                Ink.DIM if scene.is_stale else Ink.STRONG if channel == frame.channel else Ink.TEXT
            )
            inside.text(0, y, f"{channel + 1:3}", ink)
            *levels, clips = (cell.rjust(CELL) for cell in _cells(frame, meters, channel))
            inside.spans(
                left,
                y,
                [
                    (levels[0], ink),
                    ("".join(levels[1:]), Ink.TEXT),
                    (clips, Ink.BAD if frame.clipped(channel) else Ink.DIM),
                ],
            )
            self._bars[channel] = inside.part(4, y, left - 4, 1)
        for y, line in enumerate(footer, count + 1):
            inside.spans(1, y, line)
        self._draw_history(inside.part(0, count + 1 + len(footer)), scene, meters)
        more = frame.info.channels > count
        self.caption(
            [(frame.grid.level_unit(frame.channel), Ink.DIM)],
            [(f"over {formatting.clock(meters.seconds)}", Ink.DIM)],
            [(f"c: all {frame.info.channels} channels" if more else "key 0 resets", Ink.DIM)],
        )
        reasons = (
            *PitchTracker.report(frame, frame.channel).reasons,
            *LoudnessMeter.report(frame, 0).reasons,
        )
        self.legend(*([(self._fitted(reason, len(reasons)), Ink.DIM)] for reason in reasons))

    def _fitted(self, reason: Reason, count: int) -> str:
        """With its remedy, where there is room for that."""
        has_room = len(str(reason)) <= self.border.width // count - 8
        return str(reason) if has_room else reason.cause

    def _programme(self, frame: Frame) -> list[list[Span]]:
        loudness = LoudnessMeter.report(frame, 0).figures
        pitch = PitchTracker.report(frame, frame.channel).figures
        lufs = {
            "M": loudness.momentary_lufs,
            "S": loudness.short_term_lufs,
            "I": loudness.integrated_lufs,
        }
        return [
            [
                span
                for name, value in lufs.items()
                for span in figure(name, formatting.fixed(value, 1) + " ", 6)
            ]
            + [("LUFS", Ink.DIM)],
            [*figure("range", formatting.fixed(loudness.range_lu, 1), 4), (" LU", Ink.DIM)],
            [
                *figure("true peak", formatting.fixed(loudness.true_peak_dbtp, 1), 5),
                (" dBTP", Ink.DIM),
            ],
            [
                *figure("pitch", formatting.hertz(pitch.frequency_hz, frame.info.rate_hz), 10),
                (f"  {formatting.note(pitch.frequency_hz, frame.a4_hz):8}", Ink.TRACE),
            ],
        ]

    def _flow(self, parts: list[list[Span]]) -> list[list[Span]]:
        lines: list[list[Span]] = [[]]
        for part in parts:
            if lines[-1] and width_of(lines[-1]) + width_of(part) >= self.inside.width:
                lines.append([])
            lines[-1] += [*part, ("   ", Ink.TEXT)]
        return lines

    def _draw_history(self, canvas: Canvas, scene: Scene, meters: MetersReading) -> None:
        frame, has_axes = scene.frame, canvas.height >= 4
        if not canvas.height:  # squeezed into the line of the pitch
            canvas = self.inside.part(34, self.inside.height - 1, self.inside.width - 35)
            if (canvas.chars != ord(" ")).any():
                return
        plot = canvas.part(GUTTER, 0, None, canvas.height - 1) if has_axes else canvas.part(8, 0)
        if not plot.chars.size:
            return
        squares = np.array([step[frame.channel] for step in meters.history[-plot.width :]])
        level = power_db(np.pad(squares, (plot.width - len(squares), 0))) + (
            frame.calibrated_db(1, frame.channel) or 0
        )
        top_db = scene.top_db - scene.display.shift_db
        if has_axes:
            axis = LevelAxis(top_db, RANGE_DB, plot.height)
            axis.draw(canvas.part(0, 0, GUTTER), plot)
            marks.bars(plot, axis.heights(level))
            times_s = round_ticks(-(plot.width - 1) * HISTORY_STEP_S, 0, plot.width // 10)
            ticks = [
                (GUTTER + plot.width - 1 + math.floor(t / HISTORY_STEP_S), f"{t:zg}")
                for t in times_s
            ]
            label_row(canvas, plot.height, ticks, "")
            canvas.text(2, plot.height, "s", Ink.DIM)
        else:
            canvas.text(1, 0, f"{plot.width * HISTORY_STEP_S:.0f} s".rjust(6), Ink.DIM)
            rule(plot, plot.height - 1)
            marks.bars(plot, (1 + (level - top_db) / RANGE_DB) * plot.height * 7 / 8, LEVEL + 8)

    def animate(self, scene: Scene) -> None:
        frame, top_db = scene.frame, scene.top_db - scene.display.shift_db
        if (meters := frame.reading(Meters)) is None:
            return
        for channel, bar in self._bars.items():
            fast_db = frame.calibrated_db(float(meters.fast[channel]), channel)
            marks.meter(bar, 0 if fast_db is None else 1 + (fast_db - top_db) / RANGE_DB)
