"""Speaker layouts, by ffmpeg's names."""

# In the order of the bits of a WAV file's channel mask, which is the order of the channels too.
MASK_ORDER = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR"),
    *("TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
SPEAKERS = (*MASK_ORDER, "DL", "DR", "WL", "WR", "LFE2", "TSL", "TSR", "BFC", "BFL", "BFR")
LAYOUTS = {
    "mono": "FC",
    "stereo": "FL+FR",
    "2.1": "FL+FR+LFE",
    "3.0": "FL+FR+FC",
    "3.0(back)": "FL+FR+BC",
    "4.0": "FL+FR+FC+BC",
    "quad": "FL+FR+BL+BR",
    "quad(side)": "FL+FR+SL+SR",
    "3.1": "FL+FR+FC+LFE",
    "5.0": "FL+FR+FC+BL+BR",
    "5.0(side)": "FL+FR+FC+SL+SR",
    "4.1": "FL+FR+FC+LFE+BC",
    "5.1": "FL+FR+FC+LFE+BL+BR",
    "5.1(side)": "FL+FR+FC+LFE+SL+SR",
    "6.0": "FL+FR+FC+BC+SL+SR",
    "6.0(front)": "FL+FR+FLC+FRC+SL+SR",
    "hexagonal": "FL+FR+FC+BL+BR+BC",
    "6.1": "FL+FR+FC+LFE+BC+SL+SR",
    "6.1(back)": "FL+FR+FC+LFE+BL+BR+BC",
    "6.1(front)": "FL+FR+LFE+FLC+FRC+SL+SR",
    "7.0": "FL+FR+FC+BL+BR+SL+SR",
    "7.0(front)": "FL+FR+FC+FLC+FRC+SL+SR",
    "7.1": "FL+FR+FC+LFE+BL+BR+SL+SR",
    "7.1(wide)": "FL+FR+FC+LFE+BL+BR+FLC+FRC",
    "7.1(wide-side)": "FL+FR+FC+LFE+FLC+FRC+SL+SR",
    "octagonal": "FL+FR+FC+BL+BR+BC+SL+SR",
    "5.1.2": "FL+FR+FC+LFE+BL+BR+TFL+TFR",
    "5.1.4": "FL+FR+FC+LFE+BL+BR+TFL+TFR+TBL+TBR",
    "7.1.2": "FL+FR+FC+LFE+BL+BR+SL+SR+TFL+TFR",
    "7.1.4": "FL+FR+FC+LFE+BL+BR+SL+SR+TFL+TFR+TBL+TBR",
    "hexadecagonal": "FL+FR+FC+BL+BR+BC+SL+SR+TFL+TFC+TFR+TBL+TBC+TBR+WL+WR",
    "downmix": "DL+DR",
    "22.2": "FL+FR+FC+LFE+BL+BR+FLC+FRC+BC+SL+SR+TC+TFL+TFC+TFR+TBL+TBC+TBR"
    "+LFE2+TSL+TSR+BFC+BFL+BFR",
}
# The layout that a channel count implies in FLAC and Ogg, and most often elsewhere.
USUAL_LAYOUTS = {3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
# Ogg puts the centre second and the LFE last. For each channel in WAV's order, its Ogg index.
OGG_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}


def parse_layout(text: str) -> tuple[str, ...]:
    """Return the speakers of a named layout or of a list like FL+FR+LFE, or raise ValueError."""
    speakers = tuple(LAYOUTS.get(text.strip().lower(), text.strip().upper()).split("+"))
    if not set(speakers) <= set(SPEAKERS):
        raise ValueError(text)
    return speakers


def layout_name(speakers: tuple[str, ...]) -> str:
    """Return the layout's name if it has one, or else its speakers joined by "+"."""
    listed = "+".join(speakers)
    return next((name for name, layout in LAYOUTS.items() if layout == listed), listed)


def usual_speakers(channels: int) -> tuple[str, ...] | None:
    return parse_layout(USUAL_LAYOUTS[channels]) if channels in USUAL_LAYOUTS else None


def speakers_of_mask(mask: int, channels: int) -> tuple[str, ...] | None:
    """Return the speakers in a WAV channel mask, or None if it names fewer than `channels`."""
    speakers = tuple(name for bit, name in enumerate(MASK_ORDER) if mask >> bit & 1)
    return speakers[:channels] if len(speakers) >= channels else None
