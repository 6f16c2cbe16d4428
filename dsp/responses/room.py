"""Computes a room's acoustic parameters (ISO 3382) by band, from its impulse response."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.wording import with_flags
from dsp.responses.band_energy import BandEnergy, FilterBand, band_energies, room_bands
from dsp.responses.energy_decay import NOISE_SHARE, EnergyDecayCurve, energy_decay_curve
from dsp.responses.impulse_clipping import find_flat_tops
from dsp.responses.onsets import fade_start, find_onset, find_second_sound
from dsp.responses.result import Decay, Room, RoomBand
from dsp.responses.room_parameters import (
    MIN_RANGE_DB,
    BandParameters,
    MissingReason,
    band_parameters,
    differing,
    without_slow_tail,
)

CURVE_POINTS = 500  # roughly, in a decay curve that is plotted
MIN_CURVE_DB = 10  # a curve that falls by less shows only the noise
EDGE_MARGIN = 1.03  # a sweep from 45 Hz covers the band that begins at 44.7
WIDE_HZ = 160  # a band this wide resolves a tenth of a second, and so any room
SHORTEST_ROOM_S = 0.1  # C80 needs some sound after 80 ms
LATEST_REVERBERATION_S = 0.5  # by when any room's reverberation has begun

NO_ROOM = Message.note(
    "no-reverberation",
    "no room figures: there is no reverberation. "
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
    """Return the note that the response ends before its decay, with the caller's remedy."""
    return Message.note(
        DECAY_CUT_SHORT, with_flags("the response ends before the decay does. {}", remedy)
    )


_REASONS = {
    MissingReason.UNCOVERED: Message.note(
        "band-not-covered", "outside the sweep or the sample rate. Sweep wider, or at a higher rate"
    ),
    MissingReason.NOISE: Message.note(
        "decay-near-noise", "the decay is too near the noise. Use a louder sound or a longer sweep"
    ),
    MissingReason.CUT: decay_cut_short("Record for longer after the sound"),
    MissingReason.SHORT: Message.note(
        "decay-too-fast",
        "the decay is too fast for the band's filter",
    ),
    MissingReason.STEP: Message.note(
        "decay-in-steps",
        "the direct sound or one echo outweighs the decay. Measure farther from the source",
    ),
    MissingReason.LEAK: Message.note(
        "decay-of-other-bands",
        "only other bands' sound decays there. Use a source that covers them",
    ),
    MissingReason.FADED: Message.note(
        "decay-faded",
        "the slow end of the decay may be noise that was faded out. Use an unfaded copy",
    ),
    MissingReason.CLIPPED: Message.warning(
        "decay-start-clipped", "the start of the sound is clipped. Record it more quietly"
    ),
}


