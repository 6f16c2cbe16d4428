"""The tuner pane: the nearest note in large letters, over a needle for the cents."""

from dsp.basics import formatting
from dsp.basics.units import nearest_note
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from dsp.measures.pitch import PitchTracker
from tui.drawing.canvas import Canvas, shorten
from tui.drawing.large_text import LETTER_ROWS, draw_large, large_width
from tui.drawing.palette import Colour
from tui.panes.base import Pane, labelled_value
from tui.panes.scene import Scene

IN_TUNE_CENTS = 5  # about the least difference in pitch that a listener notices
NEAR_CENTS = 20
SCALE_CENTS = 50  # to each side: half a semitone, where the next note takes over
WIDE_NAME = "G#4"  # sets the size of every name, so that it does not jump
TEXT_ROWS = 2  # the scale's labels, and the line of figures


def _verdict(cents: float) -> tuple[str, Colour]:
    """Return what to tell the player, and its colour. It goes by the whole cents that are shown."""
    distance = abs(round(cents))
    if distance <= IN_TUNE_CENTS:
        return "in tune", Colour.GOOD
    advice = "flat: tune up" if cents < 0 else "sharp: tune down"
    return advice, Colour.WARN if distance <= NEAR_CENTS else Colour.BAD


def _draw_name(canvas: Canvas, name: str, colour: int) -> None:
    """Draw a note's name as large as fits, with its octave at half the size."""
    letters = name.rstrip("0123456789")
    octave = name[len(letters) :]
    scale = min(canvas.height // LETTER_ROWS, canvas.width // large_width(WIDE_NAME, 1))
    if not scale:
        canvas.centred(name, colour)
        return
    small = (scale + 1) // 2
    width = large_width(letters, scale) + large_width(octave, small) - 2 * small
    x, y = (canvas.width - width) // 2, (canvas.height - LETTER_ROWS * scale) // 2
    draw_large(canvas, x, y, letters, scale, colour)
    octave_y = y + LETTER_ROWS * (scale - small)
    draw_large(canvas, x + large_width(letters, scale), octave_y, octave, small, colour)


def _draw_needle(canvas: Canvas, cents: float | None, colour: int) -> None:
    """Draw the scale of cents, with its labels in the last row, and the needle if there is one."""
    rows, centre = canvas.height - 1, int(canvas.width) // 2
    half_needle = max(1, centre // 25)
    reach = centre - half_needle - 2

    def column(at_cents: float) -> int:
        return centre + round(reach * at_cents / SCALE_CENTS)

    canvas.text(centre - reach, rows // 2, "─" * (2 * reach + 1), Colour.BORDER)
    for tick in range(-SCALE_CENTS, SCALE_CENTS + 1, 10 if canvas.width >= 60 else 25):
        label = f"{tick:+}" if tick else "0"
        canvas.text(column(tick), rows // 2, "┼", Colour.DIM)
        canvas.text(column(tick) - len(label) // 2, rows, label, Colour.DIM)
    left, right = column(-IN_TUNE_CENTS), column(IN_TUNE_CENTS)
    for y in range(rows):
        canvas.text(left, y, "░" * (right - left + 1), Colour.TEXT)
        canvas.text(centre, y, "│", Colour.STRONG)
        if cents is not None:
            canvas.text(column(cents) - half_needle, y, "█" * (2 * half_needle + 1), colour)


class TunerPane(Pane):
    """Shows one channel's pitch, large enough to be read from across a room."""

    key = "N"
    name = "Tuner"
    min_size = (48, 13)
    stretch = (2, 6)
    opens_with_measure = False  # --measure pitch opens the meters

    def measures(self, frame: Frame) -> set[MeasureType]:
        return {PitchTracker}

    def paint(self, scene: Scene) -> None:
        settings = scene.frame.settings
        median = [("median of all", Colour.WARN)] if settings.average == "all" else []
        self.caption(median, labelled_value("A4", f"{settings.a4:g} Hz"))

    def animate(self, scene: Scene) -> None:
        """Draw it all, so that the needle is never that of another note than the one named."""
        frame, inside = scene.frame, self.inside
        result = PitchTracker.report(frame, frame.channel)
        hz = None if scene.is_stale else result.values.frequency_hz
        note = None if hz is None else nearest_note(hz, frame.a4_hz)
        if note is None:
            name, cents, colour = "-", None, Colour.DIM
            line = result.messages[0].text if result.messages else "play one note"
            line = "the input has stopped" if scene.is_stale else line
        else:
            name, cents = note
            advice, colour = _verdict(cents)
            line = f"{name}   {formatting.hertz(hz, frame.info.rate_hz)}   {cents:+z3.0f} cents"
            line += f"   {advice:16}"
        needle_rows = max(1, inside.height // 6) | 1  # odd, for the scale to run through the middle
        name_rows = max(1, inside.height - needle_rows - TEXT_ROWS)
        inside.clear()
        _draw_name(inside.part(0, 0, None, name_rows - (name_rows > LETTER_ROWS)), name, colour)
        _draw_needle(inside.part(0, name_rows, None, needle_rows + 1), cents, colour)
        line = shorten(line, inside.width)
        inside.text((inside.width - len(line)) // 2, inside.height - 1, line, colour)
