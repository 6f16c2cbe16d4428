"""Presets: named views of the monitor, built in or saved by the user."""
