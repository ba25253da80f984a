"""From files to a table, in steps that hold for any provider.

`sources` finds and unpacks the files. `text`, `workbook` and `arrays` open each kind. `layout`
finds the block of data rows and the header above it; `rows` and `body` read that block into
columns. `times` and `roles` say what each column is, and `joining` joins several files.
"""
