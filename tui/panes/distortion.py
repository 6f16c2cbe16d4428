"""The distortion pane: THD and related values of one dominant tone, and its harmonics."""

from dataclasses import replace

from dsp.basics import formatting
from dsp.measures.base import MeasureType
from dsp.measures.distortion import (
    DistortionMeter,
    formatted_band,
    formatted_percentages,
    formatted_quantities,
)
from dsp.measures.frame import Frame
from dsp.measures.harmonics import WAVERING, Distortion
from dsp.measures.steady_tone import NO_TONE
from tui.drawing import marks
from tui.drawing.canvas import Canvas
from tui.drawing.palette import Colour
from tui.panes.base import Pane
from tui.panes.scene import Scene

RANGE_DB = 140  # of a harmonic's bar, below the fundamental
HARMONIC_WIDTH = 11


def _draw_harmonics(table: Canvas, result: Distortion, rate_hz: float) -> None:
    """List the harmonics in columns. If one column holds all, add frequencies and level bars."""
    rows = max(1, table.height - 1)
    is_single_column = len(result.harmonics) <= rows and table.width >= 2 * HARMONIC_WIDTH
    for index, harmonic in enumerate(result.harmonics):
        x, y = index // rows * HARMONIC_WIDTH, 1 + index % rows
        if x + HARMONIC_WIDTH > table.width:
            break
        hz = hz_title = ""
        if is_single_column:
            hz = formatting.frequency(harmonic.frequency_hz, rate_hz).rjust(10)
            hz_title = formatting.frequency_scale(rate_hz)[1].rjust(10)
        table.text(x, 0, f"  h{hz_title}    dBc", Colour.DIM)
        level = formatting.fixed(harmonic.level_dbc, 1).rjust(7)
        end = table.spans(x, y, [(f"{harmonic.number:3}", Colour.DIM), (hz + level, Colour.TEXT)])
        if is_single_column and table.width - end > 8:
            bar = table.part(end + 2, y, min(40, table.width - end - 3), 1)
            marks.meter(bar, 1 + (harmonic.level_dbc or -RANGE_DB) / RANGE_DB)


class DistortionPane(Pane):
    key = "6"
    name = "Distortion"
    min_size = (44, 8)
    stretch = (1, 1)

    def measures(self, frame: Frame) -> set[MeasureType]:
        return {DistortionMeter}

    def paint(self, scene: Scene) -> None:
        frame, inside = scene.frame, self.inside
        if not (reading := frame.reading(DistortionMeter)):
            inside.centred("listening for a tone")
            return
        result: Distortion = reading[frame.channel].values
        reasons = reading[frame.channel].messages
        if result.fundamental_hz is None:
            reason = reasons[0]
            remedy = "t adds one, T plays one" if reason is NO_TONE else reason.remedy
            self.explain(replace(reason, remedy=remedy))
            return
        colour = Colour.DIM if scene.is_stale else Colour.STRONG
        for y, (name, value, unit) in enumerate(formatted_quantities(result)):
            inside.spans(
                1, y, [(f"{name:5}", Colour.DIM), (f"{value:>8} ", colour), (unit, Colour.DIM)]
            )
        rate_hz = frame.info.rate_hz
        _draw_harmonics(inside.part(20, 0), result, rate_hz)
        self.caption(
            [(formatting.hertz(result.fundamental_hz, rate_hz), Colour.TEXT)],
            [
                (formatting.fixed(result.fundamental_db), Colour.TEXT),
                (f" {frame.info.base_unit(frame.channel)}", Colour.DIM),
            ],
        )
        share = formatted_percentages(result).get("THD")
        self.legend(
            [(f"THD {share}", Colour.TEXT) if share else ("no harmonic in the band", Colour.DIM)],
            [("the tone wavers", Colour.WARN)] if WAVERING in reasons else [],
            [("-: in the noise", Colour.DIM)] if share else [],
            [(formatted_band(result), Colour.DIM)],
        )