def analyse_room(
    impulse: Floats, rate_hz: float, fraction: int = 1, range_hz: tuple[float, float] | None = None
) -> Room:
    """Return the reverberation times, clarity and decay curves of an impulse response.

    The bands are octaves, or thirds if `fraction` is 3. `range_hz` is what the sweep covered.
    Clipping, a fade-out and a second sound each withhold the values that they spoil.
    """
    if fraction not in (1, 3):
        raise InputError(f"a room has no figures in 1/{fraction} octaves", "Give 1 or 3.")
    bands = room_bands(fraction)
    parameters = dict.fromkeys(bands, BandParameters.missing(MissingReason.UNCOVERED))
    covered = [band for band in bands if _is_covered(band, rate_hz, range_hz)]
    samples = _normalised(impulse)
    if samples is None:
        return Room(_report_rows(parameters), [], [NO_SOUND])
    if not covered:
        return Room(_report_rows(parameters), [], _missing_value_messages(parameters, _REASONS))
    onset = find_onset(samples, rate_hz)
    if len(samples) - onset < SHORTEST_ROOM_S * rate_hz:
        return Room(_report_rows(parameters), [], [TOO_SHORT])
    energies = band_energies(samples, onset, rate_hz, covered)
    step_s = energies[0].step_s
    reasons, notes, clipped_steps = dict(_REASONS), [], 0
    if fraction == 3:
        too_fast = reasons[MissingReason.SHORT]
        reasons[MissingReason.SHORT] = replace(
            too_fast, remedy=with_flags("--bands 1 has faster filters")
        )
    if clipping := find_flat_tops(samples):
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

    # The wide bands show where a fade-out or a second sound ends the usable decay.
    wide = [band for band in energies if band.band.width_hz >= WIDE_HZ] or energies
    unfaded_steps = fade_start(wide)
    is_faded = unfaded_steps < (1 - NOISE_SHARE) * len(wide[0].energy)
    whole, decays = _analyse_bands(energies, unfaded_steps, clipped_steps, is_faded)
    results = whole
    no_room_message = NO_ROOM
    if stop := find_second_sound(wide):
        cause = f"another sound follows after {stop * step_s:.1f} s"
        reasons[MissingReason.SECOND_SOUND] = Message.note(
            "second-sound", f"{cause}. Measure again, with one sound"
        )
        first, decays = _analyse_bands(energies, stop, clipped_steps, is_faded=False)
        results = {band: _of_first_sound(first[band], whole[band], stop * step_s) for band in first}
        if any(differing(results[band], whole[band]) for band in results):
            notes.append(
                Message.note(
                    "decay-before-second-sound",
                    f"{cause}; the room figures are of the decay before it",
                )
            )
        # The second sound is the stronger one.
        if sum(band.energy[stop:].sum() - band.energy[:stop].sum() for band in wide) > 0:
            no_room_message = reasons[MissingReason.SECOND_SOUND].prefixed("no room figures")
    if _is_no_room(results):
        return Room(_report_rows(parameters), [], [no_room_message])
    parameters |= results
    return Room(
        _report_rows(parameters), decays, notes + _missing_value_messages(parameters, reasons)
    )


def _analyse_bands(
    energies: Sequence[BandEnergy], stop: int, clipped_steps: int, is_faded: bool
) -> tuple[dict[FilterBand, BandParameters], list[Decay]]:
    """Return each band's parameters and the decay curves to plot, from the steps before `stop`."""
    energies = [replace(band, energy=band.energy[:stop]) for band in energies]
    step_s = energies[0].step_s
    broadband = np.sum([band.energy for band in energies], axis=0)
    curve = energy_decay_curve(broadband, step_s, energies[0].band.width_hz)
    parameters, decays = {}, [_plotted_decay(None, curve, step_s, 0)]
    for band in energies:
        curve = energy_decay_curve(band.energy, step_s, band.band.width_hz)
        parameters[band.band] = band_parameters(band, curve, clipped_steps)
        if is_faded and curve and not curve.has_floor:
            parameters[band.band] = without_slow_tail(parameters[band.band])
        if parameters[band.band].values["EDT"] is not MissingReason.LEAK:
            decays.append(
                _plotted_decay(band.band.center_hz, curve, step_s, round(band.delay_steps))
            )
    return parameters, [decay for decay in decays if decay]


def _of_first_sound(
    first: BandParameters, whole: BandParameters, second_s: float
) -> BandParameters:
    """Return a band's parameters from before a second sound, as far as they hold.

    They all hold if the decay was over by then. Otherwise the second sound might be part of the
    room's response, so only those hold that are the same with it (`whole`) and without it
    (`first`).
    """
    values: dict[str, float | MissingReason] = {
        name: MissingReason.SECOND_SOUND if value is MissingReason.CUT else value
        for name, value in first.values.items()
    }
    first = replace(first, values=values)
    is_over = first.get("T20") is not None and second_s >= LATEST_REVERBERATION_S
    return first if is_over else first.without(differing(first, whole), MissingReason.SECOND_SOUND)


def _is_covered(band: FilterBand, rate_hz: float, range_hz: tuple[float, float] | None) -> bool:
    """Return whether the band lies within the sweep and below the Nyquist frequency."""
    low_hz, high_hz = range_hz or (0, math.inf)
    is_swept = low_hz <= band.low_hz * EDGE_MARGIN and band.high_hz <= high_hz * EDGE_MARGIN
    return is_swept and band.high_hz < rate_hz / 2


