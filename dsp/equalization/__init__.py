"""Equaliser filters, and fitting them to a measured response."""
