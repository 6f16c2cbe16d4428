"""One file a command. They import numba and Textual only once they run."""
