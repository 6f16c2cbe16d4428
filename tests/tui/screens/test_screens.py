"""The comparison, the explain pages, and a storm of keys and sizes."""

import random

import numpy as np
import pytest

from tests.support.pilot import running_app
from tests.support.signals import noise, silence, wav
from tui.screens.keys import KEYS


async def test_dft_against_fft():
    async with running_app("sine:hz=997", size=1024) as app:
        await app.wait_for("997.00")
        found = await app.press("d", r"in theory 102 [\s\S]*largest difference (\S+)")
        assert float(found[1]) < 1e-14
        await app.wait_for("x estimated")
        await app.press("escape", "Waveform")


async def test_a_slow_dft_can_be_cancelled_and_stalls_nothing():
    async with running_app(path=wav("a.wav", noise(seconds=30)), size=131072) as app:
        await app.press(". . .", "rms")
        # On a window that has not filled, the DFT would be over before it can be cancelled.
        await app.wait_until(lambda: app.monitor.view.frame.recent.shape[1] == 131072)
        await app.press("d", r"running: +\d+%")
        position = app.monitor.view.frame.position
        await app.wait_until(lambda: app.monitor.view.frame.position > position)
        await app.press("escape", "Cancelled")
        await app.press("escape", "Waveform")


async def test_the_explain_pages_at_80x24():
    async with running_app("sine:hz=750,db=-6.0206", "sine:hz=1500,db=-40", screen=(80, 24)) as app:
        await app.wait_for("1500.00")
        await app.press("e", r"f 750.00 Hz, bin \d+.00 +amplitude 0.5 ")
        await app.press("up", r"amplitude [\d.]+e-\d\d")
        await app.press("p p", r"f 1500.00 Hz.*amplitude 0.01 ")
        await app.pilot.press("=", "8", "0", "0", "enter")
        await app.press("w", r"f 800.00 Hz[\s\S]*samples, hann")
        await app.press(
            "tab", r"(?s)x\[0\].*x\[4\].*x\[2\].*x\[6\].*x\[1\].*x\[5\].*x\[3\].*x\[7\]"
        )
        found = await app.press(
            "right right right",
            r"12 products, 24 sums; the direct DFT 64 and 56, equal within (\S+)",
        )
        assert float(found[1]) < 1e-13
        await app.press("n right down", r"32 products[\s\S]*x\[15\]")
        await app.press("3 left left", r"K = 1 of \d+ sinusoids +error -34.0 dB")
        for keys, parts in (("a", "sinusoids"), ("h a", "Haar coefficients")):
            found = await app.press(
                keys,
                rf"{parts} +error (\S+) dB, which is rounding",
            )
            assert float(found[1]) < -280
        await app.press("escape", "Waveform")


INPUTS = {
    "silence": silence(3),
    "noise": np.column_stack([noise(seconds=3), noise(seconds=3, seed=2)]),
    "nan": np.where(
        noise(seconds=3) > 0, np.nan, np.where(noise(seconds=3, seed=2) > 0, np.inf, 0.1)
    ),
    "clipped": np.sign(np.sin(np.arange(144000) / 20)),
}


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.heavy
async def test_a_storm_of_keys_and_sizes(name):
    chance = random.Random(name)
    keys = [key.name.split(",")[0] for _, key in KEYS if key.name not in "Ti"] + ["escape"] * 3
    async with running_app(path=wav("a.wav", INPUTS[name]), max="100-200=-50", size=1024) as app:
        for _ in range(25):
            await app.press(" ".join(chance.choices(keys, k=6)))
            size = [round(most ** chance.random()) for most in (400, 120)]
            await app.resize(*chance.choice([size, size, (80, 24)]))
        await app.resize(80, 24)
        await app.press("escape escape escape", " fftop ")
        assert app.app.is_running
