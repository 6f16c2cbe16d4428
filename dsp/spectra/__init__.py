"""A spectrum, and what is read from it on demand: bands, kept traces, the trigger."""
