"""The spectrum pane: bars, with the max hold, reference, limits and cursor over them."""

import numpy as np

from dsp.basics import formatting
from dsp.basics.units import si
from dsp.spectra.bands import octave_bands
from dsp.spectra.spectrum import Spectrum
from dsp.spectra.target_curve import TargetCurve
from tui.drawing import plotting
from tui.drawing.axes import FLOOR_DB, GUTTER, FrequencyAxis, LevelAxis
from tui.drawing.canvas import SPACE, Canvas, Span, shorten
from tui.drawing.description import Annotation, Mark, Plot, Profile, VerticalLine
from tui.drawing.palette import Colour
from tui.drawing.tilt import tilt_gain_db, tilt_text, title_with_tilt
from tui.panes import cursor, markers, spectrum_bars, spectrum_marks, spectrum_target
from tui.panes.base import Pane
from tui.panes.scene import Scene

LABELLED_PEAKS = 5


def mark_cursor(labels: Canvas, column: int) -> None:
    """Draw the cursor's arrow among the frequency labels, erasing a label that is in its way."""
    row = labels.chars[0] if labels.height else np.zeros(0)
    at = GUTTER + column
    if GUTTER <= at < len(row):
        for step in (-1, 1):
            x = at + step
            while GUTTER - 1 <= x < len(row) and row[x] != SPACE:
                row[x], x = SPACE, x + step
        labels.text(at, 0, "▲", Colour.STRONG)


def _draw_axes(inside: Canvas, levels: LevelAxis, axis: FrequencyAxis) -> None:
    levels.draw(inside.part(0, 0, GUTTER), inside.part(GUTTER, 0, None, inside.height - 1))
    axis.draw(inside.part(0, inside.height - 1))


