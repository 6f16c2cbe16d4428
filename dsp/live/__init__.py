"""The analyzer kept running on a thread, with all that hangs on it while someone watches."""
