"""The files that hold results: snapshots, frequency responses and sound."""
