import pytest

from tests.support.pilot import running_app
from tui.panes.spectrum import SpectrumPane


@pytest.mark.heavy
async def test_a_frozen_screen_ages_without_its_panes_and_equals_a_full_paint(monkeypatch):
    async with running_app("pink") as ui:
        await ui.wait_for("history")
        await ui.press("space", then=r"FROZEN -[1-9]")
        painted, paint = [], SpectrumPane.paint
        monkeypatch.setattr(SpectrumPane, "paint", lambda *args: painted.append(paint(*args)))
        before = ui.text
        await ui.wait_until(lambda: ui.text != before)
        assert not painted
        screen = ui.app.screen
        shown, aged = screen._painted, screen.canvas.cells.copy()
        ui.monitor.close(10)
        ui.monitor.view = shown
        screen.redraw()  # of the same view, and so in full
        assert painted
        assert (screen.canvas.cells == aged).all()
