"""Markers: up to four frequencies whose levels stay on screen, and their differences."""

from collections.abc import Sequence

from dsp.basics import formatting
from dsp.measures.frame import Frame
from tui.drawing.axes import FrequencyAxis
from tui.panes import cursor
from tui.panes.scene import DisplayOptions

MAX_MARKERS = 4
_ONE_BIN_A_COLUMN = 10**9  # so that a reading does not depend on the terminal's width


def read(frame: Frame, display: DisplayOptions) -> list[cursor.CursorReading]:
    """Return the reading at each marker."""
    if (spectrum := frame.spectrum) is None:
        return []
    axis = FrequencyAxis(0, frame.info.rate_hz / 2, False, _ONE_BIN_A_COLUMN)
    return [cursor.read(frame, spectrum, axis, hz) for hz in display.markers_hz]


def lines(frame: Frame, readings: Sequence[cursor.CursorReading]) -> list[str]:
    """Return a line of text for each marker, all of one width."""
    texts, rate_hz = [], frame.info.rate_hz
    for number, reading in enumerate(readings, 1):
        text = f"{number} {formatting.hertz(reading.hz, rate_hz):>11}"
        text += f" {formatting.fixed(reading.level_db):>7}"
        if number > 1:
            apart = formatting.hertz(reading.hz - readings[0].hz, rate_hz, "+")
            above_db = formatting.fixed(reading.level_db - readings[0].level_db, 2, "+")
            text += f" {apart:>12} {above_db:>7} dB"
        texts.append(text)
    return [text.ljust(max(map(len, texts))) for text in texts]


def for_snapshot(frame: Frame, display: DisplayOptions) -> list[dict[str, float]]:
    """Return the markers' readings as a snapshot's JSON holds them."""
    readings = read(frame, display)
    return [
        {
            "frequency_hz": reading.hz,
            "level_db": reading.level_db,
            "channel": frame.channel + 1,
            "from_first_hz": reading.hz - readings[0].hz,
            "from_first_db": reading.level_db - readings[0].level_db,
        }
        for reading in readings
    ]
