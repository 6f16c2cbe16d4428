"""Filters for streams: frequency weighting, zero-phase FIR filters, and linear prediction."""
