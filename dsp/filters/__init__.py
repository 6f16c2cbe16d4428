"""Filters on a stream: weighting, shaping, and seamless starts and ends."""
