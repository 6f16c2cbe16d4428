"""The monitor's screens, each drawn on one canvas."""
