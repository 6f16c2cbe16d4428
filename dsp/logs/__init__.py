"""The log of `fftop log`: writing its rows and metrics, and reading it back."""
