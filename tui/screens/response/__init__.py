"""The screen that runs a sweep and shows its result."""
