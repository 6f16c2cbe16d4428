"""What is done at an event or a key while sound goes on: captures, hooks and saving."""
