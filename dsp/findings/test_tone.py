"""The tone that `fftop check --play` plays."""

# A slip of whole cycles leaves no trace, and 1000 Hz has a whole cycle in every millisecond.
TEST_TONE_HZ = 1013.9
TEST_TONE_DBFS = -20.0
