"""Where samples come from. Each source meets `base.Source`."""
