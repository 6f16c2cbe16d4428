"""Finding tones and broad peaks in averaged power."""
