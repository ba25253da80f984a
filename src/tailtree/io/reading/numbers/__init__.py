"""Cells as numbers: decimal marks, limits such as >240, and codes for missing values."""
