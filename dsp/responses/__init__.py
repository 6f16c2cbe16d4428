"""Measures a loudspeaker, room or interface from a recorded sweep or an impulse response.

`analysis.response` is the entry point, and `result` holds what it returns.
"""
