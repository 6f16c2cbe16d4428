"""A room's figures by band, from its impulse response."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.responses.band_energy import Band, BandEnergy, band_energies, room_bands
from dsp.responses.band_figures import (
    LEAST_RANGE_DB,
    Figures,
    Lack,
    differing,
    figures_of,
    without_slow_tail,
)
from dsp.responses.flat_tops import flat_tops
from dsp.responses.onsets import fade_start, onset_of, second_sound
from dsp.responses.result import Decay, Room, RoomBand
from dsp.responses.truncation import NOISE_SHARE, EnergyDecayCurve, energy_decay_curve

CURVE_POINTS = 500
LEAST_CURVE_DB = 10  # a curve that falls by less is the noise's own
EDGE_MARGIN = 1.03  # a sweep from 45 Hz covers the band that begins at 44.7
WIDE_HZ = 160  # a band this wide resolves a tenth of a second, and so any room
SHORTEST_ROOM_S = 0.1  # C80 needs some sound after 80 ms
LATEST_REVERBERATION_S = 0.5  # by when any room's reverberation has begun

NO_ROOM = Message.note(
    "no-reverberation",
    "no room figures: nothing rings longer than a filter does. "
    "For a room, measure with a microphone, away from the speaker",
)
TOO_SHORT = Message.note(
    "response-too-short",
    f"no room figures: the response is over within {SHORTEST_ROOM_S} s. "
    "For a room, measure with a microphone, and keep all of the decay",
)
NO_SOUND = Message.note(
    "response-silent",
    "no room figures: the response is silent or damaged. Check the input and measure again",
)
DECAY_CUT_SHORT = "decay-cut-short"


def decay_cut_short(remedy: str) -> Message:
    return Message.note(DECAY_CUT_SHORT, f"the response ends before the decay does. {remedy}")


_REASONS = {
    Lack.UNCOVERED: Message.note(
        "band-not-covered", "outside the sweep or the sample rate. Sweep wider, or at a higher rate"
    ),
    Lack.NOISE: Message.note(
        "decay-near-noise", "the decay is too near the noise. Use a louder sound or a longer sweep"
    ),
    Lack.CUT: decay_cut_short("Record for longer after the sound"),
    Lack.SHORT: Message.note(
        "decay-too-fast",
        "the decay is too fast for the band's filter. Use octaves, or stand further away",
    ),
    Lack.LEAK: Message.note(
        "decay-of-other-bands",
        "only other bands' sound decays there. Use a source that covers them",
    ),
    Lack.FADED: Message.note(
        "decay-faded",
        "the slow end of the decay may be noise that was faded out. Use an unfaded copy",
    ),
    Lack.CLIPPED: Message.note(
        "decay-start-clipped", "the start of the sound is clipped. Record it more quietly"
    ),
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
        return Room(_rows(figures), [], _missing_figure_messages(figures, _REASONS))
    onset = onset_of(samples, rate_hz)
    if len(samples) - onset < SHORTEST_ROOM_S * rate_hz:
        return Room(_rows(figures), [], [TOO_SHORT])
    energies = band_energies(samples, onset, rate_hz, covered)
    step_s = energies[0].step_s
    reasons, notes, clipped_steps = dict(_REASONS), [], 0
    if clipping := flat_tops(samples):
        if clipping.is_slight:
            notes.append(
                Message.warning(
                    "impulse-slightly-clipped",
                    f"{clipping.count} samples of the impulse are clipped, so C50, C80 and D50 may "
                    "read low. Record it more quietly",
                )
            )
        else:
            clipped_steps = max(1, round((clipping.end - onset) / rate_hz / step_s))

    wide = [band for band in energies if band.band.width_hz >= WIDE_HZ] or energies
    unfaded = fade_start(wide)
    is_faded = unfaded < (1 - NOISE_SHARE) * len(wide[0].energy)
    whole, decays = _analysed(energies, unfaded, clipped_steps, is_faded)
    found = whole
    no_room = NO_ROOM
    if stop := second_sound(wide):
        heard = f"another sound follows after {stop * step_s:.1f} s"
        reasons[Lack.SECOND_SOUND] = Message.note(
            "second-sound", f"{heard}. Measure again, with one sound"
        )
        first, decays = _analysed(energies, stop, clipped_steps, is_faded=False)
        found = {band: _of_first_sound(first[band], whole[band], stop * step_s) for band in first}
        if any(differing(found[band], whole[band]) for band in found):
            notes.append(
                Message.note(
                    "decay-before-second-sound",
                    f"{heard}; the room figures are of the decay before it",
                )
            )
        if sum(band.energy[stop:].sum() - band.energy[:stop].sum() for band in wide) > 0:
            no_room = reasons[Lack.SECOND_SOUND].prefixed("no room figures")
    if _is_no_room(found):
        return Room(_rows(figures), [], [no_room])
    figures |= found
    return Room(_rows(figures), decays, notes + _missing_figure_messages(figures, reasons))


def _analysed(
    energies: Sequence[BandEnergy], stop: int, clipped_steps: int, is_faded: bool
) -> tuple[dict[Band, Figures], list[Decay]]:
    """The figures and the curves to plot, from the steps before `stop`."""
    energies = [replace(band, energy=band.energy[:stop]) for band in energies]
    step_s = energies[0].step_s
    together = np.sum([band.energy for band in energies], axis=0)
    curve = energy_decay_curve(together, step_s, energies[0].band.width_hz)
    figures, decays = {}, [_decay(None, curve, step_s, 0)]
    for band in energies:
        curve = energy_decay_curve(band.energy, step_s, band.band.width_hz)
        figures[band.band] = figures_of(band, curve, clipped_steps)
        if is_faded and curve and not curve.has_floor:
            figures[band.band] = without_slow_tail(figures[band.band])
        if figures[band.band].values["EDT"] is not Lack.LEAK:
            decays.append(_decay(band.band.center_hz, curve, step_s, round(band.delay_steps)))
    return figures, [decay for decay in decays if decay]


def _of_first_sound(first: Figures, whole: Figures, second_s: float) -> Figures:
    """A band's figures from before a second sound, as far as they hold.

    They all hold if the decay was over by then. Otherwise the second sound might yet be the room's
    own, so only those hold that are the same with it and without it.
    """
    values: dict[str, float | Lack] = {
        name: Lack.SECOND_SOUND if value is Lack.CUT else value
        for name, value in first.values.items()
    }
    first = replace(first, values=values)
    is_over = first.get("T20") is not None and second_s >= LATEST_REVERBERATION_S
    return first if is_over else first.without(differing(first, whole), Lack.SECOND_SOUND)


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
    center_hz: float | None, curve: EnergyDecayCurve | None, step_s: float, delay: int
) -> Decay | None:
    if curve is None or curve.range_db < LEAST_RANGE_DB["EDT"]:
        return None
    level_db = np.append(0, power_db(curve.remaining[delay + 1 :] / curve.remaining[0]))
    if level_db[-1] > -LEAST_CURVE_DB:
        return None
    stride = max(1, round(len(level_db) / CURVE_POINTS))
    return Decay(center_hz, stride * step_s, level_db[::stride].copy())


def _rows(figures: Mapping[Band, Figures]) -> list[RoomBand]:
    rows = []
    for band, own in figures.items():
        edt_s, t20_s, t30_s, c50_db, c80_db = map(own.get, ("EDT", "T20", "T30", "C50", "C80"))
        d50 = None if c50_db is None else 1 / (1 + 10 ** (-c50_db / 10))
        bend = own.nonlinearity_permille, own.curvature_percent
        rows.append(RoomBand(band.center_hz, edt_s, t20_s, t30_s, c50_db, c80_db, d50, *bend))
    return rows


def _missing_figure_messages(
    figures: Mapping[Band, Figures], reasons: Mapping[Lack, Message]
) -> list[Message]:
    messages = []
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
        messages.append(reason.prefixed(f"{what} at {', '.join(map(_span, runs))} Hz"))
    return messages


def _or(names: tuple[str, ...]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _span(run: list[Band]) -> str:
    return " to ".join(dict.fromkeys(f"{band.center_hz:g}" for band in (run[0], run[-1])))
