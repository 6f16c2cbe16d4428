"""Plots as pictures, for terminals with kitty graphics or sixel."""
