"""From samples to averaged power: the ring, Welch's windows, and the ends of a span."""
