"""Measures, which follow the whole stream: levels, loudness, pitch, distortion, limits and more."""
