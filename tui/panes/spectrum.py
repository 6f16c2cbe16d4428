"""The spectrum: bars, with the hold, the reference, the limits and the cursor over them."""

import numpy as np

from dsp.basics import formatting
from dsp.measures.limits import Limits
from dsp.spectra.bands import octave_bands
from dsp.spectra.spectrum import Spectrum
from tui.drawing import marks
from tui.drawing.axes import FLOOR_DB, GUTTER, FrequencyAxis, LevelAxis
from tui.drawing.canvas import SPACE, Canvas, Span, shorten
from tui.drawing.inks import Ink
from tui.panes import cursor
from tui.panes.base import Pane
from tui.panes.scene import Scene
from tui.panes.spectrum_bars import columns_db, hold_columns_db, reference_db

LABELLED_PEAKS = 5


def mark_cursor(labels: Canvas, column: int) -> None:
    """In the row of the frequency labels, in place of the one that is in its way."""
    row = labels.chars[0] if labels.height else np.zeros(0)
    if GUTTER <= (at := GUTTER + column) < len(row):
        for step in (-1, 1):
            x = at + step
            while GUTTER - 1 <= x < len(row) and row[x] != SPACE:
                row[x], x = SPACE, x + step
        labels.text(at, 0, "▲", Ink.STRONG)


