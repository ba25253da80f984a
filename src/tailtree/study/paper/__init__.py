"""Table 1, and the comparison with the print."""
