"""Writing files safely, their JSON metadata, and the settings and calibration that users store."""
