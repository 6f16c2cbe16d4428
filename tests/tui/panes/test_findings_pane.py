"""The findings pane, and the waveform of a fault."""

import numpy as np

from tests.support.broken_tones import broken_tone
from tests.support.pilot import running_app
from tests.support.signals import wav


async def test_a_glitch_is_listed_and_shown_in_the_middle_of_the_waveform():
    path = wav("a.wav", broken_tone(2, [0.6], [1.2]))
    async with running_app(path=path, screen=(80, 24)) as app:
        await app.press(
            "9", r"(?s)ENDED.*1 glitch.*0:01\.200  dropout +10 ms.*j J see the waveform"
        )
        await app.press("j", r"(?s)PAUSED.*dropout at 0:01\.200")
        await app.press("j", r"(?s)glitch at 0:00\.600.*▶ 0:00\.600")
        plots = {plot.title: plot for plot in app.app.controls.plots.values()}
        difference = plots["Difference from the expected waveform"]
        highs = difference.marks[0].bounds(101)[1]
        assert (np.argmax(highs), round(highs.max(), 2)) == (50, 0.2)
        for size in ((20, 5), (44, 12), (200, 60), (80, 24)):
            await app.resize(*size)
        await app.press("escape", r"(?s)PAUSED.*Spectrum.*▶ 0:00")
        await app.press("0", "Waiting for sound")


async def test_a_healthy_tone_has_no_faults_and_j_opens_the_pane():
    async with running_app("sine:hz=997,db=-20") as app:
        await app.press(
            "j", r"(?s)No faults found.*Hum has not been.*No glitch, dropout or clipping"
        )
