"""The marks of the spectrum's plot: the live sound, max hold, reference and limits."""

from dataclasses import replace

from dsp.basics.arrays import Floats
from dsp.measures.frame import Frame
from dsp.measures.limits import Limits
from dsp.spectra.bands import octave_bands
from dsp.spectra.spectrum import Spectrum
from dsp.spectra.target_curve import TargetCurve
from tui.drawing.axes import FrequencyAxis
from tui.drawing.description import Annotation, Fill, Mark, Polyline, Profile, Scale
from tui.drawing.palette import CURVE_COLOURS, Colour
from tui.drawing.tilt import tilt_gain_db
from tui.panes import spectrum_bars, spectrum_target
from tui.panes.scene import Scene

MIN_ROWS = 6  # of the pane; half of one is the least that a faint bar can be seen by


def channel_label(frame: Frame, channel: int) -> str:
    names = frame.info.names or frame.info.speakers
    return f"{channel + 1} {names[channel] if names else ''}".strip()


def channel_colour(channel: int) -> Colour:
    return CURVE_COLOURS[channel % len(CURVE_COLOURS)]


def smoothing(scene: Scene) -> int | None:
    """Return the B of the 1/B-octave smoothing that is drawn, or None."""
    display = scene.display
    if display.shows_difference and isinstance(display.reference, TargetCurve):
        return display.smooth or spectrum_target.DIFFERENCE_SMOOTHING
    return display.smooth


def sound_marks(
    scene: Scene, spectrum: Spectrum, axis: FrequencyAxis, y: Scale, reference: Profile | None
) -> list[Mark]:
    """Return the marks for the current display options, from back to front."""
    frame, display, smooth = scene.frame, scene.display, smoothing(scene)
    live = spectrum_bars.curve(frame, axis, spectrum, frame.channel, smooth)
    name = display.reference.name if display.reference else ""
    if display.shows_difference and display.reference and not reference:
        return []  # there is no sound to match a target to
    if display.shows_difference and reference:
        change = spectrum_bars.difference(live, reference)
        return [Polyline(change, Colour.REFERENCE, label=f"dB above {name}")]
    marks: list[Fill | Polyline] = []
    if frame.unfiltered:
        behind = spectrum_bars.curve(frame, axis, frame.unfiltered, frame.channel, smooth)
        marks.append(Fill(behind, Colour.BORDER, "faint", "unfiltered"))
    live_index = len(marks)
    if display.shows_all_channels:
        marks += _all_channels(scene, spectrum, axis)
    else:
        marks.append(Fill(live, Colour.DIM, "stale") if scene.is_stale else Fill(live))
    if held := spectrum_bars.hold_curve(frame, axis, spectrum, smooth):
        marks.append(Polyline(held, hold_colour(scene), "held", "max hold"))
    if reference:
        marks.append(Polyline(reference, Colour.REFERENCE, "reference", name))
    if display.tilt:
        marks = [
            replace(mark, values=spectrum_bars.tilted(mark.values, frame, axis, display.tilt))
            for mark in marks
        ]
    if frame.settings.bands:  # one flat bar over many bands, whatever the tilt
        marks[live_index:live_index] = _unresolved(scene, spectrum, axis, y)
    return [*marks, *_limits(scene, axis, y)]


def hold_colour(scene: Scene) -> Colour:
    """Return the max hold's colour: dim with all channels shown, as channel 2's is too like it."""
    return Colour.DIM if scene.display.shows_all_channels else Colour.HOLD


def _all_channels(scene: Scene, spectrum: Spectrum, axis: FrequencyAxis) -> list[Polyline]:
    """Return a line for each channel, with the selected one on top."""
    frame = scene.frame
    return [
        Polyline(
            spectrum_bars.curve(frame, axis, spectrum, channel, scene.display.smooth),
            Colour.DIM if scene.is_stale else channel_colour(channel),
            label=f"channel {channel_label(frame, channel)}",
            glyph=str((channel + 1) % 10),
        )
        for channel in sorted(range(frame.info.channels), key=lambda c: c == frame.channel)
    ]


def _unresolved(scene: Scene, spectrum: Spectrum, axis: FrequencyAxis, y: Scale) -> list[Fill]:
    """Return a faint bar over the low bands that are too narrow for the FFT to resolve."""
    frame = scene.frame
    bands = octave_bands(spectrum, frame.channel, frame.settings.bands or 1)
    if not bands.unresolved:
        return []
    gain_db = float(tilt_gain_db(scene.display.tilt, bands.centre_hz[bands.unresolved - 1]))
    level_db = max(float(y.at(0.5 / MIN_ROWS)), bands.below_db + gain_db)
    under = spectrum_bars.between(axis, 0, bands.edges_hz[bands.unresolved], level_db)
    return [Fill(under, Colour.BORDER, "faint", "too narrow, summed")]


def _within(profile: Profile, y: Scale) -> Profile:
    """Return a profile that runs along the plot's edge where it would leave the plot."""

    def columns_db(columns: int) -> Floats:
        return y.at(y.share(profile(columns)).clip(0.001, 0.999))

    return columns_db


def _limits(scene: Scene, axis: FrequencyAxis, y: Scale) -> list[Mark]:
    """Return a line and a label for each limit in view."""
    marks: list[Mark] = []
    frame = scene.frame
    reading = frame.reading(Limits)
    for index, limit in enumerate(frame.settings.limits):
        first, last = (axis.column(hz) for hz in (limit.low_hz, limit.high_hz))
        if last < 0 or first >= axis.columns:
            continue
        is_broken = reading is not None and reading.broken_now[index]
        colour = Colour.BAD if is_broken else Colour.WARN
        flat = spectrum_bars.between(axis, limit.low_hz, limit.high_hz, limit.level_db)
        line = _within(spectrum_bars.tilted(flat, frame, axis, scene.display.tilt), y)
        label = f"{'max' if limit.is_max else 'min'} {limit.level_db:g}"
        if is_broken:
            label += " BROKEN"
        fits_after = last + 2 + len(label) <= axis.columns
        start = last + 2 if fits_after else max(0, first - 1 - len(label))
        middle_hz = float(axis.hz_at(start + len(label) / 2))
        level_db = float(line(axis.columns)[last if fits_after else max(0, first)])
        marks += [Polyline(line, colour, "limit"), Annotation(middle_hz, level_db, label, colour)]
    return marks
