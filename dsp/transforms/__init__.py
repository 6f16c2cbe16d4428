"""Fourier and Haar transforms, window functions, and the compiled loops that they run on."""