class SpectrumPane(Pane):
    key, name, least, stretch, is_wide = "2", "Spectrum", (20, 9), (1, 4), True

    def paint(self, scene: Scene) -> None:
        inside, frame, display = self.inside, scene.frame, scene.display
        self._plot = plot = inside.part(GUTTER, 0, None, inside.height - 1)
        self._axis = axis = display.axis(frame, plot.width)
        self._levels = scene.level_axis(plot.height)
        trace = display.reference
        self._reference = None if trace is None else reference_db(frame, axis, trace)
        if display.shows_difference:
            span_db = display.span_db / 2
            step = LevelAxis(0, span_db, plot.height).step_db
            top_db = step * round(span_db / 2 / step) + display.shift_db
            self._levels = LevelAxis(top_db, span_db, plot.height)
        self._levels.draw(inside.part(0, 0, GUTTER), plot)
        axis.draw(labels := inside.part(0, inside.height - 1))
        self._labels: list[tuple[int, int, str]] = []
        if (spectrum := frame.spectrum) is None:
            plot.centred(f" {scene.waiting} ")
        elif plot.width and plot.height:
            self._read_out(scene, spectrum, labels)
            self._place_labels(scene, spectrum)
        self.legend(*self._legend(scene))
        self._backdrop = plot.cells.copy()

    def _read_out(self, scene: Scene, spectrum: Spectrum, labels: Canvas) -> None:
        frame, display, axis = scene.frame, scene.display, self._axis
        unit = (spectrum.grid.level_unit if frame.settings.bands else spectrum.grid.bin_unit)(
            frame.channel
        )
        if display.cursor_hz is None and not cursor.peaks_hz(frame):
            self.caption([(unit, Ink.DIM)])
            return
        reading = cursor.read(frame, spectrum, axis, cursor.focus_hz(display, frame, axis))
        column = axis.column(reading.bar_hz)
        if display.cursor_hz is not None and 0 <= column < self._plot.width:
            mark_cursor(labels, column)
            if self._plot.look.palette.is_rich:
                self._plot.paper[:, column] = Ink.CURSOR
            else:
                self._plot.chars[:, column], self._plot.ink[:, column] = ord("│"), Ink.DIM
        kind = reading.kind if display.cursor_hz is None else f"▲ {reading.kind}"
        extra: list[Span] = []
        if self._reference is not None and 0 <= column < self._plot.width:
            change_db = reading.bar_db - self._reference[column]
            extra = [
                ("ref ", Ink.DIM),
                (
                    formatting.fixed(change_db if abs(change_db) < 500 else None, 2, "+").rjust(6),
                    Ink.REFERENCE,
                ),
            ]
        elif display.cursor_hz is not None and self.border.width >= 100:
            extra = [("bar ", Ink.DIM), (formatting.fixed(reading.bar_db).rjust(7), Ink.TEXT)]
        self.caption(
            [
                (f"{kind:>4} ", Ink.DIM),
                (formatting.hertz(reading.hz, frame.info.rate_hz).rjust(11), Ink.STRONG),
            ],
            [(formatting.fixed(reading.level_db).rjust(7), Ink.STRONG), (f" {unit}", Ink.DIM)],
            [(formatting.note(reading.hz, frame.a4_hz).ljust(8), Ink.TEXT)] if frame.a4_hz else [],
            []
            if display.cursor_hz is None
            else [(formatting.angle(reading.phase_deg).rjust(6), Ink.TEXT), ("°", Ink.DIM)],
            extra,
        )

    def _place_labels(self, scene: Scene, spectrum: Spectrum) -> None:
        """Over the strongest peaks, where there is room."""
        frame, plot = scene.frame, self._plot
        if frame.settings.bands or scene.display.shows_difference or scene.is_stale:
            return
        top_db = columns_db(frame, self._axis, spectrum)
        if spectrum.hold is not None:
            hold_db = hold_columns_db(frame, self._axis, spectrum.grid, spectrum.hold)
            top_db = np.maximum(top_db, hold_db)
        heights = np.nan_to_num(self._levels.heights(top_db))
        taken = np.zeros((plot.height, plot.width), bool)
        peaks = zip(spectrum.components(frame.channel), cursor.peaks_hz(frame), strict=True)
        for peak, bar_hz in list(peaks)[: min(LABELLED_PEAKS, plot.width // 24)]:
            text, column = formatting.short_frequency(peak.frequency_hz), self._axis.column(bar_hz)
            if not 0 <= column < plot.width or plot.width < len(text) or heights[column] < 1:
                continue
            x = min(max(0, column - len(text) // 2), plot.width - len(text))
            y = plot.height - 1 - int(np.ceil(heights[column] + 0.1))
            is_clear = heights[x : x + len(text)].max() <= heights[column]
            if y >= 0 and is_clear and not taken[y, max(0, x - 1) : x + len(text) + 1].any():
                taken[y, x : x + len(text)] = True
                self._labels.append((x, y, text))

    def _legend(self, scene: Scene) -> list[list[Span]]:
        frame, display = scene.frame, scene.display
        entries: list[list[Span]] = []
        if scene.is_stale:
            entries.append([("stale: the last sound heard", Ink.BAD)])
        if fraction := frame.settings.bands:
            entries.append([(f"1/{fraction} octave", Ink.TEXT)])
            if frame.spectrum and octave_bands(frame.spectrum, 0, fraction).unresolved:
                entries.append([("░ too narrow, summed: press ]", Ink.DIM)])
        if trace := display.reference:
            what = "dB above " if display.shows_difference else "⠒⠒ "
            differs = trace.base_unit != frame.grid.calibration.unit(frame.info, "Z", frame.channel)
            unit = f" in {trace.base_unit}" if differs else ""
            entries.append([(f"{what}{shorten(trace.name, 26)}{unit}", Ink.REFERENCE)])
        if frame.settings.max_hold:
            entries.append([("── max hold", Ink.HOLD)])
        if frame.unfiltered:
            entries.append([("░ unfiltered", Ink.DIM)])
        return entries

    def animate(self, scene: Scene) -> None:
        frame, plot, axis, heights = scene.frame, self._plot, self._axis, self._levels.heights
        if (spectrum := frame.spectrum) is None or not plot.chars.size:
            return
        plot.cells[:] = self._backdrop
        level_db = columns_db(frame, axis, spectrum)
        if scene.display.shows_difference and self._reference is not None:
            known = np.minimum(level_db, self._reference) > FLOOR_DB
            change = heights(np.where(known, level_db - self._reference, np.nan))
            marks.curve(plot, change.clip(0.01, plot.height - 0.01).repeat(2), Ink.REFERENCE)
            return
        if frame.unfiltered:
            behind = columns_db(frame, axis, frame.unfiltered)
            marks.bars(plot, np.nan_to_num(heights(behind)), Ink.BORDER, "░")
        if frame.settings.bands:
            self._draw_unresolved(scene, spectrum, axis)
        marks.bars(
            plot, np.nan_to_num(heights(level_db)), *((Ink.DIM, "▒") if scene.is_stale else ())
        )
        if spectrum.hold is not None:
            hold_db = hold_columns_db(frame, axis, spectrum.grid, spectrum.hold)
            marks.overlay(plot, heights(hold_db), "▁─▔", Ink.HOLD)
        if self._reference is not None:
            marks.overlay(plot, heights(self._reference), "⣀⠤⠒⠉", Ink.REFERENCE)
        self._draw_limits(scene)
        for x, y, text in self._labels:
            plot.text(x, y, text, Ink.TEXT)

    def _draw_unresolved(self, scene: Scene, spectrum: Spectrum, axis: FrequencyAxis) -> None:
        bands = octave_bands(spectrum, scene.frame.channel, scene.frame.settings.bands or 1)
        if bands.unresolved:
            under = np.arange(axis.columns) < axis.column(bands.edges_hz[bands.unresolved])
            height = max(0.5, float(self._levels.heights(bands.below_db)))
            marks.bars(self._plot, np.where(under, height, 0.0), Ink.BORDER, "░")

    def _draw_limits(self, scene: Scene) -> None:
        plot, reading = self._plot, scene.frame.reading(Limits)
        for index, limit in enumerate(scene.frame.settings.limits):
            first, last = (self._axis.column(hz) for hz in (limit.low_hz, limit.high_hz))
            if last < 0 or first >= plot.width:
                continue
            is_broken = reading is not None and reading.broken_now[index]
            ink = Ink.BAD if is_broken else Ink.WARN
            height = float(self._levels.heights(limit.level_db).clip(0, plot.height - 0.01))
            columns = np.arange(plot.width)
            marks.overlay(
                plot, np.where((first <= columns) & (columns <= last), height, np.nan), "═", ink
            )
            label = f"{'max' if limit.is_max else 'min'} {limit.level_db:g}"
            if is_broken:
                label += " BROKEN"
            x = last + 2 if last + 2 + len(label) <= plot.width else max(0, first - 1 - len(label))
            plot.text(x, plot.height - 1 - int(height), label, ink)