class SpectrumPane(Pane):
    key = "2"
    name = "Spectrum"
    min_size = (20, 9)
    stretch = (1, 4)
    is_wide = True

    def paint(self, scene: Scene) -> None:
        inside, frame, display = self.inside, scene.frame, scene.display
        self._plot = plot = inside.part(GUTTER, 0, None, inside.height - 1)
        self._axis = axis = display.axis(frame, plot.width)
        self._levels = scene.level_axis(plot.height)
        self._target_offset_db: float | None = None
        if isinstance(display.reference, TargetCurve):
            self._target_offset_db = spectrum_target.matching_offset_db(frame, display.reference)
        self._reference = self._reference_curve(scene, spectrum_marks.smoothing(scene))
        if display.shows_difference:
            span_db = display.span_db / 2
            step = LevelAxis(0, span_db, plot.height).step_db
            top_db = step * round(span_db / 2 / step) + display.shift_db
            self._levels = LevelAxis(top_db, span_db, plot.height)
        inside.stamp(_draw_axes, self._levels, axis)
        labels = inside.part(0, inside.height - 1)
        unit = frame.grid.level_unit if frame.settings.bands else frame.grid.bin_unit
        self._x = axis.scale()
        self._y = self._levels.scale("dB" if display.shows_difference else unit(frame.channel))
        self._posts: list[Mark] = []
        self._notes: list[Mark] = []
        self._marker_lines: list[str] = []
        if (spectrum := frame.spectrum) is None:
            plot.centred(f" {scene.waiting_text} ")
        elif plot.width and plot.height:
            self._read_out(scene, spectrum, labels, unit(frame.channel))
            self._place_markers(scene)
            self._place_labels(scene, spectrum)
        self.legend(*self._legend(scene))

    def _reference_curve(self, scene: Scene, smooth: int | None) -> Profile | None:
        """Return the reference's profile: a spectrum as it was, a target at the live level."""
        frame, reference, offset_db = scene.frame, scene.display.reference, self._target_offset_db
        if reference is None:
            return None
        if not isinstance(reference, TargetCurve):
            return spectrum_bars.reference_curve(frame, self._axis, reference, smooth)
        if offset_db is None:
            return None
        return spectrum_target.target_curve(frame, self._axis, reference, smooth, offset_db)

    def _read_out(self, scene: Scene, spectrum: Spectrum, labels: Canvas, unit: str) -> None:
        """Show the reading at the cursor, or at the strongest peak, in the top border."""
        frame, display, axis = scene.frame, scene.display, self._axis
        if display.cursor_hz is None and not cursor.peaks_hz(frame):
            self.caption([(unit, Colour.DIM)])
            return
        reading = cursor.read(frame, spectrum, axis, cursor.focus_hz(display, frame, axis))
        column = axis.column(reading.bar_hz)
        if display.cursor_hz is not None and 0 <= column < self._plot.width:
            mark_cursor(labels, column)
            self._posts.append(VerticalLine(reading.bar_hz))
        kind = reading.kind if display.cursor_hz is None else f"▲ {reading.kind}"
        extra: list[Span] = []
        unsmoothed = self._reference_curve(scene, None)
        if unsmoothed and 0 <= column < self._plot.width:
            change_db = reading.bar_db - unsmoothed(axis.columns)[column]
            is_known = abs(change_db) < -FLOOR_DB / 2  # else one of the two is silence
            change = formatting.fixed(change_db if is_known else None, 2, "+")
            extra = [("ref ", Colour.DIM), (change.rjust(6), Colour.REFERENCE)]
        elif display.cursor_hz is not None and self.border.width >= 100:
            extra = [("bar ", Colour.DIM), (formatting.fixed(reading.bar_db).rjust(7), Colour.TEXT)]
        self.caption(
            [
                (f"{kind:>4} ", Colour.DIM),
                (formatting.hertz(reading.hz, frame.info.rate_hz).rjust(11), Colour.STRONG),
            ],
            [
                (formatting.fixed(reading.level_db).rjust(7), Colour.STRONG),
                (f" {unit}", Colour.DIM),
            ],
            [(formatting.note(reading.hz, frame.a4_hz).ljust(8), Colour.TEXT)]
            if frame.a4_hz
            else [],
            []
            if display.cursor_hz is None
            else [(formatting.angle(reading.phase_deg).rjust(6), Colour.TEXT), ("°", Colour.DIM)],
            extra,
        )

    def _place_labels(self, scene: Scene, spectrum: Spectrum) -> None:
        """Write the frequencies of the strongest peaks over them, where there is room."""
        frame, plot, axis, smooth = scene.frame, self._plot, self._axis, scene.display.smooth
        if frame.settings.bands or smooth or scene.display.shows_difference or scene.is_stale:
            return
        if not spectrum.peaks(frame.channel):
            return
        top_db = spectrum_bars.curve(frame, axis, spectrum, frame.channel, None)(axis.columns)
        if held := spectrum_bars.hold_curve(frame, axis, spectrum, None):
            top_db = np.maximum(top_db, held(axis.columns))
        top_db = top_db + tilt_gain_db(scene.display.tilt, self._x.middles(axis.columns))
        heights = np.nan_to_num(self._levels.heights(top_db))
        taken = np.zeros((plot.height, plot.width), bool)
        for row, line in enumerate(self._marker_lines[: plot.height]):
            taken[row, -len(line) - 2 :] = True  # half a label would be another number
        peaks = zip(spectrum.peaks(frame.channel), cursor.peaks_hz(frame), strict=True)
        for peak, bar_hz in list(peaks)[: min(LABELLED_PEAKS, plot.width // 24)]:
            text, column = formatting.short_frequency(peak.frequency_hz), self._axis.column(bar_hz)
            if not 0 <= column < plot.width or plot.width < len(text) or heights[column] < 1:
                continue
            x = min(max(0, column - len(text) // 2), plot.width - len(text))
            y = plot.height - 1 - int(np.ceil(heights[column] + 0.1))
            is_clear = heights[x : x + len(text)].max() <= heights[column]
            if y >= 0 and is_clear and not taken[y, max(0, x - 1) : x + len(text) + 1].any():
                taken[y, x : x + len(text)] = True
                middle_hz = float(axis.hz_at(x + len(text) / 2))
                self._notes.append(Annotation(middle_hz, self._level_of_row(y), text))

    def _level_of_row(self, row: int) -> float:
        return self._levels.top_db - row * self._levels.db_per_row

    def _place_markers(self, scene: Scene) -> None:
        readings = markers.read(scene.frame, scene.display)
        self._marker_lines = markers.lines(scene.frame, readings)
        bottom_db = self._level_of_row(self._plot.height - 1)
        for number, (reading, line) in enumerate(zip(readings, self._marker_lines, strict=True), 1):
            self._posts.append(VerticalLine(reading.bar_hz, Colour.STRONG, " ".join(line.split())))
            if 0 <= self._axis.column(reading.bar_hz) < self._plot.width:
                self._notes.append(
                    Annotation(reading.bar_hz, bottom_db, str(number), Colour.STRONG)
                )

    def _legend(self, scene: Scene) -> list[list[Span]]:
        frame, display = scene.frame, scene.display
        entries: list[list[Span]] = []
        later: list[list[Span]] = []  # what must not crowd out a target's name
        if scene.is_stale:
            entries.append([("stale: the last sound heard", Colour.BAD)])
        if display.tilt and not display.shows_difference:
            entries.append([(tilt_text(display.tilt), Colour.WARN)])
        if resolution := self._resolution_at_cursor(scene):
            entries.append([(resolution, Colour.TEXT)])
        if fraction := frame.settings.bands:
            entries.append([(f"1/{fraction} octave", Colour.TEXT)])
            if frame.spectrum and octave_bands(frame.spectrum, 0, fraction).unresolved:
                place = later if isinstance(display.reference, TargetCurve) else entries
                place.append([("░ too narrow, summed: press ]", Colour.DIM)])
        elif smooth := spectrum_marks.smoothing(scene):
            entries.append([(f"smoothed 1/{smooth} octave", Colour.TEXT)])
        if display.shows_all_channels and not display.shows_difference:
            entries += self._channel_legend(scene)
        what = "dB above " if display.shows_difference else "⠒⠒ "
        if isinstance(trace := display.reference, TargetCurve):
            entries.append([(f"{what}{shorten(trace.name, 26)}", Colour.REFERENCE)])
            entries.append([(self._target_note(scene), Colour.DIM)])
        elif trace:
            differs = trace.base_unit != frame.grid.calibration.unit(frame.info, "Z", frame.channel)
            unit = f" in {trace.base_unit}" if differs else ""
            entries.append([(f"{what}{shorten(trace.name, 26)}{unit}", Colour.REFERENCE)])
        if frame.settings.max_hold:
            entries.append([("── max hold", spectrum_marks.hold_colour(scene))])
        if frame.unfiltered:
            entries.append([("░ unfiltered", Colour.DIM)])
        return entries + later

    def _resolution_at_cursor(self, scene: Scene) -> str:
        """Name the window that serves the cursor's bin, where there are several."""
        frame, cursor_hz = scene.frame, scene.display.cursor_hz
        spectrum = frame.spectrum
        if cursor_hz is None or not (spectrum and spectrum.longer) or frame.settings.bands:
            return ""
        grid = spectrum.axis.grid_at(cursor.read(frame, spectrum, self._axis, cursor_hz).bar_hz)
        return f"▲ N {grid.size}, resolution {si(grid.resolution_hz, 'Hz')}"

    def _target_note(self, scene: Scene) -> str:
        """Say which noise, played through a system with the target's response, would follow it."""
        if self._target_offset_db is None:
            return "no sound to match"
        return "for pink noise" if scene.frame.settings.bands else "for white noise (b for pink)"

    def _channel_legend(self, scene: Scene) -> list[list[Span]]:
        frame, channels = scene.frame, range(scene.frame.info.channels)
        labels = [f"── {shorten(spectrum_marks.channel_label(frame, c), 14)}" for c in channels]
        if sum(len(label) + 2 for label in labels) > self.border.width * 2 // 3:
            labels = [f"─{channel + 1}" for channel in channels]
        return [[(labels[c], spectrum_marks.channel_colour(c))] for c in channels]

    def animate(self, scene: Scene) -> None:
        plot, axis = self._plot, self._axis
        if (spectrum := scene.frame.spectrum) is None or not plot.chars.size:
            return
        sound = spectrum_marks.sound_marks(scene, spectrum, axis, self._y, self._reference)
        smooth = spectrum_marks.smoothing(scene)
        title = f"Spectrum, smoothed 1/{smooth} octave"
        if not smooth or scene.frame.settings.bands:
            title = "Spectrum"
        if not scene.display.shows_difference:  # in which the tilt cancels
            title = title_with_tilt(title, scene.display.tilt)
        plotting.draw(plot, Plot(title, self._x, self._y, [*sound, *self._posts, *self._notes]))
        for row, line in enumerate(self._marker_lines):
            plot.right_aligned(plot.width, row, [(f" {line} ", Colour.TEXT)])
