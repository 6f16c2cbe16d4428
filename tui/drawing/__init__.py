"""Drawing of plots as characters, pixels and image files. Nothing here imports Textual."""
