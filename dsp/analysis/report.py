"""The report of a span of sound, as `analyze` prints it and `dsp.analyze` returns it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

import numpy as np

from dsp.analysis.report_messages import frame_messages
from dsp.analysis.report_repr import channel_text, report_text
from dsp.analysis.spectrum_arrays import SpectrumArrays
from dsp.basics.measure_registry import MEASURES
from dsp.basics.messages import Message, python_texts_of, texts_of
from dsp.basics.printing import ShortList, short_repr
from dsp.basics.spec import Limit
from dsp.basics.units import finite_or_none
from dsp.measures.frame import Frame
from dsp.measures.limit_levels import excess_db, range_level_db
from dsp.measures.limits import Limits, LimitsReading
from dsp.measures.loudness import speakers_in_use
from dsp.measures.reported import requested_measures
from dsp.peaks.finding import Strongest
from dsp.spectra.bands import octave_bands
from dsp.spectra.spectrum import Spectrum

FORMAT = 1  # the version of the JSON's layout
# The settings that affect the results, and so are listed in a report.
ANALYSIS_SETTINGS = (
    *("size", "window", "overlap", "pad", "average", "phase_ref", "density", "channel", "bands"),
    *("weighting", "mic", "spl_offset", "measure", "max", "min", "detrend", "a4", "layout"),
)


# Metadata of fields that JSON treats specially.
_OMIT_IF_NONE = {"optional": True}  # left out, rather than null, unless it was asked for
_INLINE = {"spread": True}  # a mapping whose items take the field's place
_NOT_IN_JSON = {"hidden": True}


@dataclass(frozen=True)
class Peak:
    """One peak of the spectrum: a sinusoid, or a broad peak with a width."""

    frequency_hz: float
    level_db: float
    phase_deg: float | None
    width_hz: float | None = None  # 3 dB down; None for a sinusoid

    def __repr__(self) -> str:
        return short_repr(self)


@dataclass(frozen=True)
class Band:
    """One fractional-octave band. It is `resolved` if it is wide enough for the window."""

    center_hz: float
    level_db: float | None
    resolved: bool

    def __repr__(self) -> str:
        return short_repr(self)


class _WithMeasures:
    """Gives each measure's result as an attribute of its name; None unless it was asked for."""

    measures: Mapping[str, Any]

    def __getattr__(self, name: str) -> Any:
        if name not in MEASURES:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return self.measures.get(name)


@dataclass(frozen=True)
class Channel(_WithMeasures):
    """The results of one channel, counted from 1.

    `unit` is that of the weighted and calibrated levels. `peak_db` is always in dBFS. `clipped` and
    `invalid` count samples. `spectrum` has the arrays `frequency_hz`, `level_db` and `phase_deg`;
    it is no part of the JSON, or of a comparison of reports.
    """

    channel: int
    unit: str
    rms_db: float | None
    peak_db: float | None
    dc: float | None
    clipped: int
    invalid: int
    peaks: list[Peak]
    bands: list[Band] | None = field(default=None, metadata=_OMIT_IF_NONE)
    below_bands_db: float | None = field(default=None, metadata=_OMIT_IF_NONE)
    measures: Mapping[str, Any] = field(default_factory=dict, metadata=_INLINE)
    name: str | None = None
    strongest: Strongest = field(default_factory=Strongest)
    spectrum: SpectrumArrays | None = field(
        default=None, compare=False, repr=False, metadata=_NOT_IN_JSON
    )

    def __repr__(self) -> str:
        return channel_text(self)


@dataclass(frozen=True)
class LimitResult:
    """Whether one `--max` or `--min` limit was kept, and the level in its range."""

    limit: str
    level_db: float | None
    ok: bool
    channel: int  # the worst one


