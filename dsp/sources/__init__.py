"""The sources of samples: devices, files, pipes, tables and signals. Each is a `Source`."""
