"""Reading delimited text, for tables, logs, response curves, microphone files and snapshots.

Each of those readers takes the same steps: `decoding` turns bytes into numbered lines,
`dialect_detection` finds the separator and the decimal mark, `dialect` splits a line into cells
(`bulk_cells` splits millions), and `cells` and `dates` parse a cell. `curve_rows` adds what all
frequency curves share. `reading` puts together a table of samples whose layout is not known.
"""
