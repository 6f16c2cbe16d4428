"""The panes, in the order in which they lie on the screen."""

import pkgutil

from tui.panes.base import Pane

_CLASS_PATHS = (
    "tui.panes.tuner.TunerPane",
    "tui.panes.spectrum.SpectrumPane",
    "tui.panes.spectrogram.SpectrogramPane",
    "tui.panes.waveform.WaveformPane",
    "tui.panes.phase.PhasePane",
    "tui.panes.meters.MetersPane",
    "tui.panes.distortion.DistortionPane",
    "tui.panes.transfer.TransferPane",
    "tui.panes.wavelet.WaveletPane",
    "tui.panes.findings.FindingsPane",
)
PANES: tuple[type[Pane], ...] = tuple(map(pkgutil.resolve_name, _CLASS_PATHS))
PANE_KEYS = sorted(pane.key for pane in PANES if pane.key.isdigit())  # named as a range