@dataclass(frozen=True)
class Report(_WithMeasures):
    """The results of a span of sound. The fields are the keys of `analyze --json`."""

    format: int
    source: str
    rate_hz: float
    frames: int
    lost_frames: int
    settings: dict[str, Any]
    calibration: str | None
    warnings: list[str]  # the texts of all `messages`, notes too, as worded for Python
    channels: list[Channel]
    measures: Mapping[str, Any] = field(default_factory=dict, metadata=_INLINE)
    limits: list[LimitResult] | None = field(default=None, metadata=_OMIT_IF_NONE)
    table: str | None = field(default=None, metadata=_OMIT_IF_NONE)
    messages: list[Message] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Return what `analyze --json` prints."""
        return dict(to_json_types(self)) | {"warnings": texts_of(self.messages)}

    def __repr__(self) -> str:
        return report_text(self)


def _fields_to_json(value: Any) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for item in fields(value):
        if item.metadata == _NOT_IN_JSON:
            continue
        content = to_json_types(getattr(value, item.name))
        if item.metadata == _INLINE:
            result |= content
        elif content is not None or item.metadata != _OMIT_IF_NONE:
            result[item.name] = content
    return result


def to_json_types(value: Any) -> Any:
    """Convert dataclasses, mappings and arrays to JSON's types, with None for NaN and infinity."""
    if isinstance(value, float):  # by far the most common, so first
        return finite_or_none(value)
    if isinstance(value, Message):
        return value.to_dict()
    if is_dataclass(value):
        return _fields_to_json(value)
    if isinstance(value, Mapping):
        return {key: to_json_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [to_json_types(item) for item in value]
    return value


def settings_used(frame: Frame) -> dict[str, Any]:
    """Return the settings that affect the results, with the size and window actually used."""
    used = {name: to_json_types(getattr(frame.settings, name)) for name in ANALYSIS_SETTINGS}
    if frame.settings.multi_resolution:
        used["multi_resolution"] = True
    if frame.settings.for_s:
        used["for"] = frame.settings.for_s
    return used | {"size": frame.grid.size, "window": frame.grid.window}


def band_levels(
    spectrum: Spectrum, channel: int, per_octave: int
) -> tuple[list[Band], float | None]:
    """Return the 1/`per_octave` octave bands, and the level of all below the first resolved one."""
    bands = octave_bands(spectrum, channel, per_octave)
    return ShortList(
        Band(float(hz), finite_or_none(level), index >= bands.unresolved)
        for index, (hz, level) in enumerate(zip(bands.centre_hz, bands.level_db, strict=True))
    ), finite_or_none(bands.below_db)


def _channel_name(frame: Frame, channel: int) -> str | None:
    names = frame.info.names or speakers_in_use(frame.info, frame.settings)
    return (names[channel] or None) if names else None


def _peaks(spectrum: Spectrum, channel: int, *, with_phases: bool) -> list[Peak]:
    if not with_phases:
        return [Peak(p.frequency_hz, p.level_db, None, p.width_hz) for p in spectrum.peaks(channel)]
    components = spectrum.components(channel)
    return [Peak(c.frequency_hz, c.level_db, c.phase_deg, c.width_hz) for c in components]


def _measure_results(frame: Frame, channel: int, *, per_channel: bool) -> dict[str, Any]:
    """Return the results of the per-channel measures, or of the others, by name."""
    return {
        name: measure.report(frame, channel).values
        for name, measure in requested_measures(frame.settings).items()
        if measure.is_per_channel == per_channel
    }


def channel_report(frame: Frame, channel: int, *, with_phases: bool = True) -> Channel:
    """Return the results of one channel, counted from 0."""
    spectrum = frame.spectrum
    parts: dict[str, Any] = {"measures": _measure_results(frame, channel, per_channel=True)}
    if spectrum and frame.settings.bands:
        parts["bands"], parts["below_bands_db"] = band_levels(
            spectrum, channel, frame.settings.bands
        )
    peaks = _peaks(spectrum, channel, with_phases=with_phases) if spectrum else []
    if longer := frame.long_window_peaks.get(channel):
        peaks = [Peak(c.frequency_hz, c.level_db, c.phase_deg, c.width_hz) for c in longer.peaks]
        parts["strongest"] = Strongest(peaks[0].frequency_hz, peaks[0].level_db)
    elif spectrum:
        parts["strongest"] = spectrum.strongest(channel)
    return Channel(
        channel + 1,
        frame.grid.level_unit(channel),
        frame.rms_db(channel),
        frame.peak_db(channel),
        frame.dc(channel),
        frame.clipped(channel),
        frame.invalid(channel),
        ShortList(peaks),
        name=_channel_name(frame, channel),
        **parts,
    )


def _judge_over_time(reading: LimitsReading, index: int, limit: Limit) -> LimitResult:
    """Judge a limit with `--for`: by the worst window, of a channel in breach if there is one."""
    levels, broken = reading.worst_db[index], reading.broken_by_channel[index]
    excess = np.nan_to_num(excess_db(limit, levels), nan=-np.inf)
    worst = int(np.where(broken | ~broken.any(), excess, -np.inf).argmax())
    return LimitResult(limit.text, finite_or_none(levels[worst]), not broken.any(), worst + 1)


def _judge(frame: Frame, index: int, limit: Limit) -> LimitResult:
    """Judge a limit by the span's average level, or with `--for` by its timed breaches."""
    if frame.spectrum is None:
        return LimitResult(limit.text, None, False, 1)
    reading = frame.reading(Limits)
    if frame.settings.for_s and reading:
        return _judge_over_time(reading, index, limit)
    window = frame.spectrum.window_at(limit.high_hz)
    power, dc_power = zip(*map(window.uniform_power, range(frame.info.channels)), strict=True)
    levels = range_level_db(window.grid, np.array(power), np.array(dc_power), limit)
    excess = excess_db(limit, levels)
    worst = int(excess.argmax())
    return LimitResult(
        limit.text, finite_or_none(levels[worst]), bool(excess[worst] <= 0), worst + 1
    )


def make_report(frame: Frame, source_messages: Sequence[Message]) -> Report:
    """Build the report of a span from its last Frame and its source's messages."""
    info = frame.info
    messages = [*source_messages, *frame_messages(frame)]
    return Report(
        FORMAT,
        info.name,
        info.rate_hz,
        frame.frames,
        frame.lost_frames,
        settings_used(frame),
        frame.grid.calibration.describe(),
        python_texts_of(messages),
        ShortList(channel_report(frame, channel) for channel in range(info.channels)),
        _measure_results(frame, 0, per_channel=False),
        [_judge(frame, *numbered) for numbered in enumerate(frame.settings.limits)] or None,
        info.table_description,
        messages,
    )


def with_spectra(report: Report, frame: Frame) -> Report:
    """Return the report of `frame` with each channel's `spectrum`, which no command needs."""
    if frame.spectrum is None:
        return report
    channels = [
        replace(channel, spectrum=SpectrumArrays.of(frame.spectrum, index))
        for index, channel in enumerate(report.channels)
    ]
    return replace(report, channels=ShortList(channels))
