"""The terminal: finding what it can show, writing to it, reading keys, and restoring it."""
