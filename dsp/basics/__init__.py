"""What everything uses: settings, streams, errors, units and their spelling."""
