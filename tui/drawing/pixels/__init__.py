"""Plots as pixels, for terminals with kitty graphics or sixel."""
