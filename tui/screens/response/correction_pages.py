"""The pages that lead to a room's correction: the kept positions, and the filters for them."""

import shlex
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from dsp.basics.formatting import fixed, table
from dsp.basics.messages import texts_of
from dsp.equalization.filters import FilterSet
from dsp.equalization.result import Equalization
from dsp.formats.filter_precision import precision_notes
from dsp.formats.filter_writing import loading_instructions
from dsp.responses.result import Response
from dsp.spectra.target_curve import TargetCurve
from tui.drawing.canvas import Canvas, Span, shorten, wrap
from tui.drawing.captions import SEPARATOR
from tui.drawing.description import VerticalLine
from tui.drawing.framed import draw_framed
from tui.drawing.palette import Colour
from tui.panes import eq_plots
from tui.panes.response_plots import positions_plot
from tui.screens.response.fitting import FitSettings, ScreenFit
from tui.screens.response.results import problem_text

NO_POSITIONS = (
    "A room's bass differs from seat to seat, so correct the average of a few. "
    "Press k to keep the last sweep as a position, move the microphone, and sweep again."
)
MAX_MESSAGE_SHARE = 1 / 4  # of a page's rows, so that its plot stays readable
TABLE_COLUMNS = 27  # the widest row: 12, 20000.0 Hz, -20.0 dB and a Q of 15.00
FULL_LEGEND_COLUMNS = 64  # on fewer, the lines at the fitted range's ends go without a label


def _draw_messages(page: Canvas, messages: Sequence[Span]) -> Canvas:
    """Draw messages along the bottom of a page, and return the rest of it."""
    lines = [(line, colour) for text, colour in messages for line in wrap(text, page.width)]
    room = max(2, round(MAX_MESSAGE_SHARE * page.height))
    if len(lines) > room:
        lines[room - 1 :] = [("… and more, in a larger window", Colour.WARN)]
    for y, (line, colour) in enumerate(lines, page.height - len(lines)):
        page.text(0, y, line, colour)
    return page.part(0, 0, None, page.height - len(lines))


def _sweep_warnings(responses: Sequence[Response]) -> list[Span]:
    """Return the sweeps' warnings, such as of clipping, which an average would otherwise hide."""
    return [
        (f"position {number}: " * (len(responses) > 1) + message.text, Colour.WARN)
        for number, response in enumerate(responses, 1)
        for message in response.messages
        if message.is_warning
    ]


def draw_positions(page: Canvas, responses: Sequence[Response]) -> None:
    if responses:
        draw_framed(_draw_messages(page, _sweep_warnings(responses)), positions_plot(responses))
    else:
        page.centred(NO_POSITIONS, Colour.TEXT)


def draw_fit_settings(
    page: Canvas, positions: int, target: TargetCurve | None, settings: FitSettings
) -> None:
    """Draw a line that says what is fitted, and how."""
    source = {0: "Last sweep", 1: "1 position"}.get(positions, f"{positions} positions")
    filters = "1 filter" if settings.filters == 1 else f"up to {settings.filters} filters"
    boost = f"boost {settings.max_boost_db:g} dB" if settings.max_boost_db else "cuts only"
    text = f"{source}, {settings.from_hz:g} to {settings.to_hz:g} Hz, {filters}, {boost}, target "
    x = page.text(0, 0, text)
    page.text(x, 0, shorten(target.name if target else "flat", max(4, page.width - x)))


def _draw_filters(column: Canvas, result: Equalization) -> None:
    """Draw the table of filters, and under it what they achieve."""
    rows = [
        [str(number), fixed(one.frequency_hz, 1), fixed(one.gain_db, 1, "+"), fixed(one.q, 2)]
        for number, one in enumerate(result.filters, 1)
    ]
    y = 0
    if rows:
        for y, line in enumerate(table([["Peak", "Hz", "dB", "Q"], *rows]), 1):
            column.text(0, y - 1, line, Colour.DIM if y == 1 else Colour.STRONG)
        column.text(0, y, f"Preamp {fixed(result.preamp_db, 1)} dB", Colour.STRONG)
        y += 2
    outcome = " ".join(eq_plots.outcome_lines(result))
    if y + len(wrap(outcome, column.width)) <= column.height:
        column.paragraph(y, outcome)


def draw_fit(page: Canvas, fit: Future[ScreenFit] | None, gate_ms: float | None) -> None:
    """Draw a finished fit, or why it failed. `fit` is None while it runs."""
    if fit is None:
        page.centred("Fitting…")
        return
    if error := fit.exception():
        gate = (
            f" The gate hides all below {1000 / gate_ms:.0f} Hz; the key . lengthens it."
            if gate_ms
            else ""
        )
        page.centred(f"No filters: {problem_text(error)}{gate}", Colour.BAD)
        return
    result = fit.result().equalization
    messages = _sweep_warnings(fit.result().responses)
    messages += [(m.text, Colour.WARN if m.is_warning else Colour.DIM) for m in result.messages]
    page = _draw_messages(page, messages)
    _draw_filters(page.part(0, 0, TABLE_COLUMNS), result)
    area, plots = page.part(TABLE_COLUMNS + 1, 0), eq_plots.eq_plots(result)
    if area.width < FULL_LEGEND_COLUMNS:
        marks = [replace(m, label="") if isinstance(m, VerticalLine) else m for m in plots[0].marks]
        plots[0] = replace(plots[0], marks=marks)
    eq_plots.draw_eq_plots(area, plots)


def fit_caption(result: Equalization) -> list[str]:
    """Return the lines that an image of the fit adds to the sweep's caption."""
    fit = SEPARATOR.join([eq_plots.target_text(result), eq_plots.preamp_text(result)])
    return [fit, " ".join(eq_plots.outcome_lines(result))]


def saved_lines(
    paths: Sequence[Path], filter_set: FilterSet, settings: FitSettings, target: TargetCurve | None
) -> list[str]:
    """Return the lines that say how to load the saved filters, and how to fit them again."""
    filter_files = [path for path in paths if path.suffix != ".frd"]
    stem = str(filter_files[0].with_suffix(""))
    lines = [f"Saved {stem}.conf, .yml and .txt. To load one:", ""]
    for path in filter_files:
        notes = texts_of(precision_notes([path], filter_set))
        lines += [*loading_instructions(path), *notes, ""]
    to_target = f" --target {shlex.quote(target.path)}" if target else ""
    command = f"fftop eq {shlex.quote(stem)}-position*.frd {settings.flags}{to_target}"
    return [*lines, f"The same fit: {command}"]


def draw_saved(page: Canvas, lines: Sequence[str]) -> None:
    """Draw the result of `saved_lines`, without its blank lines if room is short."""
    rows = sum(len(wrap(line, page.width)) or 1 for line in lines)
    y = 0
    for number, line in enumerate(lines):
        if line:
            y = page.paragraph(y, line, Colour.TEXT if number else Colour.GOOD)
        elif rows <= page.height:
            y += 1
