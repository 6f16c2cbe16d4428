"""The analyzer without a screen: over a span, by intervals, and for calibrating."""
