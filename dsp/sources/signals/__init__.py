"""Generated signals, and the demo."""
