"""Tables of samples as a source: text, workbooks, arrays and Universal Files.

`source.open_table` has the steps: read the file (`opening`), tell times from signals (`roles`),
choose the rows and columns (`selection`), and put them on an even grid (`timebase`).
"""
