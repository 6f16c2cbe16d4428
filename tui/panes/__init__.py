"""One file a pane. A pane draws a Frame and computes no signal."""