def _normalised(impulse: Floats) -> Floats | None:
    """Return a copy at full scale, without DC offset or trailing digital silence.

    Returns None if the response is empty, constant or not finite.
    """
    if not len(impulse) or not np.isfinite(impulse).all():
        return None
    is_sound = impulse != impulse[-1]
    if not is_sound.any():
        return None
    samples = np.array(impulse[: len(impulse) - int(is_sound[::-1].argmax()) + 1], np.float64)
    samples -= np.median(samples[:: len(samples) // 4096 + 1])
    samples /= max(samples.max(), -samples.min())
    return samples


def _is_no_room(by_band: Mapping[FilterBand, BandParameters]) -> bool:
    """Return whether the response has no reverberation, as that of a filter or a loudspeaker.

    One resonance is no room: a room rings in most of the bands that are wide enough to show it.
    """
    wide = [parameters for band, parameters in by_band.items() if band.width_hz >= WIDE_HZ]
    dry_count = sum(parameters.is_dry for parameters in wide)
    ringing_count = sum(parameters.has_time for parameters in wide)
    if dry_count > ringing_count:
        return True
    has_any_time = any(parameters.has_time for parameters in by_band.values())
    return not has_any_time and any(parameters.is_dry for parameters in by_band.values())


def _plotted_decay(
    center_hz: float | None, curve: EnergyDecayCurve | None, step_s: float, delay: int
) -> Decay | None:
    """Return a decay curve in dB, thinned for plotting, or None if it shows too little decay.

    `delay` is the band filter's, in steps.
    """
    if curve is None or curve.range_db < MIN_RANGE_DB["EDT"]:
        return None
    level_db = np.append(0, power_db(curve.remaining[delay + 1 :] / curve.remaining[0]))
    if level_db[-1] > -MIN_CURVE_DB:
        return None
    stride = max(1, round(len(level_db) / CURVE_POINTS))
    return Decay(center_hz, stride * step_s, level_db[::stride].copy())


def _report_rows(by_band: Mapping[FilterBand, BandParameters]) -> list[RoomBand]:
    """Return the report's row for each band. D50 follows from C50."""
    rows = []
    for band, parameters in by_band.items():
        edt_s, t20_s, t30_s, c50_db, c80_db = map(
            parameters.get, ("EDT", "T20", "T30", "C50", "C80")
        )
        d50 = None if c50_db is None else 1 / (1 + 10 ** (-c50_db / 10))
        bend = parameters.nonlinearity_permille, parameters.curvature_percent
        rows.append(RoomBand(band.center_hz, edt_s, t20_s, t30_s, c50_db, c80_db, d50, *bend))
    return rows


def _missing_value_messages(
    by_band: Mapping[FilterBand, BandParameters], reasons: Mapping[MissingReason, Message]
) -> list[Message]:
    """Return one message for each reason that values are missing, naming the bands it affects."""
    messages = []
    for missing_reason, reason in reasons.items():
        missing = {
            band: tuple(
                name for name, value in parameters.values.items() if value is missing_reason
            )
            for band, parameters in by_band.items()
        }
        name_sets = set(missing.values()) - {()}
        if not name_sets:
            continue
        names = name_sets.pop()
        if name_sets:
            what = "room figures are missing"
        elif len(names) == len(MIN_RANGE_DB):
            what = "no room figures"
        else:
            what = f"no {_join_with_or(names)}"
        groups = itertools.groupby(missing.items(), lambda item: bool(item[1]))
        runs = [[band for band, _ in run] for has, run in groups if has]
        messages.append(reason.prefixed(f"{what} at {', '.join(map(_describe_run, runs))} Hz"))
    return messages


def _join_with_or(names: tuple[str, ...]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _describe_run(run: list[FilterBand]) -> str:
    """Name a run of neighbouring bands, as "125" or "125 to 500"."""
    return " to ".join(dict.fromkeys(f"{band.center_hz:g}" for band in (run[0], run[-1])))
