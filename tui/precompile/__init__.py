"""Filling the cache of compiled code in another process, so that no key waits for the compiler."""
