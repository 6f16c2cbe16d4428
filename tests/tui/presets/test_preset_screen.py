"""Choosing and saving presets in the running monitor."""

from dataclasses import replace

from tests.support.config import preset_file
from tests.support.pilot import running_app
from tui.presets.files import BUILT_IN, load_preset

TONE = "sine:hz=445,db=-20"  # 1200 log2(445 / 440) = 19.6 cents above A4


async def choose(app, name):
    await app.press("P", "Presets")
    while f"› {name} " not in app.text:
        await app.press("down")
    await app.press("enter", f"Preset {name}")
    await app.wait_until(lambda: not app.monitor.is_busy)


def state(app):
    drawn = {"smooth": app.display.smooth, "tilt": app.display.tilt}  # keys set them only here
    settings = replace(app.monitor.view.frame.settings, **drawn)
    return settings, replace(app.display), [*app.app.controls.layout.opened]


async def test_every_preset_fits_80x24_and_leaves_nothing_over():
    async with running_app(TONE, screen=(80, 24)) as app:
        await app.wait_for("P presets")
        at_first, first_settings = state(app), app.monitor.view.frame.settings
        for name in BUILT_IN[1:]:
            await choose(app, name)
            assert state(app) != at_first
            assert not app.app.controls.layout.crowded_out, name
        await app.wait_for(r"A4 +44[45]\.\d+ Hz +\+20 cents +sharp")
        await choose(app, "hum")
        await app.press("w n / l 8 right up z")
        await choose(app, "default")
        assert state(app) == at_first
        assert app.monitor.view.frame.settings == first_settings
        assert not app.app.controls.layout.is_maximised


async def test_a_saved_view_comes_back_and_is_replaced_only_when_confirmed():
    async with running_app(TONE, screen=(80, 24)) as app:
        await app.press("] w n / + up 4", "N 8192 .* hamming")
        saved = state(app)
        await app.press("P", "Presets")
        await app.press("s q P s x backspace enter", "Saved .*")
        await choose(app, "music")
        await choose(app, "qPs")
        assert state(app) == saved

        await app.press("]", "N 16384")
        await app.press("P", "Presets")
        await app.press("s q P s enter", "Enter again replaces")
        assert load_preset("qPs").settings["size"] == 8192
        await app.press("enter", "Spectrum")
        assert load_preset("qPs").settings["size"] == 16384


async def test_a_damaged_start_is_listed_and_kept_until_the_user_removes_it():
    path = preset_file("start")
    path.write_text("size = = 1")
    async with running_app(TONE, screen=(80, 24)) as app:
        await app.press("P", "start +cannot be used")
        await app.press("S", "not saved over a damaged file")
        await app.press("enter")
        assert path.read_text() == "size = = 1"
        path.unlink()
        await app.press("enter", "Spectrum")
        assert load_preset("start").panes == ("2", "3", "1")
