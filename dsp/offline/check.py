"""`dsp.check`: the public entry to the search for faults in a sound."""

from dsp.analysis.sound_check import CheckReport, SoundCheck
from dsp.offline.loading import SoundLike, source_of
from dsp.offline.span import span_blocks


def check(samples: SoundLike, rate: float | None = None) -> CheckReport:
    """Look for glitches, dropouts, clipping, hum and other faults, as `fftop check` does.

    Parameters
    ----------
    samples : Sound, path, or array_like of shape (frames,) or (frames, channels)
        The sound. An array's full scale is 1, whatever the type, so scale integer samples first.
    rate : float, optional
        The sample rate of an array, in Hz. A sound or a file has its own.

    Returns
    -------
    CheckReport
        `findings` has one entry for each kind and channel, with its `kind`, `is_fault`, `channel`,
        `count`, `times_s`, `frequency_hz`, `level_db` and `text`. `has_fault` says whether any is
        a fault. `to_dict()` gives what `fftop check --json` prints.

    Raises
    ------
    ValueError
        If the samples or the rate are invalid. The message gives the remedy.

    Examples
    --------
    A tone that has lost one sample after a second:

    >>> import numpy as np
    >>> import dsp
    >>> tone = dsp.generate("sine:hz=997,db=-20", seconds=2)
    >>> dsp.check(tone).has_fault
    False
    >>> finding = dsp.check(np.delete(tone.samples, 48000), 48000).findings[0]
    >>> finding.kind, round(finding.times_s[0], 2)
    ('glitch', 1.0)
    """
    source, start_s = source_of(samples, rate)
    sound_check = SoundCheck(source.info)
    for block in span_blocks(source, start_s, None):
        sound_check.feed(block)
    sound_check.finish()
    return sound_check.report(source.messages)
