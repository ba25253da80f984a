"""The layout of a text file: its encoding, its header and its block of data rows."""
