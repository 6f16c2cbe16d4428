"""The phase pane: the strongest components with their phases, in order of frequency."""

from dataclasses import dataclass

from dsp.analysis.report_messages import resolution_remedy, why_no_tone
from dsp.basics import formatting
from dsp.measures.frame import Frame
from dsp.peaks.finding import find_strongest
from dsp.peaks.phases import Component
from dsp.spectra.spectrum import Spectrum
from tui.drawing import marks
from tui.drawing.palette import Colour
from tui.panes.base import Pane, labelled_value
from tui.panes.cursor import bin_hz_at
from tui.panes.scene import Scene

HYSTERESIS_DB = 3  # a newcomer must beat a listed component by this much
LINGER_S = 2  # how long the row of a component that flickers is kept for it
# Widths of: frequency, note, level, phase, harmonic number, relative phase, phase between channels.
WIDE_COLUMNS, NARROW_COLUMNS = (9, 10, 9, 8, 4, 7, 8), (9, 6, 7, 7, 0, 7, 7)


@dataclass
class _ComponentRow:
    """A row of the table. `component` is None while the component is briefly missing."""

    hz: float
    last_seen_s: float
    component: Component | None


class PhasePane(Pane):
    key = "3"
    name = "Phase"
    min_size = (46, 5)
    stretch = (1.6, 1.5)

    def __init__(self) -> None:
        self._rows: list[_ComponentRow] = []
        self._grid: object = None

    def _update_rows(self, frame: Frame, components: list[Component], count: int) -> None:
        """Choose up to `count` rows, favouring those already listed so that the table is steady."""
        now_s = frame.position / frame.info.rate_hz

        def row_of(component: Component) -> _ComponentRow | None:
            reach_hz = bin_hz_at(frame, component.frequency_hz) * frame.grid.pad
            return next(
                (r for r in self._rows if abs(r.hz - component.frequency_hz) < reach_hz), None
            )

        if not components or not row_of(components[0]) or self._grid != (frame.grid, frame.channel):
            self._rows, self._grid = [], (frame.grid, frame.channel)  # another sound altogether
        ranked = sorted(components, key=lambda c: -c.level_db - HYSTERESIS_DB * bool(row_of(c)))
        present = [_ComponentRow(c.frequency_hz, now_s, c) for c in ranked[:count]]
        missed = [
            _ComponentRow(row.hz, row.last_seen_s, None)
            for row in self._rows
            if 0 <= now_s - row.last_seen_s < LINGER_S
            and all(row_of(c) is not row for c in components)
        ]
        self._rows = sorted([*present, *missed][:count], key=lambda row: row.hz)

    def _caption_strongest(self, frame: Frame, spectrum: Spectrum) -> None:
        if spectrum.longer:
            strongest = spectrum.strongest(frame.channel)
        else:
            strongest = find_strongest(spectrum.tones(frame.channel), [])
        if strongest.frequency_hz is not None:
            where = formatting.hertz(strongest.frequency_hz, frame.info.rate_hz)
            level = (
                f"{formatting.fixed(strongest.level_db, 1)} {frame.grid.level_unit(frame.channel)}"
            )
            self.legend(labelled_value("strongest", where, 11), [(level, Colour.TEXT)])

    def _legend_widths(self, components: list[Component]) -> None:
        """Explain in the bottom border why a broad component has no phase."""
        if broad := next((c for c in components if c.width_hz), None):
            hz, width = (
                formatting.short_frequency(f) for f in (broad.frequency_hz, broad.width_hz or 0)
            )
            self.legend([(f"{hz} Hz is {width} Hz wide: no one phase", Colour.DIM)])

    def paint(self, scene: Scene) -> None:
        frame, inside, rate_hz = scene.frame, self.inside, scene.frame.info.rate_hz
        if frame.spectrum is None:
            inside.centred(scene.waiting_text)
            return
        components = frame.spectrum.components(frame.channel)
        self._update_rows(frame, components, max(0, inside.height - 1))
        remedy = resolution_remedy(frame, size_remedy="raise the size with the ] key")
        if reason := why_no_tone(frame, frame.channel, remedy):
            self.explain(reason)
            self._caption_strongest(frame, frame.spectrum)
            return
        roomy, pair = inside.width >= 58, f"{max(2, frame.channel + 1)}-1"
        widths = WIDE_COLUMNS if roomy else NARROW_COLUMNS
        titles = (
            formatting.frequency_scale(rate_hz)[1],
            "note" if frame.a4_hz else "",
            "level",
            "phase",
            ("h" if roomy else ""),
            "rel",
            pair,
        )

        def line(y: int, cells: tuple[str, ...], colours: tuple[int, ...]) -> int:
            texts = (
                f"  {cell}".ljust(width) if i == 1 else cell.rjust(width)
                for i, (cell, width) in enumerate(zip(cells, widths, strict=True))
            )
            return inside.spans(0, y, zip(texts, colours, strict=True))

        end = line(0, titles, (Colour.DIM,) * 7)
        for y, row in enumerate(self._rows, 1):
            component = row.component
            if component is None:
                inside.text(0, y, formatting.DASH.rjust(widths[0]), Colour.DIM)
                continue
            main = (
                Colour.DIM
                if scene.is_stale
                else Colour.STRONG
                if component is components[0]
                else Colour.TEXT
            )
            cells = (
                formatting.frequency(component.frequency_hz, rate_hz),
                formatting.note(component.frequency_hz, frame.a4_hz, with_cents=roomy)
                if frame.a4_hz
                else "",
                formatting.fixed(component.level_db),
                "broad" if component.width_hz else formatting.angle(component.phase_deg),
                (str(component.harmonic or formatting.DASH) if roomy else ""),
                formatting.angle(component.harmonic_phase_deg),
                formatting.angle(component.channel_phase_deg),
            )
            line(
                y,
                cells,
                (main, Colour.TRACE, main, Colour.DIM, Colour.DIM, Colour.TEXT, Colour.TEXT),
            )
            if inside.width - end >= 9:
                share = 1 + (component.level_db - scene.top_db) / scene.display.span_db
                marks.meter(inside.part(end + 2, y, min(40, inside.width - end - 3), 1), share)
        self._legend_widths(components)
        self.caption(
            [(frame.grid.level_unit(frame.channel), Colour.DIM)],
            [(f"degrees of a {frame.settings.phase_ref}", Colour.DIM)],
        )
