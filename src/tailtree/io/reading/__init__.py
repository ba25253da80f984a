"""The steps from files to a table, which hold for any data provider.

`formats` finds and unpacks the files, and opens those that are not text. `text` finds the block of
data rows and the header above it, and reads that block into columns. `columns` decides the role of
each column, `dates` and `numbers` parse the cells, and `joining` joins several files.
"""
