"""The foundations that every other package uses: settings, streams, errors, units and threads."""
