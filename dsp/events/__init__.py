"""Saving files and running the --on-event command while the analysis goes on."""
