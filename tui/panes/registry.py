"""The panes, in the order in which they lie on the screen."""

from tui.panes.base import Pane
from tui.panes.distortion import DistortionPane
from tui.panes.meters import MetersPane
from tui.panes.phase import PhasePane
from tui.panes.spectrogram import SpectrogramPane
from tui.panes.spectrum import SpectrumPane
from tui.panes.transfer import TransferPane
from tui.panes.waveform import WaveformPane
from tui.panes.wavelet import WaveletPane

PANES: tuple[type[Pane], ...] = (
    SpectrumPane,
    SpectrogramPane,
    WaveformPane,
    PhasePane,
    MetersPane,
    DistortionPane,
    TransferPane,
    WaveletPane,
)
