"""The monitor's panes, one to a file. A pane draws a `Frame` and does no signal processing."""
