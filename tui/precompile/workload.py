"""Running the monitor's own code on a little made-up sound, which compiles the kernels it uses.

Panes and settings come from their registries, so new ones are covered. Nothing here may open a
device or a file. tests/tui/precompile fails if a key needs a kernel that this does not reach.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.source import Source
from dsp.basics.source_kinds import SourceKind
from dsp.basics.stream import Block, StreamInfo
from dsp.live import commands
from dsp.live.output_chain import OutputChain
from dsp.live.pipeline import AnalysisSetup
from dsp.live.session import Session
from dsp.offline.dft_comparison import compare
from dsp.responses.analysis import response
from dsp.responses.stimulus import Sweep, stimulus
from dsp.transforms.fourier import rfft
from tui.drawing.canvas import Appearance, Canvas, PixelFormat
from tui.drawing.pixels.image_manager import ImageManager
from tui.drawing.warm_up import warm_up_drawing
from tui.panes.base import Pane
from tui.panes.findings import FindingsPane
from tui.panes.layout import FIRST_OPEN
from tui.panes.registry import PANES
from tui.panes.scene import DisplayOptions, Scene
from tui.screens.explain.butterflies import ButterfliesPage
from tui.screens.explain.page import Excerpt
from tui.screens.explain.probe import ProbePage
from tui.screens.explain.synthesis import SynthesisPage
from tui.screens.response.fitting import FitSettings, fit_responses

RATE_HZ = 48000
# Mono is run too, at this rate. numba compiles anew for each memory layout, and one channel is
# contiguous where several are not; some measures also take another path at another rate.
OTHER_RATE_HZ = 44100
TONE_HZ = 440
BLOCK_S = 0.1
SOUND_S = 4  # long enough for the slowest measure to give a reading
SCREEN_SIZE = (100, 30)
APPEARANCES = (
    Appearance(),
    Appearance(pixels=PixelFormat("kitty", 4, 8)),
    Appearance(pixels=PixelFormat("sixel", 4, 8)),
)
# Read without waiting for a clock, and with a history to go back in.
UNPACED = SourceKind(is_live=True, is_self_paced=True, is_endless=True)
FIRST_PANES = [pane for pane in PANES if pane.key in FIRST_OPEN]

Step = Callable[[], None]


def _faulty_tone(rate_hz: int) -> Floats:
    """Return SOUND_S seconds of a tone over hum and noise, with faults for the detectors."""
    time_s = np.arange(SOUND_S * rate_hz) / rate_hz
    samples = 0.3 * np.sin(2 * np.pi * TONE_HZ * time_s) + 1e-3 * np.sin(2 * np.pi * 50 * time_s)
    samples += np.random.default_rng(1).normal(0, 1e-5, len(samples))
    samples[(time_s > 2.5) & (time_s < 2.51)] = 0  # a dropout
    samples[(time_s > 3) & (time_s < 3.1)] *= 5  # clipping
    samples[round(3.5 * rate_hz)] += 0.3  # a click
    return np.asarray(samples.clip(-1, 1))


class _LoopedSound(Source):
    """Repeats the faulty tone on every channel, or else noise that differs between them."""

    def __init__(self, rate_hz: int, channels: int, *, is_noise: bool) -> None:
        super().__init__(StreamInfo("sound", UNPACED, rate_hz, channels, bits=16))
        if is_noise:
            self._samples = np.random.default_rng(1).normal(0, 0.1, (SOUND_S * rate_hz, channels))
        else:
            self._samples = np.column_stack([_faulty_tone(rate_hz)] * channels)

    def read(self, frames: int, wait_s: float = 0.1) -> Block:
        frames = min(frames, round(BLOCK_S * self.info.rate_hz))
        indices = self.position + np.arange(frames)
        return self._next_block(self._samples.take(indices, axis=0, mode="wrap"))


class _ScreenlessMonitor:
    """A session and panes, which are drawn on a canvas that nobody sees."""

    def __init__(self, rate_hz: int, channels: int, *, is_noise: bool = False) -> None:
        # With an offset, no stored calibration is read. The limit is never reached.
        settings = Settings(spl_offset=100, max=("100-1000=200",))
        source = _LoopedSound(rate_hz, channels, is_noise=is_noise)
        self._session = Session(source, AnalysisSetup(settings))
        self._panes: list[Pane] = []

    def _analyse(self, seconds: float) -> None:
        for _ in range(round(seconds / BLOCK_S)):
            self._session.analyse_next_block()

    def _draw(self, appearance: Appearance) -> None:
        scene = Scene(self._session.view(), DisplayOptions())
        for pane in self._panes:
            canvas = Canvas.blank(*SCREEN_SIZE, appearance)
            pane.draw(canvas, scene, is_focused=False)
            ImageManager().changes(canvas)

    def _apply(self, command: commands.Command) -> None:
        command.apply(self._session)
        while self._session.status().is_working:
            time.sleep(0.01)
        self._analyse(2 * BLOCK_S)
        self._session.view()

    def show(self, *pane_types: type[Pane]) -> None:
        """Open just these panes, and draw them as the sound goes on."""
        self._panes = [pane_type() for pane_type in pane_types]
        frame = self._session.view().frame
        measures = frozenset(kind for pane in self._panes for kind in pane.measures(frame))
        self._session.set_measures(measures)
        for _ in range(2):
            self._analyse(SOUND_S / 2)
            self._draw(APPEARANCES[0])

    def draw_pixels(self) -> None:
        for appearance in APPEARANCES:
            self._draw(appearance)

    def cycle_settings(self) -> None:
        for name, choices in commands.SETTING_CHOICES.items():
            for _ in choices:
                self._apply(commands.CycleSetting(name))
                self._draw(APPEARANCES[0])
        for _ in commands.FILTER_KINDS:
            self._apply(commands.CycleFilter(TONE_HZ))

    def turn_on_weighting(self) -> None:
        """Turn on a weighting, which the measures apply to the samples themselves."""
        self._apply(commands.CycleSetting("weighting"))
        self._analyse(SOUND_S)

    def go_back(self) -> None:
        """Rewind, go to a fault if they are sought, and return to the live sound."""
        self._apply(commands.Seek(-1))
        if any(isinstance(pane, FindingsPane) for pane in self._panes):
            self._apply(commands.GoToOccurrence(-1))
        self.draw_pixels()
        self._apply(commands.ToggleHold(self._session.view().frame))

    def explain(self) -> None:
        excerpt = Excerpt(self._session.view().frame, None)
        for page_type in (ProbePage, ButterfliesPage, SynthesisPage):
            page_type(excerpt).paint(Canvas.blank(*SCREEN_SIZE, APPEARANCES[0]))


def _compare_transforms() -> None:
    compare(_faulty_tone(RATE_HZ)[:256], "hann")


def _transform_any_length() -> None:
    """Transform a length that is no power of two, as the measures do on a short file."""
    rfft(np.zeros(RATE_HZ // 10))


def _filter_for_listening() -> None:
    chain = OutputChain(np.eye(2), f"lowpass:hz={TONE_HZ}", RATE_HZ, RATE_HZ)
    chain([np.zeros((RATE_HZ, 2))], is_last=True)


def _measure_room() -> None:
    """Analyse a sweep as heard in a room, by a clock that is a little slow, and fit filters."""
    played = stimulus(Sweep(seconds=1, decay_s=1), RATE_HZ)
    frames = np.arange(len(played))
    heard = np.interp(frames * 1.0001, frames, played)
    heard += 0.3 * np.roll(heard, RATE_HZ // 100)
    heard += np.random.default_rng(1).normal(0, 1e-5, len(heard))
    result = response(heard, RATE_HZ, played)
    fit_responses([result], None, FitSettings(filters=1))


def _pane_steps() -> Iterator[Step]:
    yield warm_up_drawing  # the monitor has compiled these, but the record should list them
    stereo = _ScreenlessMonitor(RATE_HZ, 2)
    yield partial(stereo.show, *FIRST_PANES)
    yield stereo.draw_pixels
    panes = sorted(set(PANES) - {FindingsPane}, key=lambda pane: pane.key)
    for pane in panes:
        yield partial(stereo.show, pane)
        yield stereo.draw_pixels
    # Where there is no pitch and no delay to find, the measures take other paths.
    noise = _ScreenlessMonitor(RATE_HZ, 2, is_noise=True)
    yield partial(noise.show, *panes)
    yield noise.go_back
    yield stereo.explain
    yield stereo.go_back
    mono = _ScreenlessMonitor(OTHER_RATE_HZ, 1)
    yield partial(mono.show, *panes)
    yield mono.turn_on_weighting


def _other_steps() -> Iterator[Step]:
    stereo = _ScreenlessMonitor(RATE_HZ, 2)
    yield partial(stereo.show, *FIRST_PANES)
    yield stereo.cycle_settings
    yield partial(stereo.show, FindingsPane, *FIRST_PANES)
    yield stereo.go_back
    yield partial(_ScreenlessMonitor(OTHER_RATE_HZ, 1).show, FindingsPane)
    yield _compare_transforms
    yield _filter_for_listening
    yield _measure_room
    yield _transform_any_length


# Two parts that take about as long and share few kernels, so that two cores can halve the wait.
# Each yields short steps, the most wanted first.
STEPS_OF_PART = {"panes": _pane_steps, "others": _other_steps}
