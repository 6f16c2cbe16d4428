"""The limits of a sweep's settings, kept out of `stimulus` so that `--help` needs no numpy."""

MIN_FROM_HZ = 1
MIN_SECONDS, MAX_SECONDS = 0.5, 120
MIN_DB = -120
MAX_REPEAT = 32
DECAY_S = 3  # default silence after each sweep: enough for T30 in a room of up to about 3 s
MIN_DECAY_S, MAX_DECAY_S = 1, 30
