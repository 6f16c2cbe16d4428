"""Corrects a room's results for faults of the sweep: other sounds, and too short a pause."""

from dataclasses import replace

from dsp.basics.messages import Message
from dsp.basics.wording import with_flags
from dsp.responses.deconvolution import LONGER_PAUSE
from dsp.responses.measured import MeasuredImpulse
from dsp.responses.other_sounds import SpoiledBand, spoiled_bands
from dsp.responses.result import Room, RoomBand
from dsp.responses.room import DECAY_CUT_SHORT, decay_cut_short

STILL_RINGING = 0.9  # of the pause: a response that lasts so long was cut off by it
OTHER_SOUND = Message.note(
    "other-sound-in-sweep",
    "another sound, such as a voice, came during the sweep; measure again in quiet",
)


def find_other_sounds(measured: MeasuredImpulse) -> list[SpoiledBand]:
    """Return the bands that another sound fell into; none unless a sweep was measured."""
    if not measured.played or not measured.noise or measured.wire is None:
        return []
    return spoiled_bands(
        measured.samples,
        measured.wire,
        round(measured.peak),
        measured.rate_hz,
        measured.range_hz,
        measured.noise,
        measured.played.growth_s,
    )


def without_spoiled_bands(room: Room, spoiled: list[SpoiledBand], fraction: int) -> Room:
    """Return the room without its parameters in the bands that another sound fell into."""
    half_band = 2 ** (0.5 / fraction)

    def is_spoiled(center_hz: float) -> bool:
        low_hz, high_hz = center_hz / half_band, center_hz * half_band
        return any(band.low_hz < high_hz and low_hz < band.high_hz for band in spoiled)

    lost_hz = [band.center_hz for band in room.bands if is_spoiled(band.center_hz)]
    if not lost_hz or not room.decays:
        return room
    bands = [
        RoomBand(band.center_hz, *[None] * 6) if band.center_hz in lost_hz else band
        for band in room.bands
    ]
    decays = [
        decay
        for decay in room.decays
        if decay.center_hz is not None and decay.center_hz not in lost_hz
    ]
    message = OTHER_SOUND.prefixed(
        f"no room figures at {', '.join(f'{hz:g}' for hz in lost_hz)} Hz"
    )
    return replace(room, bands=bands, decays=decays, messages=[*room.messages, message])


def room_messages(room: Room, measured: MeasuredImpulse) -> list[Message]:
    """Return the room's messages, advising a longer pause where the stimulus cut the decay."""
    if measured.pause_s is None:
        return room.messages
    remedy = with_flags("The stimulus pauses for only {:.1f} s: {}", measured.pause_s, LONGER_PAUSE)
    if any(message.code == DECAY_CUT_SHORT for message in room.messages):
        return [
            decay_cut_short(remedy).prefixed(message.prefix)
            if message.code == DECAY_CUT_SHORT
            else message
            for message in room.messages
        ]
    is_cut = measured.ringing_s > STILL_RINGING * measured.pause_s
    has_times = any(band.edt_s or band.t20_s for band in room.bands)
    if is_cut and has_times and not any(b.t30_s for b in room.bands):
        cause = with_flags("the room still rings when the next sound is played. {}", remedy)
        return [*room.messages, Message.note("pause-too-short", cause)]
    return room.messages
