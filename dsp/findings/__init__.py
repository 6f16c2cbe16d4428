"""Detectors of faults in sound, such as glitches, clipping and hum, for `fftop check`."""
