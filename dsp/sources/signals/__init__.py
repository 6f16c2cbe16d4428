"""Sources that generate their samples: test signals, and the demo scene."""
