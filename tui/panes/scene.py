"""What a pane draws from: the latest analysis, and the user's display options."""

import math
from dataclasses import dataclass, field

from dsp.basics.arrays import power_db
from dsp.live.view import View
from dsp.measures.frame import Frame
from dsp.spectra.reference import ReferenceTrace
from dsp.spectra.target_curve import TargetCurve
from tui.drawing.axes import FrequencyAxis, LevelAxis

MAX_SHIFT_DB = 200  # of the level axis, either way
SPANS_DB = (10, 20, 40, 60, 90, 120, 160, 200)
SPANS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 24 * 3600)


def spans_s(frame: Frame) -> list[float]:
    """Return the time spans to choose from, in order. A file's own length is one of them."""
    info, steps_s = frame.info, set[float](SPANS_S)
    if info.kind.is_played and info.frames and info.frames / info.rate_hz < SPANS_S[-1]:
        steps_s.add(info.frames / info.rate_hz)
    return sorted(steps_s)


def usual_range_hz(rate_hz: float, *, is_log: bool) -> tuple[float, float]:
    """Return the frequency range that is shown without zoom."""
    nyquist_hz = rate_hz / 2
    low_hz = min(20, nyquist_hz / 200) if rate_hz <= 1e6 else nyquist_hz / 1000
    return low_hz if is_log else 0, nyquist_hz


@dataclass
class DisplayOptions:
    """The display options, which keys change without affecting the analysis."""

    is_log: bool = True
    zoom_hz: tuple[float, float] | None = None
    cursor_hz: float | None = None
    shift_db: int = 0
    span_db: int = 120
    # Laid over the spectrum.
    traces: list[ReferenceTrace | TargetCurve] = field(default_factory=list)
    markers_hz: list[float] = field(default_factory=list)
    shows_difference: bool = False
    shows_all_channels: bool = False
    smooth: int | None = None  # the drawn curve, over this fraction of an octave
    tilt: float = 0  # dB an octave, added to the drawn curve
    span_s: float = 10  # of the spectrogram and the level history

    @property
    def reference(self) -> ReferenceTrace | TargetCurve | None:
        """The trace that differences are taken from."""
        return self.traces[0] if self.traces else None

    def axis(self, frame: Frame, columns: int) -> FrequencyAxis:
        range_hz = self.zoom_hz or usual_range_hz(frame.info.rate_hz, is_log=self.is_log)
        return FrequencyAxis(*range_hz, self.is_log, max(1, columns))


@dataclass(frozen=True)
class Scene:
    """The worker's latest view together with the display options."""

    view: View
    display: DisplayOptions

    @property
    def frame(self) -> Frame:
        return self.view.frame

    @property
    def is_stale(self) -> bool:
        """Whether the input has stopped, so that what is shown is old."""
        return self.view.status.state in ("lost", "stalled") and not self.view.status.is_held

    @property
    def top_db(self) -> float:
        """The top of the level axis: full scale, or for a table, which has none, its top bin."""
        frame = self.frame
        top_db = frame.grid.calibration.spl_offset_db or 0
        if frame.info.units is not None and frame.spectrum:
            power = frame.spectrum.blended_power(frame.channel)
            top_db = float(power_db(power.max() or 1))
        return 10 * math.ceil(top_db / 10) + self.display.shift_db

    def level_axis(self, rows: int) -> LevelAxis:
        return LevelAxis(self.top_db, self.display.span_db, rows)

    def starting_text(self, text: str) -> str:
        """Return what to show for a measure with no reading yet: `text`, unless work is pending."""
        return self.waiting_text if self.view.status.is_working else text

    @property
    def waiting_text(self) -> str:
        """A short text that says why there is no spectrum yet."""
        frame, state = self.frame, self.view.status.state
        if self.view.status.is_working:
            return "analysing this moment"
        if state != "running":
            return "no sound has come"
        return f"filling the window: {100 * frame.recent.shape[1] // frame.settings.size}%"
