"""The strongest components with their phases, in order of frequency."""

from dataclasses import dataclass, replace

from dsp.analysis.caveats import why_no_tone
from dsp.basics import formatting
from dsp.measures.frame import Frame
from dsp.peaks.finding import find_strongest
from dsp.peaks.phases import Component
from dsp.spectra.spectrum import Spectrum
from tui.drawing import marks
from tui.drawing.inks import Ink
from tui.panes.base import Pane, figure
from tui.panes.scene import Scene

LOYALTY_DB = 3  # a newcomer must beat a listed component by this much
LINGER_S = 2  # how long the row of a component that flickers is kept for it


@dataclass
class _Row:
    hz: float
    heard_s: float
    component: Component | None


class PhasePane(Pane):
    key, name, least, stretch = "3", "Phase", (46, 5), (1.6, 1.5)

    def __init__(self) -> None:
        self._rows: list[_Row] = []
        self._grid: object = None

    def _update(self, frame: Frame, components: list[Component], count: int) -> None:
        now_s, reach_hz = frame.position / frame.info.rate_hz, frame.info.rate_hz / frame.grid.size

        def row_of(component: Component) -> _Row | None:
            return next(
                (r for r in self._rows if abs(r.hz - component.frequency_hz) < reach_hz), None
            )

        if not components or not row_of(components[0]) or self._grid != (frame.grid, frame.channel):
            self._rows, self._grid = [], (frame.grid, frame.channel)  # another sound altogether
        ranked = sorted(components, key=lambda c: -c.level_db - LOYALTY_DB * bool(row_of(c)))
        heard = [_Row(c.frequency_hz, now_s, c) for c in ranked[:count]]
        missed = [
            _Row(row.hz, row.heard_s, None)
            for row in self._rows
            if 0 <= now_s - row.heard_s < LINGER_S and all(row_of(c) is not row for c in components)
        ]
        self._rows = sorted([*heard, *missed][:count], key=lambda row: row.hz)

    def _caption_strongest(self, frame: Frame, spectrum: Spectrum) -> None:
        strongest = find_strongest(spectrum.tones(frame.channel), [])
        if strongest.frequency_hz is not None:
            where = formatting.hertz(strongest.frequency_hz, frame.info.rate_hz)
            level = (
                f"{formatting.fixed(strongest.level_db, 1)} {frame.grid.level_unit(frame.channel)}"
            )
            self.legend(figure("strongest", where, 11), [(level, Ink.TEXT)])

    def _legend_widths(self, components: list[Component]) -> None:
        if broad := next((c for c in components if c.width_hz), None):
            hz, width = (
                formatting.short_frequency(f) for f in (broad.frequency_hz, broad.width_hz or 0)
            )
            self.legend([(f"{hz} Hz is {width} Hz wide: no one phase", Ink.DIM)])

    def paint(self, scene: Scene) -> None:
        frame, inside, rate_hz = scene.frame, self.inside, scene.frame.info.rate_hz
        if frame.spectrum is None:
            inside.centred(scene.waiting)
            return
        components = frame.spectrum.components(frame.channel)
        self._update(frame, components, max(0, inside.height - 1))
        if reason := why_no_tone(frame, frame.channel):
            self.explain(replace(reason, remedy=reason.remedy.replace("--size", "the size, key ]")))
            self._caption_strongest(frame, frame.spectrum)
            return
        roomy, pair = inside.width >= 58, f"{max(2, frame.channel + 1)}-1"
        widths = (9, 10, 9, 8, 4, 7, 8) if roomy else (9, 5, 8, 7, 0, 7, 7)
        titles = (
            formatting.frequency_scale(rate_hz)[1],
            "note" if frame.a4_hz else "",
            "level",
            "phase",
            ("h" if roomy else ""),
            "rel",
            pair,
        )

        def line(y: int, cells: tuple[str, ...], inks: tuple[int, ...]) -> int:
            texts = (
                f"  {cell}".ljust(width) if i == 1 else cell.rjust(width)
                for i, (cell, width) in enumerate(zip(cells, widths, strict=True))
            )
            return inside.spans(0, y, zip(texts, inks, strict=True))

        widths = (widths[0], max(6, widths[1]), widths[2] - (not roomy), *widths[3:])
        end = line(0, titles, (Ink.DIM,) * 7)
        for y, row in enumerate(self._rows, 1):
            if (c := row.component) is None:
                inside.text(0, y, formatting.DASH.rjust(widths[0]), Ink.DIM)
                continue
            main = Ink.DIM if scene.is_stale else Ink.STRONG if c is components[0] else Ink.TEXT
            cells = (
                formatting.frequency(c.frequency_hz, rate_hz),
                formatting.note(c.frequency_hz, frame.a4_hz, with_cents=roomy)
                if frame.a4_hz
                else "",
                formatting.fixed(c.level_db),
                "broad" if c.width_hz else formatting.angle(c.phase_deg),
                (str(c.harmonic or formatting.DASH) if roomy else ""),
                formatting.angle(c.harmonic_phase_deg),
                formatting.angle(c.channel_phase_deg),
            )
            line(y, cells, (main, Ink.TRACE, main, Ink.DIM, Ink.DIM, Ink.TEXT, Ink.TEXT))
            if inside.width - end >= 9:
                share = 1 + (c.level_db - scene.top_db) / scene.display.span_db
                marks.meter(inside.part(end + 2, y, min(40, inside.width - end - 3), 1), share)
        self._legend_widths(components)
        self.caption(
            [(frame.grid.level_unit(frame.channel), Ink.DIM)],
            [(f"degrees of a {frame.settings.phase_ref}", Ink.DIM)],
        )
