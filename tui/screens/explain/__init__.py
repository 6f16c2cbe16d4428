"""The explain screen: the textbook's pictures, computed from the frame being heard."""
