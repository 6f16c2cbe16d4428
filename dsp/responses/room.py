"""A room's figures by band, from its impulse response."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.basics.errors import InputError
from dsp.responses.band_energy import Band, band_energies, room_bands
from dsp.responses.band_figures import LEAST_RANGE_DB, Figures, Lack, figures_of
from dsp.responses.onsets import ends_in_fade, onset_of, second_sound
from dsp.responses.result import Decay, Room, RoomBand
from dsp.responses.truncation import Integral, integral_of

CURVE_POINTS = 500
LEAST_CURVE_DB = 10  # a curve that falls by less is the noise's own
EDGE_MARGIN = 1.03  # a sweep from 45 Hz covers the band that begins at 44.7
WIDE_HZ = 160  # a band this wide resolves a tenth of a second, and so any room
SHORTEST_ROOM_S = 0.1  # C80 needs some sound after 80 ms

NO_ROOM = (
    "no room figures: nothing rings longer than a filter does. "
    "For a room, measure with a microphone, away from the speaker"
)
TOO_SHORT = (
    f"no room figures: the response is over within {SHORTEST_ROOM_S} s. "
    "For a room, measure with a microphone, and keep all of the decay"
)
NO_SOUND = "no room figures: the response is silent or damaged. Check the input and measure again"
_REASONS = {
    Lack.UNCOVERED: "outside the sweep or the sample rate. Sweep wider, or at a higher rate",
    Lack.NOISE: "the decay is too near the noise. Use a louder sound or a longer sweep",
    Lack.CUT: "the response ends before the decay does. Record for longer after the sound",
    Lack.SHORT: "the decay is too fast for the band's filter. Use octaves, or stand further away",
    Lack.LEAK: "only other bands' sound decays there. Use a source that covers them",
    Lack.BENT: "the decay is no straight line. Try another place, with no other sound",
}


def room_of(
    impulse: Floats, rate_hz: float, fraction: int = 1, range_hz: tuple[float, float] | None = None
) -> Room:
    """Octaves, or thirds with a `fraction` of 3. `range_hz` is what the sweep covered."""
    if fraction not in (1, 3):
        raise InputError(f"a room has no figures in 1/{fraction} octaves", "Give 1 or 3.")
    bands = room_bands(fraction)
    figures = dict.fromkeys(bands, Figures.lacking(Lack.UNCOVERED))
    covered = [band for band in bands if _is_covered(band, rate_hz, range_hz)]
    if (samples := _sound_of(impulse)) is None:
        return Room(_rows(figures), [], [NO_SOUND])
    if not covered:
        return Room(_rows(figures), [], _warnings(figures, _REASONS))
    onset = onset_of(samples, rate_hz)
    if len(samples) - onset < SHORTEST_ROOM_S * rate_hz:
        return Room(_rows(figures), [], [TOO_SHORT])
    energies, reasons = band_energies(samples, onset, rate_hz, covered), dict(_REASONS)
    step_s = energies[0].step_s
    wide = [band for band in energies if band.band.width_hz >= WIDE_HZ] or energies
    is_mostly_later = False
    if stop := second_sound(wide):
        is_mostly_later = sum(b.energy[stop:].sum() - b.energy[:stop].sum() for b in wide) > 0
        energies = [replace(band, energy=band.energy[:stop]) for band in energies]
        reasons[Lack.CUT] = (
            f"another sound or a strong echo follows after {stop * step_s:.1f} s. "
            "Measure again, with one sound"
        )
    is_faded = not stop and ends_in_fade(np.sum([band.energy for band in wide], axis=0))
    integrals = [integral_of(b.energy, step_s, b.band.width_hz, is_faded) for b in energies]
    found = {e.band: figures_of(e, i) for e, i in zip(energies, integrals, strict=True)}
    if _is_no_room(found):
        warning = f"no room figures: {reasons[Lack.CUT]}" if is_mostly_later else NO_ROOM
        return Room(_rows(figures), [], [warning])
    figures |= found
    together = np.sum([band.energy for band in energies], axis=0)
    whole = integral_of(together, step_s, covered[0].width_hz, is_faded)
    decays = [_decay(None, whole, step_s, 0)] + [
        _decay(band.band.center_hz, integral, step_s, round(band.delay_steps))
        for band, integral in zip(energies, integrals, strict=True)
        if found[band.band].values["EDT"] is not Lack.LEAK
    ]
    return Room(_rows(figures), list(filter(None, decays)), _warnings(figures, reasons))


def _is_covered(band: Band, rate_hz: float, range_hz: tuple[float, float] | None) -> bool:
    low_hz, high_hz = range_hz or (0, math.inf)
    is_swept = low_hz <= band.low_hz * EDGE_MARGIN and band.high_hz <= high_hz * EDGE_MARGIN
    return is_swept and band.high_hz < rate_hz / 2


def _sound_of(impulse: Floats) -> Floats | None:
    """A copy at full scale, without an offset and without the digital silence at its end."""
    if not len(impulse) or not np.isfinite(impulse).all():
        return None
    if not (is_sound := impulse != impulse[-1]).any():
        return None
    samples = np.array(impulse[: len(impulse) - int(is_sound[::-1].argmax()) + 1], np.float64)
    samples -= np.median(samples[:: len(samples) // 4096 + 1])
    samples /= max(samples.max(), -samples.min())
    return samples


def _is_no_room(found: Mapping[Band, Figures]) -> bool:
    """One resonance is no room: a room rings in most of the bands that can tell."""
    wide = [figures for band, figures in found.items() if band.width_hz >= WIDE_HZ]
    if sum(figures.is_dry for figures in wide) > sum(figures.has_time for figures in wide):
        return True
    return any(f.is_dry for f in found.values()) and not any(f.has_time for f in found.values())


def _decay(
    center_hz: float | None, integral: Integral | None, step_s: float, delay: int
) -> Decay | None:
    if integral is None or integral.range_db < LEAST_RANGE_DB["EDT"]:
        return None
    level_db = np.append(0, power_db(integral.remaining[delay + 1 :] / integral.remaining[0]))
    if level_db[-1] > -LEAST_CURVE_DB:
        return None
    stride = max(1, round(len(level_db) / CURVE_POINTS))
    return Decay(center_hz, stride * step_s, level_db[::stride].copy())


def _rows(figures: Mapping[Band, Figures]) -> list[RoomBand]:
    rows = []
    for band, own in figures.items():
        edt_s, t20_s, t30_s, c50_db, c80_db = map(own.get, ("EDT", "T20", "T30", "C50", "C80"))
        d50 = None if c50_db is None else 1 / (1 + 10 ** (-c50_db / 10))
        rows.append(RoomBand(band.center_hz, edt_s, t20_s, t30_s, c50_db, c80_db, d50))
    return rows


def _warnings(figures: Mapping[Band, Figures], reasons: Mapping[Lack, str]) -> list[str]:
    warnings = []
    for lack, reason in reasons.items():
        lacking = {
            band: tuple(name for name, value in own.values.items() if value is lack)
            for band, own in figures.items()
        }
        if not (kinds := set(lacking.values()) - {()}):
            continue
        names = kinds.pop()
        if kinds:
            what = "room figures are missing"
        else:
            what = "no room figures" if len(names) == len(LEAST_RANGE_DB) else f"no {_or(names)}"
        groups = itertools.groupby(lacking.items(), lambda item: bool(item[1]))
        runs = [[band for band, _ in run] for has, run in groups if has]
        warnings.append(f"{what} at {', '.join(map(_span, runs))} Hz: {reason}")
    return warnings


def _or(names: tuple[str, ...]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _span(run: list[Band]) -> str:
    return " to ".join(dict.fromkeys(f"{band.center_hz:g}" for band in (run[0], run[-1])))
