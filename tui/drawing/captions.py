"""Captions for image files: the source, settings and calibration behind a plot."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from dsp.basics.formatting import clock
from dsp.basics.stream import StreamInfo
from dsp.basics.units import si
from dsp.measures.frame import Frame

SEPARATOR = "  ·  "


def source_name(info: StreamInfo) -> str:
    """Return the source's name, without a file's folders, which may be private."""
    return PurePath(info.name).name if info.kind.has_path else info.name


def caption_of(frame: Frame) -> list[str]:
    """Return a caption of three lines: the source, the settings and the calibration."""
    info, grid, settings = frame.info, frame.grid, frame.settings
    channel = f"channel {settings.channel} of {info.channels}"
    if names := info.names or info.speakers:
        channel += f" ({names[frame.channel]})"
    first_s = (frame.position - frame.frames - frame.lost_frames) / info.rate_hz
    now = _time(frame.position / info.rate_hz)
    span = f"{_time(first_s)} to {now}" if settings.average == "all" else f"at {now}"
    source = [source_name(info), channel, si(info.rate_hz, "Hz", 6), span]
    if frame.lost_frames:
        source.append(f"{frame.lost_frames} frames lost")
    analysis = [
        *_transform(grid.size, grid.window, settings.overlap, grid.pad, grid.resolution_hz),
        f"average {settings.average}",
        f"{grid.weighting} weighting",
    ]
    if frame.spectrum and frame.spectrum.longer:
        longest = frame.spectrum.longer[-1].grid
        resolution = si(longest.resolution_hz, "Hz")
        analysis.append(f"multi-resolution to {longest.size} points, {resolution}")
    if settings.detrend != "none":
        analysis.append(f"detrend {settings.detrend}")
    if settings.smooth:
        analysis.append(f"curve smoothed over 1/{settings.smooth} octave")
    levels = _levels(grid.bin_unit(frame.channel), grid.calibration.describe())
    return [SEPARATOR.join(line) for line in (source, analysis, levels)]


def saved_caption(name: str, unit: str, metadata: Mapping[str, Any]) -> str:
    """Return a one-line caption for a snapshot, from metadata that may be absent or edited."""
    try:
        size, window, overlap, pad = (
            metadata["settings"][key] for key in ("size", "window", "overlap", "pad")
        )
        source = PurePath(metadata["source"])  # a device's name has no suffix, and stays whole
        parts = [
            f"{name}: {source.name if source.suffix else metadata['source']}",
            si(metadata["rate_hz"], "Hz", 6),
            *_transform(size, window, overlap, pad, metadata["resolution_hz"]),
            *(["multi-resolution"] if metadata["settings"].get("multi_resolution") else []),
            *(["settings changed on the way"] if metadata.get("changes") else []),
            *_levels(unit, metadata["calibration"]),
        ]
    except (LookupError, TypeError, ValueError, ArithmeticError):
        parts = [name, f"levels in {unit}", "settings and calibration unknown"]
    return SEPARATOR.join(parts)


def _time(seconds: float) -> str:
    return clock(seconds) if seconds >= 60 else si(seconds, "s", 5)


def _transform(size: int, window: str, overlap: float, pad: int, resolution_hz: float) -> list[str]:
    return [
        f"{size} points" + (f", padded {pad} times" if pad > 1 else ""),
        f"{window} window",
        f"{overlap:g}% overlap",
        f"resolution {si(resolution_hz, 'Hz')}",
    ]


def _levels(unit: str, calibration: str | None) -> list[str]:
    return [f"levels in {unit}", f"calibration: {calibration or 'none'}"]
