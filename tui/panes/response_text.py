"""A measured response as text and tables, for the screen and the commands alike."""

import math

from dsp.basics.formatting import DASH, angle, fixed, table
from dsp.basics.units import si
from dsp.responses.result import HARMONICS, Point, Response, RoomBand
from dsp.responses.room_parameters import MAX_CURVATURE_PERCENT, MAX_NONLINEARITY_PERMILLE
from dsp.responses.stimulus import Sweep
from tui.drawing.ticks import tick_label


def sweep_text(sweep: Sweep) -> str:
    text = f"sweep from {si(sweep.from_hz, 'Hz')} to {si(sweep.to_hz, 'Hz')}"
    repeats = f", {sweep.repeat} times" if sweep.repeat > 1 else ""
    return f"{text} in {sweep.seconds:g} s at {sweep.db:g} dBFS{repeats}"


def summary(response: Response) -> str:
    """Return one line with the delay, polarity, clock drift and calibration."""
    delay = DASH if response.delay_s is None else f"{fixed(1e3 * response.delay_s, 3)} ms"
    polarity = {None: DASH, True: "inverted", False: "normal"}[response.inverted]
    parts = [f"delay {delay}", f"polarity {polarity}"]
    if response.drift_ppm is not None:
        parts.append(f"clock drift {fixed(response.drift_ppm, 1, '+')} ppm")
    if response.spl_at_0_db is not None:
        parts.append(f"0 dB is {fixed(response.spl_at_0_db, 1)} dB SPL")
    return ", ".join(parts)


def nearest_point(response: Response, hz: float) -> Point:
    return min(response.points, key=lambda point: abs(math.log(point.frequency_hz / hz)))


def milliseconds(seconds: float | None) -> str:
    return fixed(None if seconds is None else 1e3 * seconds, 3)


def points_table(response: Response, per_octave: int) -> list[str]:
    """Return the table by frequency, without columns of only dashes: the warnings explain those."""
    rows = [
        ["Hz", "gain dB", "phase", "group ms", "THD dB", *(f"H{n}" for n in HARMONICS), "noise"]
    ]
    first, last = (
        per_octave * math.log2(response.points[end].frequency_hz / 1000) for end in (0, -1)
    )
    for step in range(math.ceil(first - 0.1), math.floor(last + 0.1) + 1):
        point = nearest_point(response, 1000 * 2 ** (step / per_octave))
        levels_db = point.thd_db, *point.harmonics_db, point.noise_db
        rows.append(
            [
                f"{point.frequency_hz:.{5 if point.frequency_hz >= 1000 else 4}g}",
                fixed(point.gain_db),
                angle(point.phase_deg),
                milliseconds(point.group_delay_s),
                *(fixed(level_db, 1) for level_db in levels_db),
            ]
        )
    columns = [column for column in zip(*rows, strict=True) if set(column[1:]) != {DASH}]
    return table(list(zip(*columns, strict=True)))


def _bend(band: RoomBand) -> str:
    """Return a decay's non-linearity and curvature, if either makes T20 and T30 doubtful."""
    permille, percent = band.nonlinearity_permille, band.curvature_percent
    if (permille or 0) <= MAX_NONLINEARITY_PERMILLE and abs(percent or 0) <= MAX_CURVATURE_PERCENT:
        return ""
    curvature = "" if percent is None else f" {fixed(percent, 0, '+')}%"
    return f"{fixed(permille, 0)}‰{curvature}"


def room_table(response: Response) -> list[str]:
    """Return the table of room parameters by band, or nothing if no band has any."""
    rows = [
        [
            tick_label(band.center_hz),
            *map(fixed, (band.edt_s, band.t20_s, band.t30_s)),
            *(fixed(level_db, 1) for level_db in (band.c50_db, band.c80_db)),
            fixed(band.d50),
        ]
        for band in response.room
    ]
    if all(cell == DASH for row in rows for cell in row[1:]):
        return []
    rows.insert(0, ["band Hz", "EDT s", "T20 s", "T30 s", "C50 dB", "C80 dB", "D50"])
    bends = [_bend(band) for band in response.room]
    if any(bends):
        rows = [[*row, bend] for row, bend in zip(rows, ["bent decay", *bends], strict=True)]
    return [line.rstrip() for line in table(rows)]
