"""The averaged spectrum, and views of a signal: octave bands, smoothing, waveform, wavelets."""
