"""From samples to averaged power spectra: the ring buffer, Welch's method, and the edge windows."""
