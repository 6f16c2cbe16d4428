"""Harmonics and the figures of merit of one dominant tone."""

from dataclasses import replace

from dsp.basics import formatting
from dsp.measures.base import MeasureType
from dsp.measures.distortion import DistortionMeter, bandwidth, merits, percents
from dsp.measures.frame import Frame
from dsp.measures.harmonics import WAVERING, Distortion
from dsp.measures.steady_tone import NO_TONE
from tui.drawing import marks
from tui.drawing.inks import Ink
from tui.panes.base import Pane
from tui.panes.scene import Scene

RANGE_DB = 140
HARMONIC_WIDTH = 11


class DistortionPane(Pane):
    key, name, least, stretch = "6", "Distortion", (44, 8), (1, 1)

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
        ink = Ink.DIM if scene.is_stale else Ink.STRONG
        for y, (name, value, unit) in enumerate(merits(result)):
            inside.spans(1, y, [(f"{name:5}", Ink.DIM), (f"{value:>8} ", ink), (unit, Ink.DIM)])
        table, rate_hz = inside.part(20, 0), frame.info.rate_hz
        rows = max(1, table.height - 1)
        is_single = len(result.harmonics) <= rows and table.width >= 22
        for index, harmonic in enumerate(result.harmonics):
            x, y, level = index // rows * HARMONIC_WIDTH, 1 + index % rows, harmonic.level_dbc
            hz = hz_title = ""
            if is_single:
                hz = formatting.frequency(harmonic.frequency_hz, rate_hz).rjust(10)
                hz_title = formatting.frequency_scale(rate_hz)[1].rjust(10)
            if x + HARMONIC_WIDTH > table.width:
                break
            table.text(
                x,
                0,
                f"  h{hz_title}    dBc",
                Ink.DIM,
            )
            end = table.spans(
                x,
                y,
                [
                    (f"{harmonic.number:3}", Ink.DIM),
                    (hz + formatting.fixed(level, 1).rjust(7), Ink.TEXT),
                ],
            )
            if is_single and table.width - end > 8:
                marks.meter(
                    table.part(end + 2, y, min(40, table.width - end - 3), 1),
                    1 + (level or -RANGE_DB) / RANGE_DB,
                )
        self.caption(
            [(formatting.hertz(result.fundamental_hz, rate_hz), Ink.TEXT)],
            [
                (formatting.fixed(result.fundamental_db), Ink.TEXT),
                (f" {frame.info.base_unit(frame.channel)}", Ink.DIM),
            ],
        )
        share = percents(result).get("THD")
        self.legend(
            [(f"THD {share}", Ink.TEXT) if share else ("no harmonic in the band", Ink.DIM)],
            [("the tone wavers", Ink.WARN)] if WAVERING in reasons else [],
            [("-: in the noise", Ink.DIM)] if share else [],
            [(bandwidth(result), Ink.DIM)],
        )
