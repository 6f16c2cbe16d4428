"""ALSA cards on Linux: what the kernel and alsa-lib know of them, and PortAudio does not."""
