"""The commands, one file each.

They import inside their functions, so that `--help` does not wait for numba or Textual.
"""
