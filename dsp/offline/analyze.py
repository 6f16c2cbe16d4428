"""`dsp.analyze`: the public entry to the analysis of a span of sound."""

from typing import Any

from dsp.analysis.report import Report, make_report, with_spectra
from dsp.basics.settings import Settings
from dsp.offline.arguments import changed_settings
from dsp.offline.loading import SoundLike, source_of
from dsp.offline.span import analyse_span, span_analyzer, span_blocks
from dsp.storage.calibration import calibration_for


def analyze(
    samples: SoundLike, rate: float | None = None, settings: Settings | None = None, **changes: Any
) -> Report:
    """Analyse the spectrum and levels of a sound, a file or an array, as `fftop analyze` does.

    The spectrum is averaged over all samples by Welch's method. No config file is read, but
    a calibration that `fftop calibrate` has stored for a sound's source is applied.
    With neither `settings` nor `size`, `peaks` and `strongest` come from a longer window if the
    strongest tone is too low for the default one.

    Parameters
    ----------
    samples : Sound, path, or array_like of shape (frames,) or (frames, channels)
        The signal. An array's full scale is 1, whatever the type, so scale integer samples first.
    rate : float, optional
        The sample rate of an array, in Hz. A sound or a file has its own.
    settings : Settings, optional
        How to analyse. The default is `Settings()`.
    **changes
        Fields of `Settings`, which win over `settings`: for example `size=8192`,
        `weighting="A"`, `bands=3` or `measure="pitch,loudness"`.

    Returns
    -------
    Report
        `channels` has each channel's `rms_db`, `peak_db` and `peaks`, its `spectrum` with the
        arrays `frequency_hz`, `level_db` and `phase_deg`, and its bands and measures if they were
        asked for. Levels are in dBFS unless calibrated; a full-scale sine is 0 dBFS.
        What cannot be measured is None, and `warnings` says why. `to_dict()` gives what
        `fftop analyze --json` prints.

    Raises
    ------
    ValueError
        If the samples, the rate or a setting is invalid. The message gives the remedy.

    Examples
    --------
    >>> import numpy as np
    >>> import dsp
    >>> t = np.arange(48000) / 48000
    >>> report = dsp.analyze(0.5 * np.sin(2 * np.pi * 440 * t), 48000, measure="pitch")
    >>> peak = report.channels[0].peaks[0]
    >>> round(peak.frequency_hz, 1), round(peak.level_db, 1)
    (440.0, -6.0)
    >>> report.channels[0].pitch.note
    'A4'
    >>> spectrum = dsp.analyze(dsp.generate("sine:hz=750,db=-20", seconds=1)).channels[0].spectrum
    >>> top = spectrum.level_db.argmax()
    >>> print(spectrum.frequency_hz[top], spectrum.level_db[top].round(1), spectrum.unit)
    750.0 -20.0 dBFS
    """
    is_size_given = settings is not None or "size" in changes
    settings = changed_settings(settings, changes)
    source, start_s = source_of(samples, rate)
    analyzer = span_analyzer(source, settings, calibration_for(source, settings), start_s, ())
    blocks = span_blocks(source, start_s, None)
    frame = analyse_span(source, analyzer, blocks, is_size_given=is_size_given)
    return with_spectra(make_report(frame, source.messages), frame)
