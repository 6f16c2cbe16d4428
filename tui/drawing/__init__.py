"""Cells, colours, axes and figures. Nothing here knows Textual."""
