"""Sources that read audio files and pipes. `audio_file` picks the reader for a file."""
